"""Points and square matrices. Min-plus is max-plus with every sign turned, here and throughout."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Floats, as_points
from tropcli.errors import TropError
from tropcli.geometry.cycles import max_cycle_mean

# Lengths below this share of a figure's extent are rounding.
RELATIVE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Determinant:
    """The result of `determinant`."""

    value: float
    rows: tuple[int, ...]
    """The order of the rows, from 0, that puts the best assignment on the diagonal."""
    singular: bool
    """Whether another assignment is as good. The rows then lie on one tropical hyperplane."""


def normalize(points: ArrayLike) -> Floats:
    """Shift a point, or each row, so that it starts with 0."""
    rows = as_points(points)
    return (rows - rows[:, :1]).reshape(np.shape(points))


def centered(points: Floats) -> Floats:
    """Shift each row so that its mean is 0."""
    return points - points.mean(axis=1, keepdims=True)


def determinant(matrix: ArrayLike, *, min_plus: bool = False) -> Determinant:
    """The largest (or least) sum of entries, one in each row and column. Exact, in cubic time."""
    from scipy.optimize import linear_sum_assignment

    entries = signed(matrix, min_plus)
    if entries.shape[0] != entries.shape[1]:
        raise TropError("a determinant needs a square matrix, not {} x {}".format(*entries.shape))
    _, rows = linear_sum_assignment(entries.T, maximize=True)
    diagonal = entries[rows].diagonal()
    gains = entries[rows] - diagonal[:, None]  # any other assignment differs by cycles of these
    np.fill_diagonal(gains, -np.inf)
    singular = max_cycle_mean(gains)[0] >= -tolerance(entries)
    return Determinant(sign(min_plus) * math.fsum(diagonal), tuple(rows.tolist()), bool(singular))


def sign(min_plus: bool) -> int:
    """The factor that turns this algebra into max-plus, and back."""
    return -1 if min_plus else 1


def signed(points: ArrayLike, min_plus: bool) -> Floats:
    """Checked points, in max-plus."""
    return -as_points(points) if min_plus else as_points(points)


def tolerance(points: Floats) -> float:
    """The length that counts as zero among these points."""
    extent = float(np.ptp(points - points[0], axis=1).max())
    return RELATIVE_TOLERANCE * extent + 1e-14 * float(np.abs(points).max())


def require_same_space(first: Floats, second: Floats) -> None:
    """Refuse points of different lengths."""
    if first.shape[-1] != second.shape[-1]:
        raise TropError(
            f"points of different lengths ({first.shape[-1]} and {second.shape[-1]} coordinates) "
            "lie in different spaces. Give them the same number"
        )
