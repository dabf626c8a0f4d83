"""The tropical hull of a set of trees, tabulated so that the distance to it is quick to update.

The projection of a tree x on the hull is max_v (v - overshoot of v), over the vertices v. A
vertex's *overshoot* is max(v - x): how far it must be lowered to lie nowhere above x. That is the
maximum, over the nodes of x, of the vertex's diameter in the node's clade minus the node's height.
So it takes O(m) for m taxa, and a move that changes few nodes changes few terms.

The *residual* at a node is how far the projection lies below it, for the worst pair of taxa that
meet there. The distance from x to the hull is the largest residual.

Heights are integers on a fine grid, with the root at 0. That makes ties exact, and fits twice as
many vertices in a SIMD register.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.memory import require_memory
from tropcli.methods.sampling.treespace._projection import ROW_MULTIPLE, Projection, aligned_rows
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.compact import CompactTrees

# The longest span of a tree, in grid units. The kernels add up to 30 such lengths in 32 bits.
GRID = 1 << 26


def spans(trees: CompactTrees) -> Floats:
    """Return the height of each tree's root above its lowest node."""
    return np.ptp(trees.gaps, axis=1)


def on_grid(trees: CompactTrees, unit: float) -> CompactTrees:
    """Return the trees with their heights in whole units, and their roots at 0."""
    return trees.with_gaps(np.round((trees.gaps - trees.gaps.max(axis=1, keepdims=True)) / unit))


def distinct(trees: CompactTrees) -> tuple[Ints, Ints]:
    """Return the row of each different tree, and for every row which of those it equals."""
    links = trees.links
    by_pair = links.pairs.argsort(axis=1)
    keys = np.hstack([np.take_along_axis(part, by_pair, 1) for part in links[2:]])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


@dataclass(frozen=True, eq=False)
class Hull:
    """The vertices of a hull, in the tables that `Projection` reads."""

    table: Any
    """The height of each pair of taxa (row) in each vertex. The first vertex pads the rows."""
    gaps: Any
    """Each vertex's gaps, with an infinite one at either end."""
    places: Any
    """The position of each taxon in each vertex's leaf order."""
    prefixes: Any
    """The first 0, 1, ..., m taxa of each vertex's leaf order, as bit sets."""

    @classmethod
    def of(cls, vertices: CompactTrees) -> "Hull":
        """Tabulate trees that are on the grid."""
        (n, pairs), m = vertices.shape, vertices.m
        width, words = padded(n), -(-m // 64)
        require_memory(4 * pairs * width + 8 * n * m * words, f"the hull of {n:,} trees")
        table = aligned_rows(pairs, width)
        for part in blocks(n, pairs):
            table[:, part] = np.asarray(vertices[part]).T
        table[:, n:] = table[:, :1]
        gaps = np.full((n, m + 1), np.iinfo(np.intc).max, np.intc)
        gaps[:, 1:m] = vertices.gaps
        word, bit = np.divmod(vertices.order, 64)
        members = np.zeros((n, m + 1, words), np.uint64)
        members[np.arange(n)[:, None], np.arange(1, m + 1), word] = 1 << bit.astype(np.uint64)
        places = vertices.order.argsort(axis=1).astype(np.intc)
        return cls(table, gaps, places, members.cumsum(axis=1, out=members))

    def __len__(self) -> int:
        return len(self.gaps)

    def distances(self, trees: CompactTrees, left_out: Ints | None = None) -> Ints:
        """Return the distance from each tree on the grid to the hull.

        Each row of `left_out` lists the vertices to do without, for that tree. A tree for which
        none remain is as far away as two of the vertices can be from each other.
        """
        omitted = np.empty((len(trees), 0), np.intp) if left_out is None else left_out
        taxa = np.arange(trees.m, dtype=np.intc)

        def measure(part: slice) -> Ints:
            projection = Projection(self, taxa)
            return projection.distances(trees.order[part], trees.gaps[part], omitted[part])

        parts = blocks(len(trees), len(self), 16 * SMALL_BLOCK)
        found = np.concatenate(list(parallel_map(measure, parts, "Measuring distances")))
        return found if left_out is None else found.clip(max=2 * GRID)


def padded(n: int) -> int:
    """Return the length of a row of the tables, for `n` vertices."""
    return -(-n // ROW_MULTIPLE) * ROW_MULTIPLE
