"""The Fermat-Weber point of a set of trees, with the constant that its distances leave free."""

import numpy as np

from tropcli.arrays import Floats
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


def tree_below(center: Points) -> Points:
    """Return the subdominant ultrametric: the greatest one that nowhere exceeds the centre."""
    return center if isinstance(center, CompactTrees) else subdominant(center)


def exact_center(data: Vectors, points: Points) -> Floats:
    """Return the Fermat-Weber point of some rows of the data, as an ultrametric if they are."""
    point = solve(points).point
    return subdominant(point) if data.ultrametric else point


def at_common_ages(data: Vectors, center: Points) -> Points:
    """Add a constant to a centre so that its node ages match those of the input trees.

    The constant is the median of x - center over trees x and pairs of taxa. It is increased if a
    branch length would otherwise be negative.
    """
    if not data.taxa:
        return placed(data, np.asarray(center))
    rows = rows_of(data)
    pairs = systematic_sample(rows.shape[1], max(_FEWEST_PAIRS, _ENOUGH_DIFFERENCES // len(data)))
    a, b = pair_taxa(pairs, len(data.taxa))
    if isinstance(center, CompactTrees):
        heights, own = center.gaps, center.at(np.zeros(1, np.intp), a, b)[0]
    else:
        heights, own = center, center[pairs]
    differences = (rows.at(np.arange(len(data)), a, b) - own).reshape(-1, 1)
    shift = weighted_quantiles(differences, np.repeat(rows.design.weights, len(pairs)), [0.5])[0, 0]
    if abs(shift) <= ROUNDING * np.abs(heights).max():  # rounding must not move an exact point
        shift = 0
    heights = heights + float(max(shift, zero_distance(data) - heights.min()))
    return center.with_gaps(heights) if isinstance(center, CompactTrees) else heights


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
