"""The ages that a set of prepared trees gives to the nodes of another tree."""

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians, weighted_quantiles
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.vectors import Vectors, rows_of

# A gene's age for a node is the median over so many pairs of taxa that part there. All agree where
# the gene has the clade; elsewhere more pairs are steadier, and slower.
_PAIRS = 15
_MEDIAN_AND_RANGE = 0.5, 0.025, 0.975


def node_ages(data: Vectors, tree: Tree) -> Floats:
    """For each clade, the median and the 95% range of the age that separates its children.

    Imputed taxa have no say. A node that no tree can date gets NaN.
    """
    rows, (a, b) = rows_of(data), _pairs(Layout(tree))

    def ages(part: slice) -> Floats:
        chosen = np.arange(part.start, part.stop)
        values, present = rows.at(chosen, a, b), rows.present(chosen)
        values = from_log(values) if data.logged else values
        values = np.where(present[:, a] & present[:, b], values / 2, np.nan)
        return coordinate_medians(values.reshape(-1, _PAIRS).T).reshape(len(chosen), -1)

    parts = blocks(len(data), len(a))
    each = np.concatenate(list(parallel_map(ages, parts, "Dating nodes")))
    return weighted_quantiles(each, rows.weights, _MEDIAN_AND_RANGE)


def with_ages(tree: Tree, inner: Floats, trust: Floats, tips: Floats) -> Tree:
    """The tree with these ages of its clades and tips, but with no child older than its parent.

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


def _pairs(layout: Layout) -> tuple[Ints, Ints]:
    """For each inner node, pairs of taxa from different children, spread evenly over its clade."""
    spread = (np.arange(_PAIRS) + 0.5) / _PAIRS
    shuffled = spread[np.arange(_PAIRS) * 4 % _PAIRS]
    first, second = [], []
    for node in range(layout.m, layout.root + 1):
        start, stop = layout.run(node)
        children = list(layout.tree.children[node])
        starts, stops = layout.start[children], layout.stop[children]
        places = start + (spread * (stop - start)).astype(np.intp)
        child = np.searchsorted(stops, places, side="right")
        size = (stops - starts)[child]
        others = start + (shuffled * (stop - start - size)).astype(np.intp)
        first.append(places)
        second.append(np.where(others >= starts[child], others + size, others))
    return layout.order[np.concatenate(first)], layout.order[np.concatenate(second)]
