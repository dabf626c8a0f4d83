"""Tropical hyperplanes: where the largest (or least) of normal + x is attained twice."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Bools, Floats
from tropcli.errors import TropError
from tropcli.geometry.algebra import RELATIVE_TOLERANCE, ROUNDING, require_same_space, signed


@dataclass(frozen=True, eq=False)
class Sides:
    """The result of `hyperplane_sides`, with one row a point."""

    distances: Floats
    sectors: Bools
    """Which closed sectors hold the point: more than one if it lies on the hyperplane."""


def hyperplane_sides(points: ArrayLike, normal: ArrayLike, *, min_plus: bool = False) -> Sides:
    """Find on which side of a tropical hyperplane each point lies, and how far from it.

    The hyperplane cuts space into one sector for each coordinate. A point x lies in the sector
    where x + normal is largest, and its distance is the lead over the second largest. Where that
    distance is small, a little noise can change the sector.

    Args:
        points: One point, or one point a row.
        normal: The hyperplane's normal vector. The sectors meet at its negative, the apex.
        min_plus: Work in the min-plus algebra, not max-plus.

    Returns: `Sides`, with each point's distance and a row that marks the sectors that hold it.

    Source: Barnhill, Yoshida, Aliatimis and Miura, Tropical Geometric Tools for Machine Learning:
        the TML package.

    Example:
        >>> sides = tropcli.hyperplane_sides([0, -2, -8], normal=[0, -1, -1])
        >>> sides.distances.tolist(), sides.sectors.tolist()
        ([3.0], [[True, False, False]])
    """
    rows, weights = signed(points, min_plus), signed(normal, min_plus)
    require_same_space(rows, weights)
    if len(weights) != 1:
        raise TropError(f"the normal must be one point, not {len(weights):,}")
    terms = rows + weights
    second, first = np.partition(terms, -2, axis=1)[:, -2:].T
    slack = RELATIVE_TOLERANCE * np.ptp(terms, axis=1) + ROUNDING * np.abs(rows).max(axis=1)
    return Sides(first - second, terms >= (first - slack)[:, None])
