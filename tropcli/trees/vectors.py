"""Labelled points: what every method takes, and the way from its results back to trees."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError
from tropcli.limits import MAX_TAXA
from tropcli.prepare.scaling import from_log, to_log
from tropcli.runtime import blocks
from tropcli.trees.tree import Tree, trees_of
from tropcli.trees.ultrametric import all_ultrametric, complete_linkage

if TYPE_CHECKING:
    from tropcli.prepare.preparation import Prepared


@dataclass(frozen=True, eq=False)
class Vectors:
    """Points as the rows of a matrix: trees if there are taxa, else plain points."""

    values: Floats
    """One row a tree. Columns are pairs of taxa in SciPy's condensed order."""
    ids: tuple[str, ...]
    taxa: tuple[str, ...] = ()
    """Sorted by code point. Empty for plain points."""
    logged: bool = False
    """Whether the values are on the log scale. Trees are always given in unlogged units."""
    _names: tuple[str, ...] = field(default=(), repr=False)
    _origin: "Prepared | None" = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The name of each coordinate: ``A|B`` for a pair of taxa."""
        return tuple(column_names(self))

    @property
    def imputed(self) -> Floats:
        """For each tree, the share of the taxa that it lacked."""
        return np.zeros(len(self)) if self._origin is None else self._origin.imputed

    @cached_property
    def ultrametric(self) -> bool:
        """Whether there are taxa and every row is a clock tree."""
        return bool(self.taxa) and all_ultrametric(self.values)

    def trees(self) -> Iterator[Tree]:
        """Each row as a tree: exact if all are ultrametric, else by complete linkage."""
        if not self.taxa:
            raise TropError("these points have no taxa, so they cannot be written as trees")
        for rows in blocks(*self.values.shape):
            block = self.values[rows]
            if not self.ultrametric:
                block = np.array([complete_linkage(row) for row in block])
            yield from trees_of(from_log(block) if self.logged else block, self.taxa)


def column_names(data: Vectors) -> Iterable[str]:
    """Pair names if there are taxa, else the names given, else ``x1, x2, ...``. Made as needed."""
    if data.taxa:
        escaped = [name.replace("\\", "\\\\").replace("|", "\\|") for name in data.taxa]
        return (f"{a}|{b}" for a, b in combinations(escaped, 2))
    return data._names or numbered(data.values.shape[1], "x")


def numbered(n: int, prefix: str = "") -> tuple[str, ...]:
    """The names ``prefix1 .. prefixN``."""
    return tuple(f"{prefix}{i}" for i in range(1, n + 1))


def leaf_names(m: int) -> tuple[str, ...]:
    """Names for the tips of invented trees, padded so that they sort in order."""
    if not 3 <= m <= MAX_TAXA:
        raise TropError(f"--leaves must lie between 3 and {MAX_TAXA:,}, not {m}")
    return tuple(f"t{i:0{len(str(m))}}" for i in range(1, m + 1))


def like(data: Vectors, points: Floats, ids: tuple[str, ...]) -> Vectors:
    """Computed points (centres, vertices, draws) with the columns and scale of `data`."""
    return replace(data, values=np.atleast_2d(points), ids=ids, _origin=None)


def zero_distance(data: Vectors) -> float:
    """The value that stands for a distance of 0 on the scale of these trees."""
    return float(to_log(np.zeros(1))[0]) if data.logged else 0.0


def placed(data: Vectors, points: Floats) -> Floats:
    """Choose the added constant of computed points, so that they can be read beside `data`.

    Each point's mean becomes the data's mean, or more if a branch would be negative. Plain points
    that all start with 0 stay so.
    """
    if not data.taxa and not data.values[:, 0].any():
        return points - points[..., :1]
    target = np.sort(data.values.mean(axis=1)).mean()  # sorted, so that no order of rows matters
    shift = target - points.mean(axis=-1, keepdims=True)
    shift[np.abs(shift) < 1e-14 * np.abs(points).max()] = 0  # rounding must not move an exact point
    if data.taxa:
        shift = np.maximum(shift, zero_distance(data) - points.min(axis=-1, keepdims=True))
    return points + shift
