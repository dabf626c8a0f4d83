"""ASTRAL's normalised quartet score: how many of the genes' quartets a tree has."""

from itertools import combinations

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.species._quartets import QuartetCounter
from tropcli.estimators.species.concordance import Restricted
from tropcli.runtime import parallel_map
from tropcli.trees.splits import below
from tropcli.trees.topology import Layout
from tropcli.trees.treeset import TreeSet

Run = tuple[int, int]
_NO_TAXA = 0, 0


def quartet_share(genes: TreeSet, layout: Layout) -> float:
    """Return the proportion of the genes' resolved quartets that the tree has too; NaN if none.

    The path between a quartet's two pairs has one branch more than it has inner nodes. So count
    the quartets that each branch separates, less those that each node does.
    """
    m, signs = layout.m, []
    beside_rest: list[list[Run]] = []
    beside_run: list[list[Run]] = []
    for node in layout.branches:
        beside_rest.append([layout.smaller_side(node), _NO_TAXA, _NO_TAXA])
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
        counter, view = QuartetCounter(part, layout.order), Restricted(part, layout)

        def separated(runs: Ints, other: int) -> Floats:
            """A gene that has the bipartition A|rest separates every pair in A from every other."""
            own, second, third = (view.sizes(runs[:, k]) for k in range(3))
            others = second if other == 1 else view.sizes(np.array([[0, m]])) - own - second - third
            contained = view.has(view.sums(runs[:, 0]))
            at_once = part.weights @ (
                contained * (own * (own - 1) / 2) * (others * (others - 1) / 2)
            )
            return at_once + counter.separated(part.weights, runs, other, ~contained)

        shared = separated(with_rest, 3) @ np.array(signs, float) - separated(with_run, 1).sum()
        return np.array([shared, part.weights @ _resolved_quartets(part)])

    shared, total = np.sum(list(parallel_map(count, genes.parts(), "Counting quartets")), axis=0)
    return float(shared / total) if total else float("nan")


def _resolved_quartets(genes: TreeSet) -> Floats:
    """Count each gene's quartets, less those whose tips lie in four directions from a polytomy."""
    sizes, tree = (
        below(genes, np.ones(len(genes.names), np.uint64)).astype(float),
        genes.tree_of_node,
    )
    n, lower = sizes[genes.offsets[:-1]], np.flatnonzero(genes.parents >= 0)
    upper = genes.offsets[tree[lower]] + genes.parents[lower]
    degrees = np.bincount(upper, minlength=len(sizes)) + (genes.parents >= 0)
    # Newton's identities give the sum over sets of four directions from the sums of powers.
    p1, p2, p3, p4 = (
        (np.bincount(upper, sizes[lower] ** k, len(sizes)) + (n[tree] - sizes) ** k)[degrees > 3]
        for k in range(1, 5)
    )
    stars = (p1**4 - 6 * p1**2 * p2 + 3 * p2**2 + 8 * p1 * p3 - 6 * p4) / 24
    return n * (n - 1) * (n - 2) * (n - 3) / 24 - np.bincount(tree[degrees > 3], stars, len(genes))


def _between(start: int, stop: int, m: int) -> Run:
    """Return the range of the circular leaf order from one position to another."""
    return start % m, start % m + (stop - start) % m
