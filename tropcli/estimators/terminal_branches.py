"""The terminal branches of each gene, relative to the rest of it and to those of other genes."""

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.trees.treeset import TreeSet

# A terminal branch is long if, relative to the rest of its tree, it is this many times the taxon's
# median. A lower ratio would include ordinary variation in rate.
_LONG_RATIO = 10


def long_terminal_branches(trees: TreeSet) -> Ints:
    """Return each gene's taxon with an extremely long terminal branch, or -1 if it has none.

    The branch must also be the longest in its tree.
    """
    lengths, gene = trees.unrooted_lengths(), trees.tree_of_node
    longest = lengths >= np.fmax.reduceat(lengths, trees.offsets[:-1])[gene]
    relative, long = relative_terminal_branches(trees), np.full(len(trees), -1)
    for taxon in np.unique(trees.tips[(trees.tips >= 0) & longest]).tolist():
        own, rows = relative[:, taxon], gene[longest & (trees.tips == taxon)]
        if (own > 0).any():
            long[rows[own[rows] > _LONG_RATIO * np.median(own[own > 0])]] = taxon
    return long


def relative_terminal_branches(trees: TreeSet) -> Floats:
    """Return a matrix of trees by taxa: each terminal branch over the rest of its tree's length."""
    lengths, gene, tips = trees.unrooted_lengths(), trees.tree_of_node, trees.tips >= 0
    totals = np.bincount(gene, np.nan_to_num(trees.lengths) * (trees.parents >= 0))[gene]
    relative = np.full((len(trees), len(trees.names)), np.nan)
    relative[gene[tips], trees.tips[tips]] = (lengths / np.fmax(totals - lengths, 1e-300))[tips]
    return relative
