"""Screened trees, in the form that the methods take."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.prepare._measure import Flag
from tropcli.prepare.clocks import mostly_clocks
from tropcli.prepare.copy_views import copy_views
from tropcli.prepare.families import split_families
from tropcli.prepare.measure import TreeMeasure
from tropcli.prepare.screening import Screening
from tropcli.prepare.weak_branches import without_weak_branches
from tropcli.trees.inferred import CopyViews, InferredTrees
from tropcli.trees.treeset import TreeSet

_REROOTED = Flag.OUTGROUP | Flag.PART_OUTGROUP | Flag.CONSENSUS


class ScreenedTrees(InferredTrees):
    """The trees of a screening, which must not be of a table. `measure` may have edited them."""

    def __init__(self, screening: Screening, measure: TreeMeasure | None = None) -> None:
        self.screening, self._records = screening, screening.dataset.rows
        self._measure = measure or _raw_measure(screening)
        self.taxa, self.outgroup = screening.taxa, screening.options.outgroup
        self.design, self.timed = screening.design, _timed(screening)
        self.has_lengths = screening.options.lengths != "unit"
        self.has_root = screening.flags & Flag.MIDPOINT == 0
        self.own_roots = not (screening.flags & _REROOTED).any()

    @property
    def ids(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.screening.ids

    def __len__(self) -> int:
        return len(self._records)

    @property
    def present(self) -> Bools:
        return self.screening.present(np.arange(len(self)))

    @cached_property
    def clock_like(self) -> bool:
        if self.timed or self.screening.dates is not None:
            return True
        return self.has_lengths and mostly_clocks(_raw_measure(self.screening), self._records)

    def take(self, rows: Ints) -> "ScreenedTrees":
        return ScreenedTrees(self.screening.take(rows), self._measure)

    def trees(self, root: bool = False) -> TreeSet:
        return self._measure.tidy_trees(self._records, root)

    def split_families(self) -> tuple[TreeSet, Ints] | None:
        repeated = self.screening.flags & Flag.REPEATED
        if self.screening.options.copies != "closest" or not repeated.any():
            return None
        return split_families(self._measure.with_all_copies(self._records))

    def collapsed(self, min_support: float) -> tuple["ScreenedTrees", int]:
        """Return these trees without the branches of lower support, and how many those were."""
        trees, number = without_weak_branches(self.screening.dataset, self._records, min_support)
        if not number:
            return self, 0
        measure = TreeMeasure(trees, self.taxa, self._measure.options)
        return ScreenedTrees(self.screening, measure), number

    def time_trees(self) -> TreeSet:
        options = replace(self.screening.options, ultrametric="extend", in_time=True)
        trees = TreeMeasure(self._measure.trees, self.taxa, options).tidy_trees(self._records)
        return replace(trees, rooted=np.ones(len(trees), bool))

    def tips(self, row: int) -> dict[int, tuple[int, str]]:
        return self._measure.tips_of(int(self._records[row]))

    def copy_views(self) -> CopyViews:
        repeated = self.screening.flags & Flag.REPEATED != 0
        return copy_views(self._measure, self._records, repeated)

    def newick(self, row: int, without: Collection[int]) -> str:
        write = self.screening.dataset.newick_of or self._measure.trees.newick
        return write(int(self._records[row]), without)

    def path_lengths(self, rows: Ints) -> Floats:
        return self._measure.distances(self._records[rows])

    def branch_counts(self, rows: Ints) -> Floats:
        return self._measure.distances(self._records[rows], count_branches=True)


def _timed(screening: Screening) -> bool:
    """Say whether the trees are time trees that preparation leaves as they are."""
    options, flags = screening.options, screening.flags
    if options.scale != "none" or options.lengths == "unit" or options.ultrametric == "none":
        return False
    if (flags & (_REROOTED | Flag.MIDPOINT | Flag.REPEATED)).any():
        return False
    return screening.tip_ages is not None or bool((flags & Flag.CLOCK).all())


def _raw_measure(screening: Screening) -> TreeMeasure:
    """Return a measure of the trees' patristic distances, without dating them."""
    records = screening.dataset.records
    assert isinstance(records, TreeSet)
    return TreeMeasure(records, screening.taxa, replace(screening.options, ultrametric="none"))
