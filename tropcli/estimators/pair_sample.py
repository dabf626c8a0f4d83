"""Samples pairs of taxa, for methods that need explicit vectors when all pairs are too many."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import note
from tropcli.runtime import blocks, parallel_each
from tropcli.stats.subsamples import random_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.vectors import Vectors, rows_of

# The range for the number of rounds. Each round pairs every taxon with two others. Fewer rounds are
# faster, but miss more of the differences between trees.
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 32


@dataclass(frozen=True, eq=False)
class Pairs:
    """A sample of pairs of taxa, in which every taxon occurs equally often.

    `cycles` is a matrix of rounds by taxa. Each row is a circular order of all the taxa, and each
    two neighbours in it are a pair.
    """

    cycles: Ints

    @cached_property
    def taxa(self) -> tuple[Ints, Ints]:
        return self.cycles.ravel(), np.roll(self.cycles, -1, axis=1).ravel()

    @cached_property
    def _own(self) -> Ints:
        """A matrix whose column i has the indices of the pairs that contain taxon i."""
        own = np.argsort(np.concatenate(self.taxa), kind="stable") % self.cycles.size
        return own.reshape(self.cycles.shape[1], -1).T.copy()

    def taxon_means(self, values: Floats) -> Floats:
        """Average each row over each taxon's pairs, ignoring NaN. A taxon with none gets NaN."""
        values = values.take(self._own, axis=1)
        if not np.isnan(sums := values.sum(axis=1)).any():
            return sums / values.shape[1]
        seen = np.count_nonzero(~np.isnan(values), axis=1)
        return np.nansum(values, axis=1) / np.where(seen > 0, seen, np.nan)


def sample_pairs(
    data: Vectors, elements: int, seed: int, along_trees: bool = False
) -> Pairs | None:
    """Sample pairs to give about `elements` array elements, or return None to use all pairs.

    Most random pairs diverge near the root, so they miss the small clades. With `along_trees`, each
    cycle is instead the leaf order of a random tree, which has a pair for each of its nodes.
    """
    (n, e), m = rows_of(data).shape, len(data.taxa)
    rounds = int(np.clip(elements // max(n * m, 1), _FEWEST_ROUNDS, _MOST_ROUNDS))
    if n * e <= elements or not 0 < 2 * rounds * m < e:
        return None
    rng = np.random.default_rng(seed)
    if along_trees:
        rows = random_sample(n, rounds, rng)
        note(
            f"Used {len(rows) * m:,} of the {e:,} pairs of taxa: those that are adjacent in "
            f"{len(rows)} random trees; --seed chooses them."
        )
        compact = rows_of(data).compact
        compact = CompactTrees.of(rows_of(data).block(rows)) if compact is None else compact[rows]
        return Pairs(compact.order.astype(np.intp))
    note(f"Used a random {rounds * m:,} of the {e:,} pairs of taxa; --seed chooses them.")
    return Pairs(rng.permuted(np.tile(np.arange(m), (rounds, 1)), axis=1))


def values_at(data: Vectors, pairs: Pairs | None, rows: slice | Ints = slice(None)) -> Floats:
    """Return a new matrix of these rows, at the sampled pairs or else at all coordinates."""
    source = rows_of(data)
    rows = np.arange(*rows.indices(len(data))) if isinstance(rows, slice) else rows
    out = np.empty((len(rows), width_of(data, pairs)))

    def fill(part: slice) -> None:
        out[part] = (
            source.block(rows[part]) if pairs is None else source.at(rows[part], *pairs.taxa)
        )

    parallel_each(fill, blocks(*out.shape))
    return out


def shapes_at(data: Vectors, pairs: Pairs | None, rows: slice | Ints) -> Floats:
    """Return the log size of each pair's smallest clade, laid out as in `values_at`."""
    compact = rows_of(data).compact
    shapes = (CompactTrees.of(data.values[rows]) if compact is None else compact[rows]).shapes()
    return np.asarray(shapes) if pairs is None else shapes.at(np.arange(len(shapes)), *pairs.taxa)


def width_of(data: Vectors, pairs: Pairs | None) -> int:
    """Return the number of coordinates in use."""
    return rows_of(data).shape[1] if pairs is None else pairs.cycles.size
