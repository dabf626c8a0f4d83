"""Finds the conflicts among a set of genes, one event at a time."""

import math

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import TropError, count
from tropcli.estimators.asymmetry import CLEAR_EXCESS, vote
from tropcli.estimators.species.weights import weigh_quartets, without_substitutions
from tropcli.methods.conflicts.naming import Relationship, name_relationship
from tropcli.methods.conflicts.scan import Contrast, scan
from tropcli.stats.corrections import LEVEL, bonferroni, critical_z
from tropcli.stats.two_samples import p_value, signed_root
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.treeset import TreeSet

# The scan sees one quartet a gene, so its statistic is noisy. A contrast gets the exact test if it
# comes within this many standard errors of significance. More would miss fewer, and take longer.
_SCAN_MARGIN = 1.5
# Contrasts are tested this many at a time. More take fewer passes, but some of them needlessly.
_BATCH = 24

Scans = dict[float, list[tuple[float, Contrast]]]


def find_relationships(
    genes: TreeSet, sides: Subtrees, basal: Ints, block: int, alpha: float, scans: Scans
) -> list[tuple[float, Relationship]]:
    """Return each significant relationship with its corrected p-value, the least first.

    Each `block` of neighbouring genes counts as one. `scans` keeps the scans of these genes against
    this tree, and one at the usual level also serves all stricter ones.
    """
    n_tests = math.comb(len(genes.names) - 2, 2)
    level = max(alpha, LEVEL)
    critical, scanned = critical_z(n_tests, alpha), critical_z(n_tests, level)
    firm = genes.contracted(without_substitutions(genes))
    _require_power(len(genes), block, critical)
    if level not in scans:
        scans[level] = scan(firm, sides, scanned - _SCAN_MARGIN)
    hopes = {c: x + _SCAN_MARGIN for x, c in scans[level] if x >= critical - _SCAN_MARGIN}
    tested: dict[Contrast, float] = {}
    found: list[tuple[float, Relationship]] = []
    while hopes or tested:
        batch = sorted(hopes, key=hopes.__getitem__, reverse=True)[:_BATCH]
        best = max(tested, key=tested.__getitem__, default=None)
        if best is None or (batch and hopes[batch[0]] > tested[best]):
            groups = {c: _unexplained(sides, c, [each for _, each in found]) for c in batch}
            testable = [c for c in batch if all(map(len, groups[c]))]
            statistics = vote(firm, [groups[c] for c in testable], block).statistic.tolist()
            tested |= {c: value for c, value in zip(testable, statistics) if value >= critical}
            for contrast in batch:
                del hopes[contrast]
            continue
        statistic, named = tested.pop(best), name_relationship(genes, sides, best, basal)
        excess = signed_root(named.shown.sum(), named.mirror.sum())
        if excess >= CLEAR_EXCESS and not any(_same_event(sides, named, e) for _, e in found):
            found = [(p, each) for p, each in found if not _left_behind(genes, sides, each, named)]
            found.append((min(1, bonferroni(p_value(statistic), n_tests)), named))
            for contrast in [c for c in tested if _moved_groups(sides, c, named)]:
                hopes[contrast] = tested.pop(contrast)
    known = [each for _, each in found]
    return sorted(((p, _directed(sides, each, known)) for p, each in found), key=lambda x: x[0])


def _require_power(n: int, block: int, critical: float) -> None:
    """Raise an error if the genes are too few to detect even a conflict that half of them show."""
    needed = next(
        k for k in range(2, 10_000) if signed_root(np.array(k // 2), np.array(0)) >= critical
    )
    if n < needed * block:
        raise TropError(
            f"{count(n, 'gene is', 'genes are')} too few to test: with these taxa, even a history "
            f"that half of the genes share is significant only among {needed * block:,} or more"
        )


def _moved_groups(sides: Subtrees, contrast: Contrast, known: Relationship) -> bool:
    """Say whether a known relationship joins the two ends of a contrast, and so affects it."""

    def within(clade: int, end: tuple[int, ...]) -> bool:
        return any(sides.contains(side, clade) for side in end)

    ends = contrast[:2], contrast[2:]
    return any(within(known.clade, x) and within(known.beside, y) for x, y in (ends, ends[::-1]))


def _unexplained(sides: Subtrees, contrast: Contrast, known: list[Relationship]) -> list[Ints]:
    """Return the contrast's four groups, without the taxa of the known conflicts that affect it.

    The taxa leave all the genes, whatever those show, so the test stays valid for the rest.
    """
    groups = [sides.taxa(side) for side in contrast]
    for each in known:
        if _moved_groups(sides, contrast, each):
            gone = np.append(sides.taxa(each.clade), sides.taxa(each.beside))
            groups = [group[~np.isin(group, gone)] for group in groups]
    return groups


def _same_event(sides: Subtrees, new: Relationship, known: Relationship) -> bool:
    """Say whether a relationship is about some of a known one's taxa, in mostly the same genes."""
    one, other = (
        np.append(sides.taxa(each.clade), sides.taxa(each.beside)) for each in (new, known)
    )
    return bool(
        len(np.intersect1d(one, other)) and 2 * (new.shown & known.shown).sum() > new.shown.sum()
    )


def _left_behind(genes: TreeSet, sides: Subtrees, known: Relationship, new: Relationship) -> bool:
    """Say whether two clades are sisters mostly because a new conflict took what lay between.

    The clade that left need not have arrived. It is enough that, in most of the genes that make
    the two sisters, it is nearer to its new place than to them.
    """
    between = sides.between(known.clade, known.beside)
    for left, target in (new.clade, new.beside), (new.beside, new.clade):
        if left not in between:
            continue
        pair = np.append(sides.taxa(known.clade), sides.taxa(known.beside))
        rest = np.setdiff1d(sides.taxa_outside(left, target), pair)
        if len(rest) and not np.isin(sides.taxa(target), pair).any():
            groups = [[sides.taxa(left), sides.taxa(target), pair, rest]]
            found = np.concatenate([each for _, each in weigh_quartets(genes, groups, False)])
            quartets = found[known.shown, 0]
            if 2 * (quartets[:, 0] / np.maximum(quartets[:, 3], 1)).sum() > len(quartets):
                return True
    return False


def _directed(sides: Subtrees, one: Relationship, found: list[Relationship]) -> Relationship:
    """Name as the mover a clade that another conflict shows to have moved.

    This settles only exchanges of neighbouring branches, which have no direction of their own and
    the same mirror image either way.
    """

    def undirected(each: Relationship) -> bool:
        return len(sides.between(each.clade, each.beside)) == 2

    movers = {each.clade for each in found if not undirected(each)}
    if undirected(one) and one.beside in movers and one.clade not in movers:
        return one._replace(clade=one.beside, beside=one.clade)
    return one
