"""The prediction region of a set of trees: every tree within a margin of their hull.

The margin is a quantile of the distances from each tree to the hull of the others. More vertices
can only bring a hull nearer, so a new tree that is exchangeable with these falls in the region with
at least the stated probability. This is conformal prediction (Vovk et al. 2005).

A tree is not exchangeable with its own copies, nor with its neighbours on a chromosome or in a
Markov chain. So those are left out together with it, as in h-block cross-validation (Burman et al.
1994), and the quantile allows for how few independent trees there are.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tropcli.arrays import Ints
from tropcli.errors import TropError, count, note, warn
from tropcli.methods.sampling.treespace.growth import Target, require_within_reach
from tropcli.methods.sampling.treespace.hull import GRID, Hull, distinct, on_grid, spans
from tropcli.stats.autocorrelation import autocorrelation_time
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.linkage import WIDEST_WINDOW
from tropcli.trees.vectors import Vectors, rows_of

# An effective sample size below this is overestimated, as the series is too short to show its
# slowest correlations.
_FEWEST_EFFECTIVE = 15


class TooFewTrees(TropError):
    """The trees cannot give a region with the coverage that was asked for."""


class Region(NamedTuple):
    """Lengths are in grid units."""

    margin: int
    distances: Ints
    """The distance from each tree to the hull of those that are independent of it."""
    level: float
    """The margin is this quantile of the distances."""
    window: int
    """How many neighbours on either side were left out with each tree."""


class Cloud:
    """A set of trees on a grid with this unit, with their hull and prediction regions."""

    def __init__(self, trees: CompactTrees, design: Design, unit: float) -> None:
        self.trees, self.design, self.unit = trees, design, unit
        self.m, self.span = trees.m, float(spans(trees).max())
        self._first, self._which = distinct(trees)
        self._all = Hull.of(trees[self._first])

    @classmethod
    def of(cls, data: Vectors, design: Design) -> "Cloud":
        require_within_reach(len(data.taxa), len(data))
        rows = np.flatnonzero(design.weights)
        trees = exact_trees(data)[rows]
        unit = float(spans(trees).max() or 1) / GRID
        return cls(on_grid(trees, unit), design.take(rows), unit)

    @cached_property
    def vertices(self) -> CompactTrees:
        """The different trees that do not lie in the hull of the others."""
        different = self.trees[self._first]
        return different[self._left_out > 0] if len(different) > 1 else different

    def target(self, margin: int = 0) -> Target:
        """Return the uniform distribution on the trees within this margin of the hull."""
        return Target(self.m, self.unit, self._hull, margin)

    def region(self, coverage: float) -> Region:
        """Find the margin that a new tree keeps within, with probability `coverage`."""
        weights, n = self.design.weights, len(self.trees)
        independent = min(len(self._first), weights.sum() ** 2 / (weights**2).sum())
        _require_enough(coverage, independent, n)
        window, time = self.design.dependent_lags(self.trees)
        distances = self._distances(window)
        if window:
            ranks = np.searchsorted(np.sort(distances), distances).astype(float)
            independent = min(independent, n / max(time, autocorrelation_time(ranks)))
            _require_enough(coverage, independent, n, dependent=True)
            _tell_of_dependence(window, n, independent)
        level = coverage * (independent + 1) / independent
        return Region(self._quantile(distances, level), distances, level, window)

    def halves(self, region: Region, rng: np.random.Generator) -> Iterator[Target]:
        """Divide the trees at random, but not dependent ones, and yield the two halves' regions."""
        length = min(region.window + 1, self._first.max())  # so that there are two blocks or more
        _, block = np.unique(self._first[self._which] // length, return_inverse=True)
        first = rng.permutation(block.max() + 1)[block] % 2 == 0
        for rows in np.flatnonzero(first), np.flatnonzero(~first):
            half = Cloud(self.trees[rows], self.design.take(rows), self.unit)
            yield half.target(half._quantile(half._distances(region.window // 2), region.level))

    def _distances(self, window: int) -> Ints:
        """Return the distance from each tree to the hull without it, its copies and neighbours."""
        if window:
            around = sliding_window_view(np.pad(self._which, window, "edge"), 2 * window + 1)
            return self._all.distances(self.trees, around)
        return self._left_out[self._which]

    def _quantile(self, distances: Ints, level: float) -> int:
        rising = distances.argsort(kind="stable")
        below = self.design.weights[rising].cumsum()
        return int(distances[rising[np.searchsorted(below, level * below[-1] * (1 - 1e-8))]])

    @cached_property
    def _hull(self) -> Hull:
        return self._all if len(self.vertices) == len(self._all) else Hull.of(self.vertices)

    @cached_property
    def _left_out(self) -> Ints:
        """The distance from each different tree to the hull of the others."""
        return self._all.distances(self.trees[self._first], np.arange(len(self._all))[:, None])


def exact_trees(data: Vectors) -> CompactTrees:
    """Return ultrametric data in the compact form, which removes any rounding error."""
    return rows_of(data).compact or CompactTrees.of(data.values)


def flatness(m: int, vertices: int) -> str | None:
    """Return why a hull has no volume, if it has too few vertices for its `m` taxa."""
    if vertices >= m - 1:
        return None
    return (
        f"{m:,} taxa need at least {m - 1:,} trees, none of which lies in the hull of the others, "
        f"and there {'is' if vertices == 1 else 'are'} only {vertices:,}"
    )


def require_coverage(coverage: float) -> None:
    if not 0 < coverage < 1:
        raise TropError(f"coverage must lie between 0 and 1, not {coverage}")


def _require_enough(coverage: float, independent: float, n: int, dependent: bool = False) -> None:
    """Raise `TooFewTrees` unless the quantile for this coverage exists."""
    needed = max(2, coverage / (1 - coverage) * (1 - 1e-9))
    if independent >= needed:
        return
    have = f"there {'is' if n == 1 else 'are'} {n:,}"
    if round(independent) < n:
        have = (
            f"these {n:,} are worth about {math.floor(independent):,}, because they are repeated, "
            "unevenly weighted or like their neighbours"
        )
    advice = "Give more loci or a longer chain" if dependent else "Give more trees"
    if independent >= (_FEWEST_EFFECTIVE if dependent else 2):
        most = math.floor(100 * independent / (independent + 1)) / 100
        advice += f", or lower --coverage to {most:g}"
    raise TooFewTrees(
        f"a region with a coverage of {coverage:g} needs at least {math.ceil(needed):,} "
        f"independent trees, but {have}. {advice}"
    )


def _tell_of_dependence(window: int, n: int, independent: float) -> None:
    if independent < _FEWEST_EFFECTIVE or window == int(WIDEST_WINDOW * n):
        warn(
            "the trees change so slowly along the input that a new one may fall in the region far "
            "less often than stated. Give more loci, or a longer chain without its burn-in. "
            "Independent trees that are only sorted should be shuffled"
        )
    note(
        f"Neighbouring trees are alike, so each was compared with those more than "
        f"{count(window, 'place')} away. For the margin, they are worth about {independent:,.0f} "
        "independent trees."
    )
