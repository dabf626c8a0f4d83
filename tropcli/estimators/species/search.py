"""The search for the unrooted species tree, from its starting tree to its last polytomy."""

from dataclasses import replace

import numpy as np

from tropcli.arrays import Ints
from tropcli.estimators.species.joining import Start
from tropcli.estimators.species.regrafting import QuartetScores, regraft
from tropcli.estimators.species.voting import vote
from tropcli.estimators.species.weights import ROUNDING
from tropcli.trees.splits import Hashes, split_hash, taxon_keys
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.topology import Layout, Unrooted, reattach, rooted
from tropcli.trees.treeset import TreeSet


def search(genes: TreeSet, start: Start) -> Unrooted:
    """Improve the starting tree, and contract each branch that the genes cannot decide."""
    if len(genes.names) < 4:
        return start.neighbours
    # The search sees the taxa in the order of their ranks, and so never depends on their names.
    ranked = replace(genes, tips=np.append(start.ranks, -1).astype(np.intc)[genes.tips])
    neighbours = _renumbered(start.neighbours, start.ranks)
    fixed = _renumbered_majority(genes.names, start)
    scores = QuartetScores(ranked)
    neighbours = vote(ranked, regraft(scores, neighbours, fixed), fixed)
    return _renumbered(_without_undecided(scores, neighbours), np.argsort(start.ranks))


def resolved(genes: TreeSet, tree: Unrooted) -> Unrooted:
    """Resolve a tree's polytomies as the genes' quartets prefer, and keep all its branches."""
    if max(map(len, tree)) <= 3:
        return tree
    neighbours = [list(around) for around in tree]
    for node, around in enumerate(neighbours):  # new nodes are appended, and resolved in turn
        if len(around) > 3:
            moved, around[2:] = around[2:], [len(neighbours)]
            for other in moved:
                reattach(neighbours, other, node, len(neighbours))
            neighbours.append([*moved, node])
    return regraft(QuartetScores(genes), neighbours, Layout(rooted(genes.names, tree)[0]).splits())


def _renumbered(neighbours: Unrooted, numbers: Ints) -> Unrooted:
    """Give each taxon its new number. Internal nodes keep theirs."""
    new = [*numbers.tolist(), *range(len(numbers), len(neighbours))]
    result: Unrooted = [[] for _ in neighbours]
    for node, around in enumerate(neighbours):
        result[new[node]] = sorted(new[other] for other in around)
    return result


def _renumbered_majority(taxa: tuple[str, ...], start: Start) -> Hashes:
    """Return the hashes that the majority bipartitions have once taxa are numbered by rank."""
    layout = Layout(rooted(taxa, start.neighbours)[0])
    clades = layout.clades(taxon_keys(len(taxa))[start.ranks])
    return split_hash(clades, clades[-1:])[np.isin(layout.splits(), start.majority)]


def _without_undecided(scores: QuartetScores, neighbours: Unrooted) -> Unrooted:
    """Contract the branches that have no quartet weight, or just as much as an alternative."""
    sides = Subtrees(scores.genes.names, neighbours)
    internal = (sides.halves[:, 0] >= 0) & (sides.halves[sides.opposite, 0] >= 0)
    branches = np.flatnonzero(internal & (np.arange(len(internal)) < sides.opposite))
    own, *others = scores.of_entering(sides, sides.halves[sides.opposite[branches], 0], branches).T
    undecided = branches[(own == 0) | (np.abs(own - np.maximum(*others)) <= ROUNDING * own)]
    neighbours = [list(around) for around in neighbours]
    # Sides are numbered from the tips upward, so each upper node is still there when it is needed.
    for lower, upper in zip(
        sides.top[undecided].tolist(), sides.top[sides.opposite[undecided]].tolist()
    ):
        neighbours[upper].remove(lower)
        neighbours[lower].remove(upper)
        for node in neighbours[lower]:
            reattach(neighbours, node, lower, upper)
        neighbours[upper] += neighbours[lower]
        neighbours[lower] = []
    return neighbours
