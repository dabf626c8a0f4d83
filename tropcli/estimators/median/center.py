"""The Fermat-Weber point of a set of trees, with the constant that its distances leave free."""

from collections.abc import Callable

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.median.flow import solve, solve_compactly
from tropcli.geometry.algebra import ROUNDING
from tropcli.geometry.medians import weighted_quantiles
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees, exact_compact
from tropcli.trees.metric import Points, distances_to, points_of
from tropcli.trees.ultrametric import pair_taxa, subdominant
from tropcli.trees.vectors import Vectors, placed, rows_of, zero_distance

# The additive constant is the median of about this many differences, from at least this many pairs
# of taxa. More take longer and barely change it.
_ENOUGH_DIFFERENCES, _FEWEST_PAIRS = 100_000, 15


def center_distances(data: Vectors, weights: Floats) -> Floats:
    """Return each tree's distance from the weighted centre, without building a `Center`."""
    points = points_of(data)
    point, _ = weighted_center(points, weights)
    return distances_from(points, tree_below(point) if data.ultrametric else point)


def exact_center(data: Vectors, points: Points) -> Floats:
    """Return the Fermat-Weber point of some rows of the data, as an ultrametric if they are."""
    point = solve(points).point
    return subdominant(point) if data.ultrametric else point


def at_common_ages(data: Vectors, center: Points) -> Points:
    """Add a constant to a centre so that its node ages match those of the input trees.

    The constant is the median of x - center over trees x and pairs of taxa. It is increased if a
    branch length would otherwise be negative.
    """
    if not isinstance(center, CompactTrees):
        if not data.taxa:
            return placed(data, center)
        return center + _common_shift(data, center.__getitem__, center)

    def at(pairs: Ints) -> Floats:
        return center.at(np.zeros(1, np.intp), *pair_taxa(pairs, center.m))[0]

    return center.with_gaps(center.gaps + _common_shift(data, at, center.gaps))


def _common_shift(data: Vectors, at: Callable[[Ints], Floats], heights: Floats) -> float:
    """Return the constant that `at_common_ages` adds to a centre.

    `at` gives the centre's values at pairs of taxa, and `heights` must include its smallest and
    largest values.
    """
    rows, m = rows_of(data), len(data.taxa)
    pairs = systematic_sample(rows.shape[1], max(_FEWEST_PAIRS, _ENOUGH_DIFFERENCES // len(data)))
    values = rows.at(np.arange(len(data)), *pair_taxa(pairs, m))
    each = np.repeat(rows.design.weights, len(pairs))
    shift = weighted_quantiles((values - at(pairs)).reshape(-1, 1), each, [0.5])[0, 0]
    if abs(shift) <= ROUNDING * np.abs(heights).max():  # rounding must not move an exact point
        shift = 0
    return float(max(shift, zero_distance(data) - heights.min()))


def weighted_center(points: Points, weights: Floats) -> tuple[Points, float]:
    """Return the weighted centre, and a lower bound on the weighted sum of distances."""
    if np.ptp(weights) > 0:
        return solve_compactly(points[weights > 0], weights[weights > 0])
    point, bound = solve_compactly(points)
    return point, bound * weights[0]


def distances_from(points: Points, center: Points) -> Floats:
    """Return the distances to the centre, in the compact form where both sides allow it."""
    tree = None
    if isinstance(points, CompactTrees) and not isinstance(center, CompactTrees):
        tree = exact_compact(center[None])
    return distances_to(points, center if tree is None else tree)


def tree_below(center: Points) -> Points:
    """Return the subdominant ultrametric: the greatest one that nowhere exceeds the centre."""
    return center if isinstance(center, CompactTrees) else subdominant(center)
