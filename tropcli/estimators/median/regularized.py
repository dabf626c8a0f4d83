"""The regularised Fermat-Weber point of the TML paper: near the data, and nearly ultrametric.

    minimise over w:  sum_i d(x_i, w) + penalty * |w - subdominant(w)|^2

The method is proximal subgradient descent. The penalty is not convex, so this is a local search and
gives no proof of optimality.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from tropcli.arrays import Floats
from tropcli.estimators.median._flow import extremes
from tropcli.geometry.metric import distances_to
from tropcli.trees.ultrametric import subdominant

# The number of steps, and the ratio of the last step length to the first. More steps converge more
# closely, but take longer.
_STEPS, _LAST_STEP = 200, 1e-4
# Iterations of reweighting for the height of a node. More are more exact, but slow every step.
_EXPECTILE_ROUNDS = 8


def penalized_sum(points: Floats, center: Floats, penalty: float) -> float:
    """Return the objective: the sum of distances plus the penalty for not being ultrametric."""
    off_tree = center - subdominant(center)
    return float(distances_to(points, center).sum() + penalty * (off_tree**2).sum())


def regularized_center(points: Floats, penalty: float, exact: Floats) -> Floats:
    """Return the best point found by descents from the mean and from the `exact` centre."""
    first = distances_to(points, exact).mean() / len(points) / 2
    steps = first * np.geomspace(1, _LAST_STEP, _STEPS)
    best, least = exact, penalized_sum(points, exact, penalty)
    for start in exact, points.mean(axis=0):
        for center in subdominant(start), *descend(points, penalty, start, steps):
            if (value := penalized_sum(points, center, penalty)) < least:
                best, least = center, value
    return best


def descend(
    points: Floats, penalty: float, center: Floats, steps: Iterable[float]
) -> Iterator[Floats]:
    """Yield the centre after each subgradient step on the distances and proximal penalty step."""
    n, e = points.shape
    for step in steps:
        ends = extremes(points, center, 0, np.arange(n))
        pull = np.bincount(ends[:n], minlength=e) - np.bincount(ends[n:], minlength=e)
        center = center + step * pull
        if penalty:
            center = _toward_tree(center, 2 * step * penalty)
        yield center


def _toward_tree(point: Floats, stiffness: float) -> Floats:
    """Take a proximal step on the penalty, with the topology of the point's tree fixed.

    The pairs of taxa that meet at one node move toward a common height. Those below it move all the
    way, and those above it move by the fraction stiffness / (1 + stiffness). The best height is
    then an expectile (an asymmetrically weighted mean) of their values.
    """
    levels, node = np.unique(subdominant(point), return_inverse=True)
    fraction = stiffness / (1 + stiffness)
    if fraction == 0:
        return point
    for _ in range(_EXPECTILE_ROUNDS):
        weights = np.where(point > levels[node], fraction, 1)
        totals = np.bincount(node, weights, len(levels))
        levels = np.bincount(node, weights * point, len(levels)) / totals
    return levels[node] + (1 - fraction) * np.maximum(point - levels[node], 0)
