"""Tropical line segments."""

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Floats
from tropcli.errors import TropError, require_at_least
from tropcli.geometry.algebra import normalize, require_same_space, sign, signed, tolerance
from tropcli.memory import require_memory


def segment(
    start: ArrayLike, end: ArrayLike, *, points: int | None = None, min_plus: bool = False
) -> Floats:
    """The ends and bends of the segment, in order; or so many evenly spaced `points` on it."""
    u, v = signed(start, min_plus), signed(end, min_plus)
    require_same_space(u, v)
    if len(u) != 1 or len(v) != 1:
        raise TropError("each end of a segment must be one point")
    return normalize(sign(min_plus) * path(u[0], v[0], points))


def path(u: Floats, v: Floats, points: int | None = None) -> Floats:
    """As `segment`, but not normalised: the points between two trees are trees."""
    require_at_least("points", 2 if points is None else points, 2)
    bends = np.unique((v - u).max() - (v - u))
    bends = bends[np.diff(bends, prepend=-np.inf) > tolerance(np.array([u, v]))]
    require_memory(32 * (points or len(bends)) * len(u), "the points", "Ask for fewer")
    result = along(u, v, bends if points is None else np.linspace(0, bends[-1], points))
    result[-1], result[0] = v, u
    return result


def along(u: Floats, v: Floats, distance: Floats) -> Floats:
    """The points at these distances from `u` toward `v`, row by row.

    Each is max(u + a, v + b) with max(a, b) = 0, so between two trees it has no negative branch.
    """
    shift = distance[..., None] - (v - u).max(axis=-1, keepdims=True)
    return np.maximum(u - np.maximum(shift, 0), v + np.minimum(shift, 0))
