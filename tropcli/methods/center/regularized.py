"""The paper's regularised centre: near the data, and near to being a tree.

    minimise over w:  sum_i d(x_i, w) + penalty * |w - subdominant(w)|^2

The penalty is not convex, so this is a local search, without a certificate.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.metric import distances_to
from tropcli.methods.center._flow import extremes
from tropcli.trees.ultrametric import subdominant

# Steps shrink geometrically, to this share of the first. More of them settle closer, but slower.
_STEPS, _LAST_STEP = 200, 1e-4
# Rounds of reweighting for a node's level: more are more exact, and make every step slower.
_EXPECTILE_ROUNDS = 8


def penalized_sum(points: Floats, center: Floats, penalty: float) -> float:
    """The sum of distances, plus `penalty` times the squared distance from tree space."""
    off_tree = center - subdominant(center)
    return float(distances_to(points, center).sum() + penalty * (off_tree**2).sum())


def regularized_center(points: Floats, penalty: float, exact: Floats) -> Floats:
    """The best point met on descents from the mean and from the `exact` Fermat-Weber point."""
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
    """Yield the centre after each step: a subgradient one, then an exact one on the penalty."""
    n, e = points.shape
    for step in steps:
        ends = extremes(points, center, 0, np.arange(n))
        pull = np.bincount(ends[:n], minlength=e) - np.bincount(ends[n:], minlength=e)
        center = center + step * pull
        if penalty:
            center = _toward_tree(center, 2 * step * penalty)
        yield center


def _toward_tree(point: Floats, stiffness: float) -> Floats:
    """The proximal step of the penalty, holding the topology of the point's tree fixed.

    The pairs that meet at one node are drawn to a common level: those below it all the way, and
    those above it by a share. That makes the level an expectile of theirs.
    """
    levels, node = np.unique(subdominant(point), return_inverse=True)
    share = stiffness / (1 + stiffness)
    if share == 0:
        return point
    for _ in range(_EXPECTILE_ROUNDS):
        weights = np.where(point > levels[node], share, 1)
        totals = np.bincount(node, weights, len(levels))
        levels = np.bincount(node, weights * point, len(levels)) / totals
    return levels[node] + (1 - share) * np.maximum(point - levels[node], 0)
