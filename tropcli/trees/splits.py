"""The bipartitions (splits) of unrooted trees, as 64-bit hashes.

Each taxon has a fixed random key, and the hash of a set of taxa is the sum of its keys modulo 2^64.
Two different sets have the same hash with probability 2^-64, so bipartitions are compared in
constant time whatever their size.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Bools, Floats, Ints
from tropcli.trees._splits import find_last, sum_above, sum_below
from tropcli.trees.treeset import TreeSet

Hashes = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Splits:
    """The internal branches of a set of trees, with one array element for each, tree by tree.

    Everything that counts splits or clades counts them here.
    """

    hashes: Hashes
    trees: Ints
    nodes: Ints
    """The node below each branch, as an index into the nodes of the whole set."""

    @cached_property
    def distinct(self) -> tuple[Hashes, Ints]:
        """The distinct hashes, sorted, and which of them each branch has."""
        return np.unique(self.hashes, return_inverse=True)

    def tally(self, weights: Floats | Bools) -> Floats:
        """Return the total weight of the trees that have each of the `distinct` hashes."""
        hashes, which = self.distinct
        return np.bincount(which, weights[self.trees], len(hashes)).astype(float)

    def weight_of(self, wanted: Hashes, weights: Floats, values: Floats | None = None) -> Floats:
        """Sum the weights of the trees that have each `wanted` hash. These must be sorted.

        With `values`, which has one element a node, each weight is multiplied by its node's value.
        """
        place = np.searchsorted(wanted, self.hashes)
        found = np.append(wanted, np.uint64(0))[place] == self.hashes
        terms = weights[self.trees[found]] * (1 if values is None else values[self.nodes[found]])
        return np.bincount(place[found], terms, len(wanted)).astype(float)


def taxon_keys(m: int) -> Hashes:
    """Return the random keys of m taxa, which are the same on every call."""
    return np.random.default_rng(0).integers(1 << 64, size=m, dtype=np.uint64)


def split_hash(side: Hashes, whole: Hashes) -> Hashes:
    """Return the hash of the bipartition of `whole` with this side. Either side gives the same."""
    return np.minimum(side, whole - side) + whole * np.uint64(2)


def scrambled(hashes: Hashes) -> Hashes:
    """Mix the bits, so that a sum over several sets depends on how their union is divided."""
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        hashes = (hashes ^ (hashes >> np.uint64(shift))) * np.uint64(factor)
    return hashes ^ (hashes >> np.uint64(31))


def below(trees: TreeSet, values: Hashes) -> Hashes:
    """Return for each node the sum of `values`, one per taxon, over the tips below it."""
    sums = np.append(values, np.uint64(0))[trees.tips]
    sum_below(trees.offsets, trees.parents, sums)
    return sums


def above(trees: TreeSet, values: Floats | Bools) -> Floats:
    """Return for each node the sum of its own value and those of its ancestors."""
    sums = np.array(values, float)
    sum_above(trees.offsets, trees.parents, sums)
    return sums


def clades_of(trees: TreeSet) -> Splits:
    """Return the clades of rooted trees: one for each internal node other than the root."""
    nodes = np.flatnonzero((trees.tips < 0) & (trees.parents >= 0))
    return Splits(
        below(trees, taxon_keys(len(trees.names)))[nodes], trees.tree_of_node[nodes], nodes
    )


def splits_of(trees: TreeSet) -> Splits:
    """Return the non-trivial bipartitions of the trees, which must have no one-child nodes.

    The two branches at a bifurcating root count as one bipartition.
    """
    m, tree = len(trees.names), trees.tree_of_node
    sums = below(trees, taxon_keys(m))
    sizes = below(trees, np.ones(m, np.uint64)).astype(np.intp)
    roots = trees.offsets[tree]
    inner = (sizes > 1) & (sizes < sizes[roots] - 1)
    inner[trees.offsets[:-1][trees.has_bifurcating_root] + 1] = False
    nodes = np.flatnonzero(inner)
    return Splits(split_hash(sums[nodes], sums[roots[nodes]]), tree[nodes], nodes)


def count_splits(trees: TreeSet, wanted: Hashes, rooted: bool) -> Floats:
    """Sum the weights of the trees that have each of the sorted splits, or `rooted` clades."""
    find = clades_of if rooted else splits_of
    return np.sum([find(part).weight_of(wanted, part.weights) for part in trees.parts()], axis=0)


def taxa_below(trees: TreeSet, row: int, node: int) -> Ints:
    """List the taxa below a node of one tree. The node is an index into those of the whole set."""
    tree = trees.take(slice(row, row + 1))
    inside = above(tree, np.arange(len(tree.tips)) == node - trees.offsets[row]) > 0
    return tree.tips[inside & (tree.tips >= 0)].astype(np.intp)


def node_splits(trees: TreeSet) -> Hashes:
    """Return the hash of the bipartition above every node, on the taxa of its own tree."""
    sums = below(trees, taxon_keys(len(trees.names)))
    return split_hash(sums, sums[trees.offsets[trees.tree_of_node]])


def has_split(trees: TreeSet, taxa: Ints) -> Bools:
    """Say which trees have a branch between those of these taxa that they have, and the rest."""
    keys, present = taxon_keys(len(trees.names)), trees.present
    wanted = split_hash(present[:, taxa] @ keys[taxa], present @ keys)
    return find_last(trees.offsets, node_splits(trees), wanted[:, None])[:, 0] >= 0


def look_up(trees: TreeSet, hashes: Hashes, values: Floats, wanted: Hashes) -> Floats:
    """For each tree (row) and `wanted` hash (column), give the value of the last node with it.

    `hashes` and `values` have one element a node. Where there is no such node, the result is NaN.
    """
    return np.append(values, np.nan)[find_last(trees.offsets, hashes, wanted)]
