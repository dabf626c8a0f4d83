"""Finds taxa that are removed from the same place too often for random error to explain."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import listing, warn
from tropcli.estimators.asymmetry import CLEAR_EXCESS, vote
from tropcli.methods.prune.removal import Removal
from tropcli.stats.corrections import LEVEL, bonferroni
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.treeset import TreeSet

# More warnings than this would bury the others. The table of removals has the rest.
_MOST_WARNINGS = 3


class Recurrence(NamedTuple):
    """Taxa that were repeatedly found in the same wrong place, and the genes in which they were.

    A *place* is a subtree of the species tree, numbered as a side in `Subtrees`.
    """

    taxa: list[int]
    place: int
    genes: set[int]


def warn_of_recurrences(removals: Sequence[Removal], genes: TreeSet, sides: Subtrees) -> None:
    """Name the taxa whose removals may have erased a real signal, such as introgression."""
    found = [each for each in _concentrated(removals, sides) if _is_one_sided(each, genes, sides)]
    found.sort(key=lambda each: -len(each.genes))
    for rank, (taxa, place, rows) in enumerate(found[:_MOST_WARNINGS], 1):
        moved = sorted(genes.names[taxon] for taxon in taxa)
        beside = sorted(genes.names[taxon] for taxon in sides.taxa(place))
        more = len(found) - rank if rank == _MOST_WARNINGS else 0
        warn(
            f"{listing(moved, 3)} {'was' if len(moved) == 1 else 'were'} removed from beside "
            f"{'some or all of ' * (len(beside) > 1)}"
            f"{listing(beside, 3)} in {len(rows):,} genes, more often than chance allows. This may "
            "be introgression or contamination: run 'trop conflicts' on the unpruned trees. To "
            f"keep these tips, give --protect {shlex.quote(','.join(moved))}"
            + (f". The 'beside' column of --removed has {more:,} more like this" if more else "")
        )


def _concentrated(removals: Sequence[Removal], sides: Subtrees) -> list[Recurrence]:
    """Find each taxon's most frequent place, if errors that land anywhere would not explain it.

    The binomial test has Bonferroni's correction for all taxa and places. Taxa that went to one
    place in mostly the same genes moved as a clade.
    """
    by_taxon = defaultdict(list)
    for removal in removals:
        if removal.beside:
            by_taxon[removal.taxon].append(removal)
    m, found = len(sides.order), list[Recurrence]()
    positions, sizes = np.argsort(sides.order), np.diff(sides.runs).ravel()
    # A random error lands in a place in proportion to the number of branches that the place has.
    chances = (2 * sizes - 1) / (2 * m - 3)

    def containing(taxa: Sequence[int]) -> Ints:
        return ((positions[taxa, None] - sides.runs[:, 0]) % m < sizes).all(axis=0)

    for taxon, own in sorted(by_taxon.items()):
        if len(own) <= CLEAR_EXCESS**2:  # too few removals to show a clear excess
            continue
        from scipy.special import bdtrc

        inside = np.array([containing(removal.beside or []) for removal in own])
        inside[:, containing([taxon]) | (2 * sizes > m)] = False
        p_values = bdtrc(inside.sum(axis=0) - 1, len(own), chances)
        place = int(np.lexsort([-inside.sum(axis=0), p_values])[0])
        if bonferroni(p_values[place], m * len(sizes)) < LEVEL:
            rows = {removal.tree for removal, there in zip(own, inside[:, place]) if there}
            same = (x for x in found if x.place == place and 2 * len(x.genes & rows) > len(rows))
            if clade := next(same, None):
                clade.taxa.append(taxon)
            else:
                found.append(Recurrence([taxon], place, rows))
    return found


def _is_one_sided(recurrence: Recurrence, genes: TreeSet, sides: Subtrees) -> bool:
    """Say whether the taxa are in that place clearly more often than their sister is.

    Lineage sorting would put both there equally often. `conflicts` uses the same test.
    """
    hanging = map(sides.taxa, sides.between(recurrence.taxa[0], recurrence.place))
    others = [taxa for taxa in hanging if not np.isin(taxa, recurrence.taxa).any()]
    if len(others) < 2:
        return False
    groups = np.array(recurrence.taxa), others[0], sides.taxa(recurrence.place), others[-1]
    return bool(vote(genes, [groups]).statistic[0] >= CLEAR_EXCESS)
