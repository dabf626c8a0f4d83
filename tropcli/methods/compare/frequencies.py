"""How often each split occurs in each of several sets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.species.concordance import concordance_by_set
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.memory import require_memory
from tropcli.runtime import track
from tropcli.trees.splits import Hashes, Splits, clades_of, count_splits, splits_of, taxa_below
from tropcli.trees.topology import Layout, rooted
from tropcli.trees.treeset import TreeSet

# As in MrBayes, a split is ignored unless it reaches this frequency in at least one set.
LEAST_FREQUENCY = 0.1
FEWER_SETS = "Compare fewer sets. The files in one folder count as one set"


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The frequency of each split in each set."""

    proportions: Floats
    """A matrix of splits by sets."""
    totals: Floats
    """The weight of the trees that could have had each split, in a matrix of the same shape."""
    sides: Callable[[], list[list[int]]]
    """Gives the taxa of each split: its smaller side, or the clade."""

    def common(self, sets: Sequence[int]) -> tuple[Floats, Floats]:
        """Return these sets' frequencies and totals, for the splits that are common in any."""
        rows = np.flatnonzero(self._is_common[list(sets)].any(axis=0))
        cells = self._common_rows[rows, None], np.array(sets)
        return self.proportions[cells], self.totals[cells]

    def asdsf(self, sets: Sequence[int]) -> float:
        """Return the average standard deviation of split frequencies among these sets."""
        proportions, _ = self.common(sets)
        return float(proportions.std(axis=1, ddof=1).mean()) if len(proportions) else 0.0

    def largest_difference(self, first: int, second: int) -> float:
        """Return the largest difference in any split's frequency between two sets."""
        return float(
            np.abs(self.proportions[:, first] - self.proportions[:, second]).max(initial=0)
        )

    @cached_property
    def _common_rows(self) -> Ints:
        return np.flatnonzero(self.proportions.max(axis=1) >= LEAST_FREQUENCY - 1e-12)

    @cached_property
    def _is_common(self) -> Bools:
        """A matrix of sets by `_common_rows` that says whether the split is common in the set."""
        return np.ascontiguousarray(
            (self.proportions >= LEAST_FREQUENCY - 1e-12)[self._common_rows].T
        )


def split_frequencies(species: Sequence[SpeciesTree], by_clades: bool) -> Frequencies:
    """Count the bipartitions of each set's trees, or with `by_clades` their clades."""
    sets = [tree.gene_trees for tree in species]
    if not all(trees.complete for trees in sets):
        return _by_concordance(species)
    find = clades_of if by_clades else splits_of
    hashes = np.unique(np.concatenate([np.unique(find(p).hashes) for t in sets for p in t.parts()]))
    what = f"the frequencies of {len(hashes):,} splits in {len(sets):,} sets"
    require_memory(16 * len(hashes) * len(sets), what, FEWER_SETS)
    proportions = np.array([count_splits(t, hashes, by_clades) / t.weights.sum() for t in sets]).T
    totals = np.broadcast_to([trees.weights.sum() for trees in sets], proportions.shape)
    return Frequencies(proportions, totals, partial(_sides, sets, find, hashes))


def _sides(
    sets: Sequence[TreeSet], find: Callable[[TreeSet], Splits], hashes: Hashes
) -> list[list[int]]:
    found: dict[int, list[int]] = {}
    for part in (part for trees in sets for part in trees.parts()):
        splits = find(part)
        keys, first = np.unique(splits.hashes, return_index=True)
        for key, row, node in zip(keys.tolist(), splits.trees[first], splits.nodes[first]):
            if key not in found:
                side = taxa_below(part, row, node).tolist()
                found[key] = sorted(side) if find is clades_of else _smaller(side, len(part.names))
    return [found[key] for key in hashes.tolist()]


def _by_concordance(species: Sequence[SpeciesTree]) -> Frequencies:
    """Count the splits of each set's consensus, for trees that differ in their taxa."""
    found: dict[tuple[int, ...], Floats] = {}
    sets = [tree.gene_trees for tree in species]
    genes, starts = TreeSet.joined(sets), np.cumsum([0, *map(len, sets[:-1])])
    for tree in track(species, "Counting splits", len(species)):
        layout = Layout(rooted(tree.genes.taxa, tree.topology)[0])
        observed, decisive = concordance_by_set(genes, starts, layout)
        for node, own, total in zip(layout.branches, observed, decisive):
            if (total > 0).all():
                row = np.array([own / total, total])
                found.setdefault(tuple(_smaller(layout.taxa_below(node).tolist(), layout.m)), row)
    rows = np.reshape(list(found.values()), (-1, 2, len(sets)))
    return Frequencies(rows[:, 0], rows[:, 1], partial(list, list(map(list, found))))


def _smaller(side: list[int], m: int) -> list[int]:
    if (2 * len(side), min(side)) > (m, 0):
        return sorted(set(range(m)).difference(side))
    return sorted(side)
