"""Trees as they were inferred, for methods that need more than their vectors."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.prepare._measure import Flag
from tropcli.prepare.clocks import mostly_clocks
from tropcli.prepare.copy_views import CopyViews, copy_views
from tropcli.prepare.families import split_families
from tropcli.prepare.measure import TreeMeasure
from tropcli.prepare.screening import REROOTED, Screening
from tropcli.prepare.weak_branches import without_weak_branches
from tropcli.trees.treeset import TreeSet


class InferredTrees:
    """Trees that have passed screening, but have not been dated, scaled or imputed.

    Their tips are renamed to taxa and restricted to the taxa in use.
    """

    def __init__(self, screening: Screening, measure: TreeMeasure | None = None) -> None:
        self.screening, self._records = screening, screening.dataset.rows
        self._measure = measure or _raw_measure(screening)
        self.taxa, self.outgroup = screening.taxa, screening.options.outgroup
        self.design, self.timed = screening.design, _timed(screening)
        """Whether the trees' own roots and lengths are times, and no option has changed them."""
        self.has_lengths = screening.options.lengths != "unit"
        self.has_root = screening.flags & Flag.MIDPOINT == 0
        """Which trees have a root from their file, an outgroup or the consensus."""
        self.own_roots = not (screening.flags & REROOTED).any()

    @property
    def ids(self) -> tuple[str, ...]:
        return self.screening.ids

    def __len__(self) -> int:
        return len(self._records)

    @property
    def present(self) -> Bools:
        """A matrix of trees by taxa that says which taxa each tree contains."""
        return self.screening.present(np.arange(len(self)))

    @cached_property
    def clock_like(self) -> bool:
        """True if the trees were written as time trees, whatever the options have done to them."""
        if self.timed or self.screening.dates is not None:
            return True
        return self.has_lengths and mostly_clocks(_raw_measure(self.screening), self._records)

    def take(self, rows: Ints) -> "InferredTrees":
        """Select some of the trees. The list of taxa stays the same."""
        return InferredTrees(self.screening.take(rows), self._measure)

    def trees(self, root: bool = False) -> TreeSet:
        """Return all the trees, with one tip per taxon. With `root`, root them as configured."""
        return self._measure.tidy_trees(self._records, root)

    def split_families(self) -> tuple[TreeSet, Ints] | None:
        """Split gene families into single-copy trees, and give the row that each came from.

        Return None if these trees are not families with several copies.
        """
        repeated = self.screening.flags & Flag.REPEATED
        if self.screening.options.copies != "closest" or not repeated.any():
            return None
        return split_families(self._measure.with_all_copies(self._records))

    def collapsed(self, min_support: float) -> tuple["InferredTrees", int]:
        """Return these trees without the branches of lower support, and how many those were."""
        trees, number = without_weak_branches(self.screening.dataset, self._records, min_support)
        if not number:
            return self, 0
        measure = TreeMeasure(trees, self.taxa, self._measure.options)
        return InferredTrees(self.screening, measure), number

    def time_trees(self) -> TreeSet:
        """Return `timed` trees with their own roots, in time units, and each tip at its own age."""
        options = replace(self.screening.options, ultrametric="extend", in_time=True)
        trees = TreeMeasure(self._measure.trees, self.taxa, options).tidy_trees(self._records)
        return replace(trees, rooted=np.ones(len(trees), bool))

    def tips(self, row: int) -> dict[int, tuple[int, str]]:
        """Return the tips of one tree by their node numbers: each one's taxon and written name."""
        return self._measure.tips_of(int(self._records[row]))

    def copy_views(self) -> CopyViews:
        """Return views of the trees with one tip per taxon, without pooling any copies."""
        repeated = self.screening.flags & Flag.REPEATED != 0
        return copy_views(self._measure, self._records, repeated)

    def newick(self, row: int, without: Collection[int]) -> str:
        """Write one tree without these nodes, from its original text if that was kept."""
        write = self.screening.dataset.newick_of or self._measure.trees.newick
        return write(int(self._records[row]), without)

    def path_lengths(self, rows: Ints) -> Floats:
        """Return these trees' patristic distances, with NaN for pairs that a tree lacks."""
        return self._measure.distances(self._records[rows])

    def branch_counts(self, rows: Ints) -> Floats:
        """Return these trees' internode distances, with NaN for pairs that a tree lacks."""
        return self._measure.distances(self._records[rows], count_branches=True)


def _timed(screening: Screening) -> bool:
    """Say whether the trees are time trees that preparation leaves as they are."""
    options, flags = screening.options, screening.flags
    if options.scale != "none" or options.lengths == "unit" or options.ultrametric == "none":
        return False
    if (flags & (REROOTED | Flag.MIDPOINT | Flag.REPEATED)).any():
        return False
    return screening.tip_ages is not None or bool((flags & Flag.CLOCK).all())


def _raw_measure(screening: Screening) -> TreeMeasure:
    """Return a measure of the trees' patristic distances, without dating them."""
    records = screening.dataset.records
    assert isinstance(records, TreeSet)
    return TreeMeasure(records, screening.taxa, replace(screening.options, ultrametric="none"))
