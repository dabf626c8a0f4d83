"""The points rounded to integers, so that the Fermat-Weber solver needs no tolerances.

Each point is centred and rounded to a binary grid whose spacing, `unit`, is about 1e-14 of the
range of the data. The origin is the coordinate-wise `median`. The integers are stored as floats,
and their sums are exact, so no result depends on the order of the points.
"""

import math
from collections.abc import Iterator

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.median._flow import extremes
from tropcli.geometry.medians import BAND, coordinate_medians
from tropcli.geometry.metric import excess_matrix
from tropcli.memory import require_memory
from tropcli.runtime import blocks, parallel_each, parallel_map
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import Columns

# The range of the data takes this many of a double's 53 bits. The rest keep sums along paths exact.
_GRID_BITS = 46
# The grid is never finer than this power of 2, or dividing by it could overflow.
_FINEST_GRID = -1000
# For trees in the compact form, the origin is the median of this many trees. More take longer, and
# the origin only chooses among equally good centres.
_MEDIAN_OF = 301
# The means of those trees are rounded to this many grid units, because their last digits depend on
# the leaf order.
_COARSE_STEP = 2**20


class Grid:
    """A matrix of integers with a row per point. `values` is None if rows are made on demand."""

    def __init__(self, values: Floats) -> None:
        self.values: Floats | None = values
        self.shape: tuple[int, ...] = values.shape

    def rows(self, rows: slice | Ints) -> Floats:
        assert self.values is not None
        return self.values[rows]

    def cells(self, rows: Ints, columns: Ints) -> Floats:
        assert self.values is not None
        return self.values[rows, columns]

    def extremes(self, y: Floats, step: float, order: Ints) -> Ints:
        """Return the argmax of each x - y, then each argmin. Each point moves y by `step`."""
        assert self.values is not None
        return extremes(self.values, y, step, order)

    def best_highs(self, rows: Ints, y: Floats, k: int) -> Ints:
        """Return the k coordinates where x - y is largest, for each of these rows x."""
        return _least(y - self.rows(rows), k)

    def best_lows(self, rows: Ints, y: Floats, k: int) -> Ints:
        """Return at most k coordinates where x - y is smallest, for each of these rows x."""
        return _least(self.rows(rows) - y, k)

    def excess(self) -> Floats:
        """Return the matrix of max(x_i - x_k)."""
        return excess_matrix(self.rows(slice(None)), self.rows(slice(None)))

    def runs(self, order: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield the rows in this order, a block at a time, as (indices, values)."""
        parts = [order[part] for part in blocks(*self.shape)]
        return zip(parts, parallel_map(self.rows, parts))


class MatrixGrid(Grid):
    """A grid for points that are stored as full vectors."""

    def __init__(self, points: Floats) -> None:
        require_memory(points.nbytes, "a working copy of the vectors")
        means = points.mean(axis=1, keepdims=True)
        centered = np.subtract(points, means - np.median(means), order="C")
        self.median = coordinate_medians(centered)
        self.unit = _unit(centered)
        origin = np.rint(self.median / self.unit)

        def snap(rows: slice) -> None:
            block = centered[rows]
            block /= self.unit
            np.rint(block, out=block)
            block -= origin

        parallel_each(snap, blocks(*points.shape))
        super().__init__(centered)


class CompactGrid(Grid):
    """A grid for trees in the compact form, on the pairs of taxa that are links in some tree.

    A tree's low is always one of its own links.
    """

    def __init__(self, points: Columns) -> None:
        compact, self.shape, self.values = points.compact, points.shape, None
        heights = np.sort(compact.gaps, axis=1)  # so that the means do not depend on leaf order
        sizes = heights.mean(axis=1)
        centered = compact.gaps - heights[:, -1:] + np.median(heights[:, -1])
        self.unit = _unit(centered)
        self._snapped = Columns(
            compact.with_gaps(np.rint(centered / self.unit)), points.a, points.b
        )
        # Rounding keeps the order of the heights, so the same pairs still span each tree.
        links = compact.links.heights - heights[:, -1:] + np.median(heights[:, -1])
        self._snapped.compact.links = compact.links._replace(heights=np.rint(links / self.unit))
        sample = np.argsort(sizes, kind="stable")[systematic_sample(len(compact), _MEDIAN_OF)]
        self._origin = np.rint(_centered_median(self._snapped, sample))
        self.median = self._origin * self.unit

    def rows(self, rows: slice | Ints) -> Floats:
        block = self._snapped[rows]
        block -= self._origin
        return block

    def cells(self, rows: Ints, columns: Ints) -> Floats:
        return self._snapped.cells(rows, columns) - self._origin[columns]

    def extremes(self, y: Floats, step: float, order: Ints) -> Ints:
        moved = y + self._origin
        found = self._snapped.compact.extremes(moved, step, order)
        y[:] = moved - self._origin
        return found

    def best_lows(self, rows: Ints, y: Floats, k: int) -> Ints:
        links = self._snapped.compact.links
        own = links.pairs[rows].astype(np.intp)
        return np.take_along_axis(own, _least(links.heights[rows] - (y + self._origin)[own], k), 1)

    def excess(self) -> Floats:
        return self._snapped.compact.excess(self._snapped.compact, "Measuring distances")


def _least(costs: Floats, k: int) -> Ints:
    """Return the columns of the k smallest costs in each row, in no particular order."""
    return np.argpartition(costs, min(k, costs.shape[1]) - 1, axis=1)[:, :k]


def _centered_median(points: Columns, rows: Ints) -> Floats:
    """Return the coordinate-wise median of these rows, after shifting them to a common mean."""
    compact = points.compact[rows]
    means = compact.means()[:, None]
    shifts = np.rint((means - np.median(means)) / _COARSE_STEP) * _COARSE_STEP
    compact = compact.with_gaps(compact.gaps - shifts)
    bands = blocks(len(points.a), len(rows), BAND)
    return np.concatenate(
        [coordinate_medians(Columns(compact, points.a[band], points.b[band])[:]) for band in bands]
    )


def _unit(centered: Floats) -> float:
    """Return the grid spacing: a power of two, so that dividing by it is exact."""
    spread = float(centered.max() - centered.min())
    return 2.0 ** max(math.frexp(spread)[1] - _GRID_BITS, _FINEST_GRID)
