"""Where the numbers of `Vectors` come from: a matrix, or anything that can make its rows."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.memory import require_memory
from tropcli.runtime import blocks, parallel_each
from tropcli.trees.ultrametric import pair_index, taxon_count


class Rows(ABC):
    """A matrix that need never be in memory whole."""

    shape: tuple[int, ...]

    def __len__(self) -> int:
        return self.shape[0]

    @abstractmethod
    def block(self, rows: slice | Ints) -> Floats:
        """Some of the rows. Do not write to them."""

    @abstractmethod
    def take(self, rows: Ints) -> "Rows":
        """Some of the rows, with all that is known about each."""

    @cached_property
    def matrix(self) -> Floats:
        """All the rows."""
        require_memory(8 * len(self) * self.shape[1], f"the vectors of {len(self):,} trees")
        values = np.empty(self.shape)

        def fill(part: slice) -> None:
            values[part] = self.block(part)

        parallel_each(fill, blocks(*self.shape), "Preparing trees")
        return values

    def at(self, rows: Ints, a: Ints, b: Ints) -> Floats:
        """The values of these rows at the pairs of taxa (a, b)."""
        pairs = pair_index(a, b, taxon_count(self.shape[1]))
        parts = blocks(len(rows), self.shape[1])
        return np.concatenate([self.block(rows[part])[:, pairs] for part in parts])

    def means(self) -> Floats:
        """The mean of each row."""
        return np.concatenate([self.block(part).mean(axis=1) for part in blocks(*self.shape)])

    @property
    def tip_ages(self) -> Floats | None:
        """Each taxon's age, if the tips are dated."""
        return None

    @property
    def weights(self) -> Floats:
        """How many trees each row counts for."""
        return np.ones(len(self))

    @property
    def imputed(self) -> Floats:
        """For each row, the share of the taxa that its tree lacked."""
        return np.zeros(len(self))

    def present(self, rows: Ints) -> Bools:
        """Rows x taxa: which were observed, not imputed."""
        return np.ones((len(rows), taxon_count(self.shape[1])), bool)

    def absent_pairs(self, rows: Ints) -> Bools:
        """Which coordinates of these rows are imputed."""
        present = self.present(rows)
        a, b = np.triu_indices(present.shape[1], 1)
        return ~(present[:, a] & present[:, b])

    def history(self) -> dict[str, Any]:
        """Summary keys that say how the rows were made."""
        return {}


class Matrix(Rows):
    """Rows that are simply stored."""

    def __init__(self, values: Floats) -> None:
        self.matrix = values

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return np.shape(self.matrix)

    def block(self, rows: slice | Ints) -> Floats:
        return np.asarray(self.matrix)[rows]

    def take(self, rows: Ints) -> Rows:
        return Matrix(self.block(rows))
