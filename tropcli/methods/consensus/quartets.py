"""How the genes' quartets agree with a tree: around each branch, and over all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tropcli.arrays import Bools, Floats
from tropcli.methods.consensus._quartets import QuartetCounter
from tropcli.runtime import parallel_map
from tropcli.trees.topology import Layout
from tropcli.trees.treeset import TreeSet

Run = tuple[int, int]
_NO_TAXA = 0, 0
# A branch shorter than this share of its tree's mean branch has no substitution behind it: the
# tree search only guessed it. Higher would drop real but short branches too.
_NO_SIGNAL = 1e-3
# What a quartet counts for if only such branches resolve it. The search's guess beats a coin's.
_GUESS_WEIGHT = 0.25


def weak_branches(genes: TreeSet) -> Bools:
    """Which nodes have an inner branch of next to no length above them."""
    means = np.add.reduceat(genes.lengths, genes.offsets[:-1]) / np.diff(genes.offsets)
    return (genes.tips < 0) & (genes.lengths < _NO_SIGNAL * means[genes.tree_of_node])


def pairings(genes: TreeSet, layout: Layout, nodes: Sequence[int]) -> Floats:
    """For the branch above each node of a binary tree, the quartets for it and for its two rivals.

    With subtrees A, B, C, D around it, those are AB|CD, AC|BD and AD|BC. Those that rest on a
    gene's weak branches count for less.
    """
    runs = np.array([layout.around(node) for node in nodes]).reshape(-1, 4, 2).astype(np.intp)
    # Turning the four by an exclusive or keeps which pairings are which.
    largest = np.diff(runs)[:, :, 0].argmax(axis=1)
    smaller = np.take_along_axis(runs, (largest[:, None] ^ [1, 2, 3])[:, :, None], axis=1)

    def count(part: TreeSet) -> Floats:
        weak = weak_branches(part)
        firm = QuartetCounter(part, layout.order, weak).pairings(part.weights, smaller)
        if not weak.any():
            return firm
        every = QuartetCounter(part, layout.order, np.zeros_like(weak)).pairings(
            part.weights, smaller
        )
        return firm + _GUESS_WEIGHT * (every - firm)

    return np.asarray(sum(parallel_map(count, genes.parts(), "Counting quartets")))


def quartet_share(genes: TreeSet, layout: Layout) -> float:
    """The share of all the genes' quartets that the tree has too. NaN if there are none.

    The path between a quartet's two pairs has one branch more than it has inner nodes. So count
    the quartets that each branch separates, less those that each node does.
    """
    m, signs = layout.m, []
    beside_rest: list[list[Run]] = []
    beside_run: list[list[Run]] = []
    for node in layout.branches:
        start, stop = layout.run(node)
        smaller = (start, stop) if 2 * (stop - start) <= m else (stop, start + m)
        beside_rest.append([smaller, _NO_TAXA, _NO_TAXA])
        signs.append(1)
    for node in range(m, layout.root + 1):
        *light, (first, last) = sorted(layout.subtrees_at(node), key=lambda run: run[1] - run[0])
        light = [run for run in light if run[1] - run[0] > 1]
        beside_run += [[a, b, _NO_TAXA] for a, b in combinations(light, 2)]
        for start, stop in light:
            before = _between(last, start, m)
            after = _between(stop, first, m)
            beside_rest.append([(start, stop), before, after])
            signs.append(-1)
    with_rest, with_run = (
        np.array(r, np.intp).reshape(-1, 3, 2) for r in (beside_rest, beside_run)
    )

    def count(part: TreeSet) -> Floats:
        counter = QuartetCounter(part, layout.order, np.zeros(len(part.tips), bool))
        shared = counter.separated(part.weights, with_rest, 3) @ np.array(signs, float)
        shared -= counter.separated(part.weights, with_run, 1).sum()
        n = part.present.sum(axis=1).astype(float)
        return np.array([shared, part.weights @ (n * (n - 1) * (n - 2) * (n - 3) / 24)])

    shared, total = np.sum(list(parallel_map(count, genes.parts(), "Counting quartets")), axis=0)
    return float(shared / total) if total else float("nan")


def _between(start: int, stop: int, m: int) -> Run:
    """The run from one place to another, round the circle."""
    return start % m, start % m + (stop - start) % m
