"""Tropical kernel density estimates, as scores: minus the log density, up to a constant.

Each estimator scores its own points leave-one-out, and other points on the same scale.
"""

import math

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.medians import coordinate_medians
from tropcli.geometry.metric import nearest_distances
from tropcli.methods.pair_sample import Pairs, shapes_at, values_at
from tropcli.runtime import blocks, parallel_each, parallel_map
from tropcli.trees.metric import Points, map_distances, points_of
from tropcli.trees.vectors import Vectors

# Neighbours in the local estimate: more are harder for copies of a fault to fill, but less local.
_NEIGHBORS = 8
# Deviations added to the bandwidth, since neighbours all but touch where there are few dimensions.
# Lower flags more in sets of few taxa, or of nearly equal trees.
_LEAST_BANDWIDTH = 3
# The weight of clade sizes beside heights, each measured by its spread within a tree.
_SHAPE_WEIGHT = 0.25
# Each coordinate's bandwidth gains this share of a typical one, so that none is near zero.
_SHRINKAGE = 0.25
# Differences below this share of the values count for nothing.
NEGLIGIBLE = 1e-9
# No row counts for more than so many typical rows. Lower is more robust, and less efficient.
_WINSOR = 5
# TML's bandwidth for a point is this quantile of its distances to the others.
_PAPER_QUANTILE = 0.2


class LocalDensity:
    """A k-nearest-neighbour estimate: the mean distance to them, over the typical one.

    The tropical distance sees only the two coordinates that differ most, so it is blind to all
    but the noisiest unless they are put on one scale. For trees, clade sizes are added to the
    heights first: a taxon in the wrong place then shows, however short the branches around it.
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
            self._shape_weight = _SHAPE_WEIGHT * heights / sizes if sizes > NEGLIGIBLE else 0.0
        self._points = self._features(data, points)
        self._median = coordinate_medians(self._points)
        self._points -= self._median
        self._widths = typical_deviations(self._points, NEGLIGIBLE * size)
        self._points /= self._widths

        self._k = max(1, min(_NEIGHBORS, len(points) // 4))
        reach = nearest_distances(self._points, self._k).mean(axis=1)
        self._bandwidth = float(np.median(reach)) + _LEAST_BANDWIDTH
        self.scores = reach / self._bandwidth

    def score(self, data: Vectors) -> Floats:
        features = self._features(data, values_at(data, self._pairs))
        features -= self._median
        features /= self._widths
        reach = nearest_distances(features, self._k, self._points).mean(axis=1)
        return reach / self._bandwidth

    def _features(self, data: Vectors, points: Floats) -> Floats:
        """Turn the data's values into features, in place."""

        def fill(part: slice) -> None:
            block = points[part]
            if self._shape_weight:
                block += self._shape_weight * shapes_at(data, self._pairs, part)
            block -= block.mean(axis=1, keepdims=True)

        parallel_each(fill, blocks(*points.shape))
        return points


class KernelDensity:
    """The mean of exp(-d(x, x_j) / s_j) over all points x_j.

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
        usable = widths[widths > least]  # a point with many copies takes the narrowest other width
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


def typical_deviations(residuals: Floats, least: float) -> Floats:
    """Each column's mean absolute value without its NaNs, kept well away from zero.

    Rows are winsorised, so one wild gene cannot set the scale.
    """
    parts = blocks(*residuals.shape)
    sizes = np.concatenate([np.nanmean(np.abs(residuals[part]), axis=1) for part in parts])
    cap = _WINSOR * float(np.median(sizes))
    weights = np.minimum(1, cap / np.maximum(sizes, cap)) if cap > least else np.ones(len(sizes))
    totals, seen = np.zeros((2, residuals.shape[1]))
    for part in parts:
        totals += np.nansum(np.abs(residuals[part]) * weights[part, None], axis=0)
        seen += (~np.isnan(residuals[part])).sum(axis=0)
    deviations = totals / np.maximum(seen, 1)
    typical = max(np.median(deviations), deviations.mean() / 10)
    return np.maximum(deviations + _SHRINKAGE * typical, least)


def _minus_log_mean_exp(costs: Floats, n: int) -> Floats:
    """Minus the log of each row's mean kernel weight, exp(-cost), over `n` points. In place."""
    least = costs.min(axis=1, keepdims=True)
    np.exp(np.subtract(least, costs, out=costs), out=costs)
    return least[:, 0] + (math.log(n) - np.log(costs.sum(axis=1)))
