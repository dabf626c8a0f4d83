"""Chooses the taxa on which `cluster` and `pca` measure genes, so that groups become visible.

The tropical distance between two trees depends on only two pairs of taxa: those with the largest
and the smallest difference. With many taxa, these extremes reflect estimation error in each gene,
which hides a second history that moves a single lineage. An ultrametric restricted to some taxa is
still an ultrametric, so the same methods can run on the few taxa that show that history.
"""

from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.missing_taxa import unevenly_present
from tropcli.estimators.terminal_branches import long_terminal_branches
from tropcli.geometry.algebra import centered
from tropcli.methods.conflicts.result import Conflicts
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.treeset import TreeSet
from tropcli.trees.ultrametric import pair_count, pair_taxa

# Taxa are chosen on at most this many genes that show a conflict, and as many that do not. More
# genes give a more stable choice, and take longer.
_ENOUGH_GENES = 400
# At most this many conflicts are considered, the most significant first. Each needs its own search.
_MOST_CONFLICTS = 12
# The range for the number of taxa on which a conflict is measured. Trees of three taxa always fit a
# two-dimensional map exactly, and too many taxa add noise.
_FEWEST_TAXA, _MOST_TAXA = 4, 8
# After each greedy step, only this many of the best taxa remain candidates. More are slower.
_SHORTLIST = 32
# A conflict is used if it explains this proportion of what the strongest one explains.
_COMPARABLE = 0.5
# To see whether the groups also differ in the remaining taxa, this many pairs are compared. A
# difference counts if it exceeds this many standard errors.
_ENOUGH_PAIRS, _CLEAR = 2000, 4
# Genes with a long branch form a group only if a taxon has one in at least this many genes, and all
# such taxa together account for this proportion of the genes.
_FEWEST_LONG, _LEAST_LONG = 10, 0.05


class _Division(NamedTuple):
    """A sample of the genes, divided by whether they show one conflict."""

    rows: Ints
    shown: Bools
    weights: Floats
    """The proportion of all genes that each sampled gene represents."""


class _Candidate(NamedTuple):
    """One conflict on the taxa that show it best."""

    explained: float
    taxa: list[int]
    points: Floats
    division: _Division
    clades: tuple[frozenset[str], frozenset[str]]


def telling_taxa(compact: CompactTrees, genes: InferredTrees, conflicts: Conflicts) -> Ints | None:
    """Choose the taxa that best show the strongest conflicts, or return None for all taxa.

    A history that differs throughout the tree is better seen on all of them.
    """
    present, candidates = genes.present, []
    for clades, ids in zip(conflicts.clades[:_MOST_CONFLICTS], conflicts.genes):
        shown = np.isin(genes.ids, ids)
        if shown.all():
            continue
        division = _divide(shown)
        # An imputed taxon lies where the species tree has it, whatever the gene's history.
        usable = ~unevenly_present(present, shown, ~shown)
        occupancy = dict(zip(genes.taxa, zip(usable.tolist(), present.sum(axis=0).tolist())))
        pair = [genes.taxa.index(max(sorted(each), key=occupancy.__getitem__)) for each in clades]
        taxa, points = _add_taxa(compact, division, pair, np.flatnonzero(usable))
        candidates.append(_Candidate(_explained(points, division), taxa, points, division, clades))
    best = max(candidates, key=lambda candidate: candidate.explained, default=None)
    if best is None or best.explained <= 0:
        return None
    kept = [each for each in candidates if each.explained >= _COMPARABLE * best.explained]
    focus = np.unique(np.concatenate([candidate.taxa for candidate in kept]))
    clades_kept = (
        clade for candidate in kept for clade in candidate.clades if 2 * len(clade) <= compact.m
    )
    others = np.flatnonzero(~np.isin(genes.taxa, [name for each in clades_kept for name in each]))
    return (
        None if 2 * len(focus) > compact.m or _differs_elsewhere(compact, best, others) else focus
    )


def _differs_elsewhere(compact: CompactTrees, candidate: _Candidate, others: Ints) -> bool:
    """Say whether a conflict's genes differ about as much in the taxa outside all conflicts."""
    if len(others) < 3:
        return False
    a, b = pair_taxa(systematic_sample(pair_count(len(others)), _ENOUGH_PAIRS), len(others))
    rows, shown, _ = candidate.division

    def shift(points: Floats) -> Floats:
        return points[shown].mean(axis=0) - points[~shown].mean(axis=0)

    points = compact.at(rows, others[a], others[b])
    errors = points.std(axis=0) * np.sqrt(1 / shown.sum() + 1 / (~shown).sum())
    change = shift(points)
    change[np.abs(change) <= _CLEAR * errors] = 0
    return bool(np.ptp(change) >= _COMPARABLE * np.ptp(shift(candidate.points)))


def _divide(shown: Bools) -> _Division:
    groups = np.flatnonzero(shown), np.flatnonzero(~shown)
    samples = [group[systematic_sample(len(group), _ENOUGH_GENES)] for group in groups]
    weights = [np.full(len(s), len(g) / len(s) / len(shown)) for g, s in zip(groups, samples)]
    rows = np.concatenate(samples)
    return _Division(rows, shown[rows], np.concatenate(weights))


def _add_taxa(
    compact: CompactTrees, division: _Division, pair: list[int], usable: Ints
) -> tuple[list[int], Floats]:
    """Add the usable taxon that best separates the two groups of genes, for as long as that helps.

    Return the taxa, and the distances among them in the genes of the division.
    """
    compact, rows = compact[division.rows], np.arange(len(division.rows))

    def distances(taxon: int, others: Ints) -> Floats:
        return compact.at(rows, np.full(len(others), taxon), others)

    taxa, points, least = pair, distances(pair[0], np.array(pair[1:])), (np.inf, np.inf)
    others = np.setdiff1d(usable, pair)
    while len(others) and len(taxa) < _MOST_TAXA:
        added = np.array([distances(taxon, others) for taxon in taxa]).T
        overlaps = [_overlap(np.hstack([points, columns]), division) for columns in added]
        best, *rest = sorted(range(len(others)), key=overlaps.__getitem__)[:_SHORTLIST]
        if overlaps[best] >= least and len(taxa) >= _FEWEST_TAXA:
            break
        taxa, points = [*taxa, int(others[best])], np.hstack([points, added[best]])
        least, others = overlaps[best], others[rest]
    return taxa, points


def _to_medians(points: Floats, shown: Bools) -> tuple[Floats, Floats]:
    """Return each point's tropical distance from the median of its own group, and of the other."""
    points = centered(points)
    one, other = (np.ptp(points - np.median(points[g], axis=0), axis=1) for g in (shown, ~shown))
    return np.where(shown, one, other), np.where(shown, other, one)


def _overlap(points: Floats, division: _Division) -> tuple[float, float]:
    """Return the proportion of genes that are not nearer to their own group's median.

    The second value breaks ties. It is the mean of a / (a + b), where a and b are a gene's
    distances to its own median and to the other.
    """
    own, other = _to_medians(points, division.shown)
    nearness = np.divide(own, own + other, out=np.full(len(own), 0.5), where=own + other > 0)
    wrong, mean = (division.weights @ x for x in (nearness > 0.5 - 1e-9, nearness))
    return round(float(wrong), 9), round(float(mean), 9)


def _explained(points: Floats, division: _Division) -> float:
    """Return how much the mean distance falls with a centre for each group instead of one."""
    own, other = _to_medians(points, division.shown)
    to_one = (np.where(group, own, other) for group in (division.shown, ~division.shown))
    return float(min(division.weights @ (distances - own) for distances in to_one))


def long_branch_genes(trees: TreeSet, conflicts: Conflicts | None) -> dict[str, int]:
    """Count, for each taxon, the genes in which it has an extremely long terminal branch.

    Misaligned loci look like this. The result is empty unless these genes are a sizeable group, at
    least as large as the excess of any conflict over its mirror image.
    """
    long = long_terminal_branches(trees)
    counts = np.bincount(long[long >= 0]).tolist()
    groups = {trees.names[taxon]: n for taxon, n in enumerate(counts) if n >= _FEWEST_LONG}
    table = conflicts.table() if conflicts else {"genes": [0], "mirror": [0]}
    excess = np.subtract(table["genes"], table["mirror"]).max()
    return groups if sum(groups.values()) >= max(_LEAST_LONG * len(trees), excess) else {}
