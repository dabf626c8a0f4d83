"""The trees as they were inferred, for methods that look past their vectors."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.prepare._measure import Flag
from tropcli.prepare.measure import TreeMeasure
from tropcli.runtime import blocks
from tropcli.trees.treeset import TreeSet


@dataclass(frozen=True, eq=False)
class GeneTrees:
    """Trees with their tips renamed and cut to the taxa in use, but not dated, scaled or filled."""

    _measure: TreeMeasure
    _records: Ints
    _flags: Ints
    _newick_of: Callable[[int, Collection[int]], str] | None

    def __len__(self) -> int:
        return len(self._records)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self._measure.taxa

    @property
    def outgroup(self) -> tuple[str, ...]:
        return self._measure.options.outgroup

    @property
    def weights(self) -> Floats:
        return self._measure.trees.weights[self._records]

    @property
    def has_lengths(self) -> bool:
        return self._measure.options.lengths != "unit"

    @property
    def has_root(self) -> Bools:
        """Which have a root that is more than their midpoint."""
        return self._flags & Flag.MIDPOINT == 0

    @property
    def own_roots(self) -> bool:
        """Whether no outgroup or consensus has moved a root."""
        return not (self._flags & (Flag.OUTGROUP | Flag.PART_OUTGROUP | Flag.CONSENSUS)).any()

    @property
    def present(self) -> Bools:
        """Trees x taxa: which each holds."""
        parts = blocks(len(self), len(self.taxa))
        return np.concatenate([self._measure.present(self._records[part]) for part in parts])

    def take(self, rows: Ints) -> "GeneTrees":
        return replace(self, _records=self._records[rows], _flags=self._flags[rows])

    def trees(self, root: bool = False) -> TreeSet:
        """All of them, with the taxa for names. With `root`, they are rooted as the options say."""
        return self._measure.tidy_trees(self._records, root)

    def tips(self, row: int, taxa: Collection[int]) -> dict[int, str]:
        """The tips that stand for these taxa in one tree: their nodes, and their own names."""
        return self._measure.tips_for(int(self._records[row]), taxa)

    def newick(self, row: int, without: Collection[int]) -> str:
        """One tree less these nodes: from its own text, or else from its shape and lengths."""
        record = int(self._records[row])
        if self._newick_of is not None:
            return self._newick_of(record, without)
        return self._measure.trees.newick(record, without)

    def path_lengths(self, rows: Ints) -> Floats:
        """For each of these trees, the distance between each two taxa; NaN if it lacks one."""
        return self._measure.distances(self._records[rows])

    def branch_counts(self, rows: Ints) -> Floats:
        """As `path_lengths`, but counting the branches of the unrooted tree."""
        return self._measure.distances(self._records[rows], count_branches=True)
