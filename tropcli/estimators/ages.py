"""The ages that a set of dated trees gives to the nodes of another tree.

A clade's age is that of the most recent common ancestor (MRCA) of all its taxa.
"""

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.medians import coordinate_medians, weighted_quantiles
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.splits import look_up, sum_below, taxon_keys
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import Vectors, rows_of, unlogged_compact

MEDIAN_AND_RANGE = 0.5, 0.025, 0.975
# A gene that lacks a clade dates it by the median over this many pairs of taxa that diverge there.
# More pairs give a steadier age, and take longer.
_PAIRS = 15

_AGE_UNITS = {
    "none": "Node height, in the units of the input trees",
    "mean": "Relative age (the mean distance between taxa is 1)",
    "log": "Relative age (the mean distance between taxa is 1)",
    "quantile": "Relative age (the mean distance between taxa is about 1)",
    "max": "Relative age (the greatest distance between taxa is 1)",
}


def age_unit(data: Vectors, timed: bool) -> str:
    """Name the unit of the ages in the data. `timed` says whether the input trees are dated."""
    if timed:
        return "Time before the youngest tip"
    return _AGE_UNITS[rows_of(data).scale]


def node_ages(data: Vectors, genes: TreeSet, tree: Tree) -> Floats:
    """Return the median and the 95% range, over the genes, of the age of each clade of `tree`.

    A gene that has the clade gives the age of its MRCA. In any other gene one misplaced tip would
    set that age, so it gives the median age of the divergences between the clade's children.
    Imputed taxa are ignored, and a node that no gene can date gets NaN.

    Args:
        data: The dated genes.
        genes: The same genes as they were inferred.
        tree: The tree whose clades are dated.
    """
    rows, layout = rows_of(data), Layout(tree)
    a, b = _pairs(tree, genes.taxon_ranks())
    compact = unlogged_compact(data) if data.ultrametric else None

    def ages(part: slice) -> Floats:
        chosen = np.arange(part.start, part.stop)
        values, present = rows.at(chosen, a, b), rows.present(chosen)
        values = from_log(values) if data.logged else values
        values = np.where(present[:, a] & present[:, b], values / 2, np.nan)
        between = coordinate_medians(values.reshape(-1, _PAIRS).T).reshape(len(chosen), -1)
        if compact is None:
            return between
        trees = compact[part].tree_set(data.taxa)
        crown = clade_ages(trees, layout, present)[:, layout.m :]
        # Where the two agree but for rounding, the first has the digits of the input.
        return np.where(crown > between * (1 + 1e-9), crown, between)

    parts = blocks(len(data), layout.m, SMALL_BLOCK)
    each = np.concatenate(list(parallel_map(ages, parts, "Dating nodes")))
    return weighted_quantiles(each, rows.design.weights, MEDIAN_AND_RANGE)


def clade_ages(trees: TreeSet, layout: Layout, present: Bools) -> Floats:
    """Return the age of each node of `layout` (column) in each tree (row) that has its clade.

    The other elements are NaN. Only the taxa that are `present` in a tree count toward its clades.
    """
    keys, tree = present * taxon_keys(layout.m), trees.tree_of_node
    hashes = np.where(trees.tips >= 0, keys[tree, trees.tips], np.uint64(0))
    sum_below(trees.offsets, trees.parents, hashes)
    sums = np.pad(keys[:, layout.order].cumsum(axis=1), [(0, 0), (1, 0)])
    return look_up(trees, hashes, trees.heights(), sums[:, layout.stop] - sums[:, layout.start])


def with_ages(tree: Tree, inner: Floats, trust: Floats, tips: Floats) -> Tree:
    """Give the tree these ages of its clades and tips, with no child older than its parent.

    Nodes that are out of order share their mean age, weighted by `trust`: isotonic regression.
    """
    m, ages = len(tree.taxa), [*tips.tolist(), *inner.tolist()]
    weights = [0.0] * m + trust.tolist()
    pool = list(range(len(ages)))
    beneath: list[list[tuple[float, int]]] = [[] for _ in ages]  # pools below a pool, oldest first
    for node in range(m, len(ages)):
        heap = sorted((-ages[child], child) for child in tree.children[node] if child >= m)
        if np.isnan(ages[node]):
            ages[node] = max(ages[child] for child in tree.children[node])
        while heap and -heap[0][0] > ages[node]:
            other = heap.pop(0)[1]
            weights[node] += weights[other]
            ages[node] += (ages[other] - ages[node]) * weights[other] / weights[node]
            pool[other], heap = node, sorted(heap + beneath[other])
        beneath[node] = heap
    for node in reversed(range(m, len(ages))):
        ages[node] = ages[pool[node]]
    for node in range(m, len(ages)):  # a dated tip may be older still
        ages[node] = max(ages[node], *(ages[child] for child in tree.children[node]))
    return Tree(tree.taxa, tree.children, tuple(ages))


def _pairs(tree: Tree, ranks: Floats) -> tuple[Ints, Ints]:
    """For each internal node, choose pairs of taxa from different children, spread over its clade.

    Children are put in the order of their taxa's `ranks`, so the choice does not depend on names.
    """
    keys, children = [(1, rank) for rank in ranks.tolist()], list(tree.children)
    for node in range(len(keys), len(children)):
        children[node] = tuple(sorted(children[node], key=keys.__getitem__))
        sizes, totals = zip(*(keys[child] for child in children[node]))
        keys.append((sum(sizes), sum(totals)))
    layout = Layout(Tree(tree.taxa, tuple(children), tree.ages))
    spread = (np.arange(_PAIRS) + 0.5) / _PAIRS
    shuffled = spread[np.arange(_PAIRS) * 4 % _PAIRS]
    first, second = [], []
    for node in range(layout.m, layout.root + 1):
        start, stop = layout.run(node)
        starts, stops = layout.start[list(children[node])], layout.stop[list(children[node])]
        places = start + (spread * (stop - start)).astype(np.intp)
        child = np.searchsorted(stops, places, side="right")
        size = (stops - starts)[child]
        others = start + (shuffled * (stop - start - size)).astype(np.intp)
        first.append(places)
        second.append(np.where(others >= starts[child], others + size, others))
    return layout.order[np.concatenate(first)], layout.order[np.concatenate(second)]
