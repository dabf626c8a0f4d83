"""Tropical kernel density estimates, as scores: minus the log density, up to a constant.

Each estimator scores its own points by leaving each out in turn, and other points on that scale.
"""

import math
from dataclasses import dataclass

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.pair_sample import Pairs, shapes_at, values_at
from tropcli.estimators.residuals import scales_winsorising_trees
from tropcli.geometry.medians import coordinate_medians
from tropcli.geometry.neighbors import Neighbors
from tropcli.runtime import blocks, parallel_each, parallel_map
from tropcli.trees.metric import Points, map_distances, points_of
from tropcli.trees.vectors import Vectors

# Differences below this proportion of the values are treated as rounding error.
NEGLIGIBLE = 1e-9
# TML's bandwidth for a point is this quantile of its distances to the others.
_PAPER_QUANTILE = 0.2


@dataclass(frozen=True)
class Settings:
    """The tuning constants of the local density. The last two apply to all of `outliers`."""

    neighbors: int = 8
    """The number of neighbours, k. With more, a few trees that have the same error cannot hide each
    other, but the estimate is less local."""
    bandwidth_offset: float = 3
    """Added to the bandwidth, because neighbours almost touch in few dimensions. A lower value
    flags more trees in sets with few taxa or with nearly identical trees."""
    shape_weight: float = 0.25
    """The weight of clade sizes relative to heights, each measured by its spread within a tree.
    A higher value favours errors of topology over errors of length."""
    shrinkage: float = 0.25
    """Each pair's scale gains this proportion of the median scale. A lower value is more sensitive
    in pairs that vary little, including those that do so by chance."""
    winsor_limit: float = 5
    """No tree adds more to the scales than this many median trees. A lower value is more robust
    to extreme trees, and less efficient."""


SETTINGS = Settings()


class LocalDensity:
    """Scores a point by the mean distance to its k nearest neighbours, divided by a bandwidth.

    The tropical distance depends only on the two coordinates that differ most, so coordinates are
    standardised to keep the noisiest from hiding the rest. For trees, clade sizes are first added
    to the heights, so that a misplaced taxon shows however short the branches around it are.
    """

    def __init__(self, data: Vectors, pairs: Pairs | None = None) -> None:
        self._pairs, self._shape_weight = pairs, 0.0
        points = values_at(data, pairs)
        size = float(np.median(np.abs(points[:, 0]) + np.ptp(points, axis=1))) or 1.0
        if data.ultrametric:
            spreads = parallel_map(
                lambda p: [points[p].std(axis=1), shapes_at(data, pairs, p).std(axis=1)],
                blocks(*points.shape),
            )
            heights, sizes = np.median(np.hstack(list(spreads)), axis=1)
            if sizes > NEGLIGIBLE:
                self._shape_weight = SETTINGS.shape_weight * heights / sizes
        parallel_each(lambda p: self._to_features(data, p, points[p]), blocks(*points.shape))
        self._median = coordinate_medians(points)
        points -= self._median
        self._scales = robust_scales(points, NEGLIGIBLE * size)
        points /= self._scales

        self._k = max(1, min(SETTINGS.neighbors, len(points) // 4))
        self._neighbors = Neighbors(points)
        reach = self._neighbors.distances_within(self._k).mean(axis=1)
        self._bandwidth = float(np.median(reach)) + SETTINGS.bandwidth_offset
        self.scores = reach / self._bandwidth

    def score(self, data: Vectors) -> Floats:
        def reach(part: slice) -> Floats:
            points = self._standardized(data, part)
            return self._neighbors.distances_from(points, self._k).mean(axis=1)

        parts = blocks(len(data), len(self._median))
        label = f"Finding neighbours among {len(self.scores):,} trees"
        return np.concatenate(list(parallel_map(reach, parts, label))) / self._bandwidth

    def contributions(self, data: Vectors, taxa: Ints) -> Floats:
        """Return the proportion of each tree's distance from the median that is due to one taxon.

        `taxa` gives that taxon for each tree. The result is the proportion by which the distance
        falls when the taxon's pairs are left out.
        """
        a, b = np.triu_indices(len(data.taxa), 1) if self._pairs is None else self._pairs.taxa
        contributions = np.zeros(len(data))
        for part in blocks(len(data), len(a)):
            for i, point in enumerate(self._standardized(data, part), part.start):
                others = point[(a != taxa[i]) & (b != taxa[i])]
                if len(others) and (distance := np.ptp(point)) > 0:
                    contributions[i] = 1 - np.ptp(others) / distance
        return contributions

    def _standardized(self, data: Vectors, rows: slice) -> Floats:
        points = values_at(data, self._pairs, rows)
        self._to_features(data, rows, points)
        points -= self._median
        points /= self._scales
        return points

    def _to_features(self, data: Vectors, rows: slice, values: Floats) -> None:
        """Turn the values of these rows into features, in place."""
        if self._shape_weight:
            values += self._shape_weight * shapes_at(data, self._pairs, rows)
        values -= values.mean(axis=1, keepdims=True)


class KernelDensity:
    """Estimates the density at x as the mean of exp(-d(x, x_j) / s_j) over all points x_j.

    With no `bandwidth`, s_j is the paper's: the 20% quantile of the distances from x_j.
    """

    def __init__(self, data: Vectors, bandwidth: float | None) -> None:
        self._points = points = points_of(data)
        self._widths = np.full(len(points), bandwidth) if bandwidth else self._paper_widths()
        self.scores = self._score(points, leave_out=True)

    def score(self, data: Vectors) -> Floats:
        return self._score(points_of(data), leave_out=False)

    def _paper_widths(self) -> Floats:
        def quantiles(rows: slice, block: Floats) -> Floats:
            return np.array([np.quantile(block, _PAPER_QUANTILE, axis=1), block.mean(axis=1)])

        widths, means = np.hstack(list(map_distances(quantiles, self._points, self._points)))
        least = NEGLIGIBLE * float(np.abs(getattr(self._points, "gaps", self._points)).max())
        usable = widths[widths > least]  # a point with many duplicates takes the least of these
        return np.where(
            widths > least, widths, usable.min() if len(usable) else max(means.max(), least) or 1
        )

    def _score(self, points: Points, leave_out: bool) -> Floats:
        def score(rows: slice, block: Floats) -> Floats:
            block /= self._widths
            if leave_out:
                np.fill_diagonal(block[:, rows], np.inf)
            return _minus_log_mean_exp(block, len(self._points) - leave_out)

        return np.concatenate(list(map_distances(score, points, self._points, "Scoring")))


def robust_scales(residuals: Floats, floor: float = NEGLIGIBLE) -> Floats:
    """Return each column's winsorised mean absolute deviation, which is at least `floor`."""
    return scales_winsorising_trees(residuals, SETTINGS.winsor_limit, SETTINGS.shrinkage, floor)


def _minus_log_mean_exp(costs: Floats, n: int) -> Floats:
    """Return minus the log of each row's mean of exp(-cost) over `n` points. Overwrites `costs`."""
    least = costs.min(axis=1, keepdims=True)
    np.exp(np.subtract(least, costs, out=costs), out=costs)
    return least[:, 0] + (math.log(n) - np.log(costs.sum(axis=1)))
