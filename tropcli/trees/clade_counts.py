"""Counts the trees that contain each clade, allowing for the taxa that each tree lacks."""

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.trees.splits import (
    Splits,
    below,
    clades_of,
    look_up,
    split_hash,
    splits_of,
    taxa_below,
    taxon_keys,
)
from tropcli.trees.treeset import TreeSet


class CladeCounts:
    """The distinct clades of a set of trees, numbered from 0.

    Unless the trees are `rooted`, a clade is the smaller side of a bipartition, so that moving a
    root changes nothing.
    """

    def __init__(self, trees: TreeSet, rooted: bool) -> None:
        self.trees, self.rooted, self.present = trees, rooted, trees.present
        self._keys = taxon_keys(len(trees.names))
        sums = below(trees, self._keys)
        self._whole = sums[trees.offsets[:-1]]
        self._hashes = sums if rooted else split_hash(sums, self._whole[trees.tree_of_node])
        found = clades_of(trees) if rooted else splits_of(trees)
        rows, nodes = found.trees, found.nodes
        sizes = below(trees, np.ones(len(trees.names), np.uint64))[nodes].astype(np.intp)
        others = self.present.sum(axis=1)[rows] - sizes
        side, rest = sums[nodes], self._whole[rows] - sums[nodes]
        flip = ((others < sizes) | ((others == sizes) & (rest < side))) & (not rooted)
        self._clades = Splits(np.where(flip, rest, side), rows, nodes)
        distinct, which = self._clades.distinct
        example = np.zeros(len(distinct), np.intp)
        example[which] = np.arange(len(nodes))
        self._examples = rows[example], nodes[example], flip[example]
        self.sizes = np.where(flip, others, sizes)[example]
        """The number of taxa in each clade."""

    def occurrences(self, chosen: Bools) -> Floats:
        """Count, for every clade, the chosen trees that have it with all of its taxa."""
        return self._clades.tally(chosen)

    def members(self, clades: Ints) -> Bools:
        """Return a matrix of these clades by taxa."""
        members = np.zeros((len(clades), len(self._keys)), bool)
        for taxa, row, node, flip in zip(members, *(x[clades] for x in self._examples)):
            taxa[taxa_below(self.trees, row, node)] = True
            taxa ^= self.present[row] & flip
        return members

    def states(self, members: Bools) -> Floats:
        """Return a matrix of clades by trees: 1 if the tree has the clade, and 0 if it does not.

        The clade is restricted to the tree's taxa. The state is NaN unless the tree
        has most of the clade's taxa and could have been resolved without the clade.
        """
        from scipy.sparse import csr_matrix

        matrix = csr_matrix(members).astype(np.uint64)
        rows = slice(1 if self.present.all() else None)  # one complete tree stands for all
        present = np.ascontiguousarray(self.present[rows].T, np.uint64)
        sizes, sums = matrix @ present, matrix @ (present * self._keys[:, None])
        wanted = sums if self.rooted else split_hash(sums, self._whole[rows])
        wanted = np.broadcast_to(wanted, (len(members), len(self.trees)))
        found = look_up(self.trees, self._hashes, np.ones(len(self._hashes)), wanted.T).T == 1
        able = (sizes >= 2) & (present.sum(axis=0) - sizes >= (1 if self.rooted else 2))
        able &= 2 * sizes.astype(np.intp) > members.sum(axis=1)[:, None]
        return np.where(able, found, np.nan)
