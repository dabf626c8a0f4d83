"""The summary topology of a posterior sample: the tree of greatest clade credibility.

A tree's credibility is the product of its clades' posterior probabilities. Among all trees that can
be assembled from the sampled clades and their sampled divisions into subclades, dynamic programming
finds the most credible one. This is HIPSTR (Baele et al. 2025). The result need not have been
sampled itself, but each of its nodes was.
"""

from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.runtime import parallel_map
from tropcli.trees.splits import Hashes, below, scrambled, taxon_keys
from tropcli.trees.topology import tree_from_parents
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet

# Between equally credible trees, the one whose divisions were sampled more often is preferred.
_TIE_BREAK = 1e-9


class _Divisions(NamedTuple):
    """Distinct ways in which clades divide, with one array element a division."""

    keys: Hashes
    clades: Hashes
    sizes: Ints
    weights: Floats
    """The total weight of the trees that have the division."""
    child_keys: Hashes
    """With one element a subclade: the key of the division that it belongs to."""
    children: Hashes


def most_credible_tree(sample: TreeSet, rooted: bool) -> Tree:
    """Return the tree of greatest clade credibility. Every tree must have every taxon.

    Unrooted trees are treated as rooted on the first taxon, and so is the result. Another taxon
    would give the same unrooted tree.
    """
    parts = list(parallel_map(lambda p: _divisions(p, rooted), sample.parts(), "Counting clades"))
    found = _merged(parts)
    m, total = len(sample.names), sample.weights.sum()
    tip_keys = taxon_keys(m)
    clades = np.union1d(found.clades, tip_keys)
    clade_of = np.searchsorted(clades, found.clades)
    division_of = np.searchsorted(found.keys, found.child_keys)
    child = np.searchsorted(clades, found.children)

    # A polytomy has fewer clades to multiply, which alone must not make it the most credible. So
    # each resolution that it lacks is charged with the frequency of the polytomy itself.
    lacking = np.bincount(division_of) - 2
    scores = np.log(np.bincount(clade_of, found.weights)[clade_of] / total)
    scores += (lacking + _TIE_BREAK) * np.log(found.weights / total)

    best, choice = np.zeros(len(clades)), np.full(len(clades), -1)
    by_size = np.argsort(found.sizes[division_of], kind="stable")
    steps = np.flatnonzero(np.diff(found.sizes[division_of[by_size]])) + 1
    for edges in np.split(by_size, steps):  # all subclades are smaller, so they have been solved
        np.add.at(scores, division_of[edges], best[child[edges]])
        divisions = np.unique(division_of[edges])
        rising = divisions[np.argsort(scores[divisions], kind="stable")][::-1]
        solved, first = np.unique(clade_of[rising], return_index=True)
        choice[solved], best[solved] = rising[first], scores[rising[first]]

    taxon_of = dict(zip(np.searchsorted(clades, tip_keys).tolist(), range(m)))
    parents = [-1] * m
    if not rooted:
        parents += [-1]
        parents[0] = m
    todo = [(int(clade_of[found.sizes.argmax()]), parents[0])]
    for clade, parent in todo:
        if clade in taxon_of:
            parents[taxon_of[clade]] = parent
        else:
            start, stop = np.searchsorted(division_of, [choice[clade], choice[clade] + 1])
            todo += [(subclade, len(parents)) for subclade in child[start:stop].tolist()]
            parents.append(parent)
    return tree_from_parents(sample.names, parents)[0]


def _divisions(trees: TreeSet, rooted: bool) -> _Divisions:
    """List the division at each internal node. For unrooted trees, look away from taxon 0."""
    m, tree = len(trees.names), trees.tree_of_node
    keys = taxon_keys(m)
    sums, sizes = below(trees, keys), below(trees, np.ones(m, np.uint64)).astype(np.intp)
    lower = np.flatnonzero((trees.parents >= 0) & (trees.weights[tree] > 0))
    owner = trees.offsets[tree[lower]] + trees.parents[lower]
    children, child_sizes = sums[lower], sizes[lower]
    if not rooted:  # reverse each branch between the root and taxon 0
        reverse = below(trees, (np.arange(m) == 0).astype(np.uint64))[lower] > 0
        owner = np.where(reverse, lower, owner)
        children = np.where(reverse, keys.sum(keepdims=True) - children, children)
        child_sizes = np.where(reverse, m - child_sizes, child_sizes)
    n = len(sums)
    clades, node_keys = np.zeros((2, n), np.uint64)
    np.add.at(clades, owner, children)
    np.add.at(node_keys, owner, scrambled(children))
    nodes = np.flatnonzero(np.bincount(owner, minlength=n) > 1)
    distinct, first, which = np.unique(node_keys[nodes], return_index=True, return_inverse=True)
    examples = np.zeros(n, bool)
    examples[nodes[first]] = True
    return _Divisions(
        keys=distinct,
        clades=clades[nodes[first]],
        sizes=np.bincount(owner, child_sizes, n)[nodes[first]].astype(np.intp),
        weights=np.bincount(which, trees.weights[tree[nodes]]).astype(float),
        child_keys=node_keys[owner[examples[owner]]],
        children=children[examples[owner]],
    )


def _merged(parts: list[_Divisions]) -> _Divisions:
    """Pool the divisions of several blocks of trees. Keys and subclades come out sorted by key."""
    keys, clades, sizes, weights, child_keys, children = map(np.concatenate, zip(*parts))
    distinct, first, which = np.unique(keys, return_index=True, return_inverse=True)
    once = np.unique(child_keys + children, return_index=True)[1]
    once = once[np.argsort(child_keys[once], kind="stable")]
    totals = np.bincount(which, weights).astype(float)
    return _Divisions(
        distinct, clades[first], sizes[first], totals, child_keys[once], children[once]
    )
