"""Array types, and the check that every array of points passes on its way in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tropcli.errors import TropError
from tropcli.limits import LARGEST_VALUE

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def as_points(data: ArrayLike) -> Floats:
    """Return finite points as the rows of a C-ordered matrix. One vector becomes one row."""
    try:
        points = np.ascontiguousarray(np.atleast_2d(np.asarray(data, dtype=np.float64)))
    except (TypeError, ValueError):
        raise TropError("points must be rows of numbers, all of the same length") from None
    if points.ndim != 2 or points.size == 0:
        raise TropError(f"points must be the rows of a matrix, not of shape {points.shape}")
    if points.shape[1] < 2:
        raise TropError("a point needs at least 2 coordinates, since only differences count")
    if not -LARGEST_VALUE <= points.min() <= points.max() <= LARGEST_VALUE:
        raise TropError(f"coordinates must be finite numbers, at most {LARGEST_VALUE:g} in size")
    return points
