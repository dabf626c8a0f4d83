"""The storage behind `Vectors`: a matrix, or an object that computes rows on demand."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.memory import require_memory
from tropcli.runtime import blocks, parallel_each
from tropcli.trees.compact import CompactTrees, exact_compact
from tropcli.trees.design import Design
from tropcli.trees.ultrametric import pair_index, taxon_count

# With more coordinates than this, it is faster to take a row's mean from its compact form.
_WIDE = 5000


class Rows(ABC):
    """A matrix with one row per tree or point, which need not be in memory all at once."""

    shape: tuple[int, ...]

    def __len__(self) -> int:
        return self.shape[0]

    @abstractmethod
    def block(self, rows: slice | Ints) -> Floats:
        """Return the values of these rows. The caller must not modify them."""

    @abstractmethod
    def take(self, rows: Ints) -> "Rows":
        """Select these rows, keeping what is known about each, such as its weight and source."""

    @cached_property
    def matrix(self) -> Floats:
        """The whole matrix, computed on first use."""
        require_memory(8 * len(self) * self.shape[1], f"the vectors of {len(self):,} trees")
        values = np.empty(self.shape)

        def fill(part: slice) -> None:
            values[part] = self.block(part)

        parallel_each(fill, blocks(*self.shape), "Preparing trees")
        return values

    @cached_property
    def compact(self) -> CompactTrees | None:
        """The compact form, or None unless all rows are exactly ultrametric. It needs taxa."""
        return exact_compact(self.matrix)

    def at(self, rows: Ints, a: Ints, b: Ints) -> Floats:
        """Return the values of these rows at the pairs of taxa (a, b)."""
        if self.compact is not None:
            return self.compact.at(rows, a, b)
        return self.matrix[rows[:, None], pair_index(a, b, taxon_count(self.shape[1]))]

    def means(self) -> Floats:
        """Return the mean of each row."""
        if self.shape[1] > _WIDE and self.compact is not None:
            return self.compact.means()
        return np.concatenate([self.block(part).mean(axis=1) for part in blocks(*self.shape)])

    @property
    def tip_ages(self) -> Floats | None:
        """Each taxon's age, if the tips are dated."""
        return None

    @property
    def scale(self) -> str:
        """How each row's rate was removed: a value of ``--scale``."""
        return "none"

    @property
    def before_quantiles(self) -> CompactTrees | None:
        """The rows scaled by their means, if they were then scaled by quantiles."""
        return None

    @cached_property
    def design(self) -> Design:
        """The rows' weights, sources and missing taxa."""
        n = len(self)
        return Design("genes", np.ones(n), None, np.zeros(n), np.zeros(n, bool), None)

    def present(self, rows: Ints) -> Bools:
        """Return a matrix of rows by taxa that marks the taxa that were observed, not imputed."""
        return np.ones((len(rows), taxon_count(self.shape[1])), bool)

    def history(self) -> dict[str, Any]:
        """Return the summary keys that say how the rows were made."""
        return {}


class Matrix(Rows):
    """Rows that are stored as a matrix."""

    def __init__(self, values: Floats) -> None:
        self.matrix = values

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return np.shape(self.matrix)

    def block(self, rows: slice | Ints) -> Floats:
        return np.asarray(self.matrix)[rows]

    def take(self, rows: Ints) -> Rows:
        return Matrix(self.block(rows))


class CompactRows(Rows):
    """Rows that are stored in the compact form."""

    def __init__(self, compact: CompactTrees) -> None:
        self.compact, self.shape = compact, compact.shape
        self._compact = compact

    def block(self, rows: slice | Ints) -> Floats:
        return np.asarray(self._compact[rows])

    def take(self, rows: Ints) -> Rows:
        return CompactRows(self._compact[rows])
