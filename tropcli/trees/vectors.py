"""`Vectors`, the labelled points that the tropical methods take, and their conversion to trees."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError, count, listing
from tropcli.geometry.algebra import ROUNDING
from tropcli.limits import MAX_TAXA
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.compact import CompactTrees
from tropcli.trees.logscale import from_log, to_log
from tropcli.trees.rows import CompactRows, Matrix, Rows
from tropcli.trees.tree import Tree, tree_of
from tropcli.trees.ultrametric import all_ultrametric, complete_linkage


class _OnDemand:
    """A field that is given a matrix or `Rows`, and builds the matrix only when it is read."""

    def __get__(self, vectors: "Vectors | None", owner: object = None) -> Floats:
        if vectors is None:
            raise AttributeError  # this tells the dataclass that the field has no default
        return rows_of(vectors).matrix

    def __set__(self, vectors: "Vectors", values: Floats | Rows) -> None:
        vars(vectors)["_rows"] = values if isinstance(values, Rows) else Matrix(values)


@dataclass(frozen=True, eq=False, repr=False)
class Vectors:
    """Points as the rows of a matrix: trees if there are taxa, otherwise unlabelled vectors.

    Index it with a slice, a mask, positions or ids to get some of the trees. They keep their raw
    branch lengths and their preparation, which a copy of `values` does not.

    Example:
        >>> genes = tropcli.vectorize("sample_data/genes.nwk")
        >>> len(genes[10:]), len(genes[genes.imputed == 0]), genes[["58", "17"]].ids
        (190, 132, ('58', '17'))
        >>> genes.summary()["preparation"]["rooted_at_midpoint"]
        200
    """

    values: _OnDemand = _OnDemand()
    """One row a tree, built on first use. Columns are pairs of taxa in SciPy's condensed order."""
    ids: tuple[str, ...] = field()  # type: ignore[misc]
    taxa: tuple[str, ...] = ()
    """The taxon names, sorted by Unicode code point. Empty for unlabelled numeric vectors."""
    logged: bool = False
    """Whether the values are on the log scale. Trees are always given in unlogged units."""
    _names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(rows_of(self))

    def __getitem__(self, chosen: int | str | slice | Sequence[Any] | Ints | Bools) -> "Vectors":
        rows = self._positions(chosen)
        ids = tuple(self.ids[row] for row in rows.tolist())
        return replace(self, values=rows_of(self).take(rows), ids=ids)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        what = f"{count(len(self), 'tree')} of {len(self.taxa):,} taxa"
        return f"<Vectors: {what if self.taxa else count(len(self), 'point')}>"

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The name of each coordinate: ``A|B`` for a pair of taxa."""
        return tuple(column_names(self))

    @property
    def imputed(self) -> Floats:
        """For each tree, the proportion of the taxa that it lacked."""
        return rows_of(self).design.absent

    @cached_property
    def ultrametric(self) -> bool:
        """Whether there are taxa and every row is a clock tree."""
        return bool(self.taxa) and (
            rows_of(self).compact is not None or all_ultrametric(self.values)
        )

    def trees(self) -> Iterator[Tree]:
        """Yield each row as a tree: exactly if all are ultrametric, else by complete linkage."""
        if not self.taxa:
            raise TropError("these points have no taxa, so they cannot be written as trees")
        compact = unlogged_compact(self)
        for order, gaps in zip(compact.order, compact.gaps):
            yield tree_of(order, gaps, self.taxa)

    def summary(self) -> dict[str, Any]:
        """Return the keys of ``--summary`` that describe the input.

        ``skipped`` and ``preparation`` describe the whole set that was read, even for a subset.
        """
        history = rows_of(self).history()
        return {
            "n_trees": len(self),
            "n_taxa": len(self.taxa),
            "kind": history.pop("kind", "genes"),
            "skipped": history.pop("skipped", []),
            "taxa": self.taxa,
            **history,
            "imputed": {i: value for i, value in zip(self.ids, self.imputed.tolist()) if value},
        }

    def _positions(self, chosen: Any) -> Ints:
        if not isinstance(chosen, slice):
            several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
            chosen = list(chosen) if several else [chosen]
            if all(isinstance(name, str) for name in chosen):
                row_of = {name: row for row, name in enumerate(self.ids)}
                if unknown := [str(name) for name in chosen if name not in row_of]:
                    raise TropError(f"no tree has the id {listing(unknown)}")
                return np.array([row_of[name] for name in chosen], np.intp)
        return np.arange(len(self))[chosen]


def rows_of(data: Vectors) -> Rows:
    """Return the storage behind the values, which can give rows without building the matrix."""
    rows: Rows = vars(data)["_rows"]
    return rows


def source_column(data: Vectors | None) -> dict[str, Any]:
    """Return the ``source`` column of a per-tree table, or no column if there was one input."""
    sources = None if data is None else rows_of(data).design.sources
    return {} if sources is None else {"source": sources}


def unlogged_compact(data: Vectors) -> CompactTrees:
    """Return the rows in the compact form, with any log scale undone.

    Unless all the rows are ultrametric, each is first made so by complete linkage.
    """
    compact = rows_of(data).compact
    if compact is None:
        rows = data.values if data.ultrametric else map(complete_linkage, data.values)
        compact = CompactTrees.joined([CompactTrees.of(row) for row in rows])
    return compact.with_gaps(from_log(compact.gaps)) if data.logged else compact


def pieces(data: Vectors) -> Iterator[Vectors]:
    """Yield the vectors a few rows at a time, so that they need not all be in memory at once."""
    rows = rows_of(data)
    parts = blocks(*rows.shape)
    for block, part in zip(parallel_map(rows.block, parts, "Writing vectors"), parts):
        yield like(data, block, data.ids[part])


def column_names(data: Vectors) -> Iterable[str]:
    """Return the names of the pairs of taxa, or else the names given, or else ``x1, x2, ...``."""
    if data.taxa:
        return (f"{a}|{b}" for a, b in combinations(map(escaped, data.taxa), 2))
    return data._names or numbered(rows_of(data).shape[1], "x")


def escaped(name: str) -> str:
    """Escape a name so that it can be joined to others by ``|``."""
    return name.replace("\\", "\\\\").replace("|", "\\|")


def clade_name(taxa: Sequence[str], members: Ints) -> str:
    """Write some of the taxa, sorted and joined by ``|``."""
    return "|".join(escaped(taxa[taxon]) for taxon in np.sort(members).tolist())


def numbered(n: int, prefix: str = "") -> tuple[str, ...]:
    """Return the names ``prefix1 .. prefixN``."""
    return tuple(f"{prefix}{i}" for i in range(1, n + 1))


def leaf_names(m: int) -> tuple[str, ...]:
    """Return names for the tips of simulated trees, zero-padded so that they sort in order."""
    if not 3 <= m <= MAX_TAXA:
        raise TropError(f"--leaves must lie between 3 and {MAX_TAXA:,}, not {m}")
    return tuple(f"t{i:0{len(str(m))}}" for i in range(1, m + 1))


def like(data: Vectors, points: Floats | CompactTrees, ids: tuple[str, ...]) -> Vectors:
    """Wrap computed points, such as centres or draws, with the columns and scale of `data`."""
    values = CompactRows(points) if isinstance(points, CompactTrees) else np.atleast_2d(points)
    return replace(data, values=values, ids=ids)


def zero_distance(data: Vectors) -> float:
    """Return the value that stands for a distance of 0 on the scale of these trees."""
    return float(to_log(np.zeros(1))[0]) if data.logged else 0.0


def mean_value(data: Vectors) -> float:
    """Return the mean over all rows and coordinates."""
    means = rows_of(data).means() if data.taxa else data.values.mean(axis=1)
    return float(np.sort(means).mean())  # sorted, so that rounding does not depend on row order


def placed(data: Vectors, points: Floats) -> Floats:
    """Add a constant to each computed point, so that its values are comparable with `data`.

    Tropical methods leave that constant free. It is chosen to give each point the mean of the data,
    and is increased if a branch length would be negative. If the data are unlabelled vectors that
    all start with 0, the points are shifted to start with 0 instead.
    """
    if not data.taxa and not data.values[:, 0].any():
        return points - points[..., :1]
    target = mean_value(data)
    shift = target - points.mean(axis=-1, keepdims=True)
    shift[np.abs(shift) < ROUNDING * np.abs(points).max()] = 0  # or it would move an exact point
    if data.taxa:
        shift = np.maximum(shift, zero_distance(data) - points.min(axis=-1, keepdims=True))
    return points + shift


def labelled_points(
    values: "Floats | Rows", ids: tuple[str, ...], taxa: tuple[str, ...], columns: tuple[str, ...]
) -> Vectors:
    """Make `Vectors` whose columns have these names if there are no taxa to name them."""
    return Vectors(values, ids, taxa, _names=columns)


def given_columns(data: Vectors) -> tuple[str, ...]:
    """Return the column names that unlabelled numeric vectors came with, if any."""
    return data._names
