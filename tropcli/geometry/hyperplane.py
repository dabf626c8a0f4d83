"""Tropical hyperplanes: where the largest (or least) of normal + x is attained twice."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Bools, Floats
from tropcli.errors import TropError
from tropcli.geometry.algebra import RELATIVE_TOLERANCE, require_same_space, signed


@dataclass(frozen=True, eq=False)
class Sides:
    """The result of `hyperplane_sides`, with one row a point."""

    distances: Floats
    sectors: Bools
    """Which closed sectors hold the point: more than one if it lies on the hyperplane."""


def hyperplane_sides(points: ArrayLike, normal: ArrayLike, *, min_plus: bool = False) -> Sides:
    """Each point's distance from the hyperplane whose apex is minus `normal`, and its sectors."""
    rows, weights = signed(points, min_plus), signed(normal, min_plus)
    require_same_space(rows, weights)
    if len(weights) != 1:
        raise TropError(f"the normal must be one point, not {len(weights):,}")
    terms = rows + weights
    second, first = np.partition(terms, -2, axis=1)[:, -2:].T
    slack = RELATIVE_TOLERANCE * np.ptp(terms, axis=1) + 1e-14 * np.abs(rows).max(axis=1)
    return Sides(first - second, terms >= (first - slack)[:, None])
