"""The two things that can be prepared: trees as they were written, and rows of numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class TreeSet:
    """Many trees in a few flat arrays, at 16 bytes a node.

    Tree i is the nodes ``offsets[i]:offsets[i + 1]``, each after its parent.
    """

    names: tuple[str, ...]
    offsets: Ints
    parents: NDArray[np.intc]
    """Counted from the tree's first node, which is its root and has -1."""
    lengths: Floats
    """Of the branch above each node; NaN where none was given."""
    tips: NDArray[np.intc]
    """Each tip's place in `names`; -1 for an inner node."""
    rooted: Bools
    """Which trees are marked ``[&R]``."""

    def __len__(self) -> int:
        return len(self.rooted)

    def tips_of(self, rows: Ints) -> NDArray[np.intc]:
        """The tips of these trees, one tree after another."""
        starts, sizes = self.offsets[rows], self.offsets[rows + 1] - self.offsets[rows]
        tips = self.tips[np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())]
        return tips[tips >= 0]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of distances between the taxa in `names`, or plain points if there are none."""

    values: Floats
    """In condensed order. NaN where a row lacks one of the pair."""
    names: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    """The names of plain points' coordinates, if they have any."""

    def __len__(self) -> int:
        return len(self.values)
