"""Points and square matrices. Min-plus is max-plus with every sign turned, here and throughout."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Floats, as_points
from tropcli.errors import TropError
from tropcli.geometry.cycles import max_cycle_mean

# Lengths below this share of a figure's extent are rounding.
RELATIVE_TOLERANCE = 1e-12
# Differences below this share of a coordinate's size are rounding too: about 50 float steps.
# More would merge distinct points far from the origin; less would take noise for structure.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Determinant:
    """The result of `determinant`."""

    value: float
    rows: tuple[int, ...]
    """The order of the rows, from 0, that puts the best assignment on the diagonal."""
    singular: bool
    """Whether another assignment is as good. The rows then lie on one tropical hyperplane."""

    def table(self) -> dict[str, list[Any]]:
        """The one row that ``trop geometry det`` writes, by column. It numbers `rows` from 1."""
        order = " ".join(str(row + 1) for row in self.rows)
        return {"determinant": [self.value], "singular": [self.singular], "rows": [order]}

    def summary(self) -> dict[str, Any]:
        """The keys that ``trop geometry det`` adds to its summary. It numbers `rows` from 1."""
        order = [row + 1 for row in self.rows]
        return {"determinant": self.value, "singular": self.singular, "rows": order}


def normalize(points: ArrayLike) -> Floats:
    """Shift each point so that its first coordinate is 0.

    Adding one number to every coordinate leaves a tropical point the same, so this gives each point
    one spelling and changes no tropical distance. A tree's shifted vector no longer holds its path
    lengths.

    Args:
        points: One point, or one point a row.

    Returns:
        The shifted points, in the shape of the input.

    Source:
        Barnhill, Yoshida, Aliatimis and Miura, Tropical Geometric Tools for Machine Learning: the
        TML package.

    Example:
        >>> tropcli.normalize([[2, 3, 4], [4, 6, 9]]).tolist()
        [[0.0, 1.0, 2.0], [0.0, 2.0, 5.0]]
    """
    rows = as_points(points)
    return (rows - rows[:, :1]).reshape(np.shape(points))


def centered(points: Floats) -> Floats:
    """Shift each row so that its mean is 0."""
    return points - points.mean(axis=1, keepdims=True)


def determinant(matrix: ArrayLike, *, min_plus: bool = False) -> Determinant:
    """The tropical determinant: the largest sum of entries, one from each row and column.

    This is the assignment problem, solved exactly in cubic time. If two assignments tie, the matrix
    is singular and the hull of its rows has no volume. Ties are judged to rounding error, so noisy
    measurements are almost never singular.

    Args:
        matrix: A square matrix.
        min_plus: Take the least sum, not the largest.

    Returns:
        A `Determinant`, with the `value`, the best order of the `rows`, and whether it is
        `singular`.

    Source:
        Barnhill, Yoshida, Aliatimis and Miura, Tropical Geometric Tools for Machine Learning: the
        TML package.

    Example:
        >>> result = tropcli.determinant([[0, 0, 0], [0, 3, 1], [0, 2, 5]])
        >>> result.value, result.singular
        (8.0, False)
    """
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
    """Validate the points, and negate them for min-plus so that max-plus code serves both."""
    return -as_points(points) if min_plus else as_points(points)


def tolerance(points: Floats) -> float:
    """The rounding tolerance for these points: any shorter distance counts as zero."""
    extent = float(np.ptp(points - points[0], axis=1).max())
    return RELATIVE_TOLERANCE * extent + ROUNDING * float(np.abs(points).max())


def require_same_space(first: Floats, second: Floats) -> None:
    """Refuse points of different lengths."""
    if first.shape[-1] != second.shape[-1]:
        raise TropError(
            f"points of different lengths ({first.shape[-1]} and {second.shape[-1]} coordinates) "
            "lie in different spaces. Give them the same number"
        )
