"""The last step of the search: each gene votes on each branch, with the taxa nearest to it.

In the total quartet weight, the genes with most taxa outvote the others, and most quartets around a
deep branch are of distant taxa that say little about it. Here every decisive gene has one vote.
"""

import numpy as np

from tropcli.arrays import Floats
from tropcli.estimators.species.weights import ROUNDING, SETTINGS, weigh_quartets
from tropcli.trees.splits import Hashes
from tropcli.trees.topology import Layout, Unrooted, reattach, rooted
from tropcli.trees.treeset import TreeSet

Branch = tuple[int, int]


def vote(genes: TreeSet, start: Unrooted, fixed: Hashes) -> Unrooted:
    """Make the NNIs that the genes vote for, until none is left or a topology recurs.

    The votes at one branch depend on the branches around it, so there is no single objective that
    increases at every step.
    """
    neighbours, m = [list(around) for around in start], len(genes.names)
    enough = SETTINGS.neighbours * m * len(genes) / np.count_nonzero(genes.tips >= 0)
    stale, seen = set(range(m, len(neighbours))), set()
    while stale:
        tree, was = rooted(genes.names, neighbours)
        layout = Layout(tree)
        splits = layout.splits()
        if (topology := np.sort(splits).tobytes()) in seen:
            break
        seen.add(topology)
        free = ~np.isin(splits, fixed)
        branches = [
            (was[node], was[layout.parents[node]]) for node in layout.branches if free[node]
        ]
        branches = [branch for branch in branches if not stale.isdisjoint(branch)]
        votes = _votes(genes, neighbours, branches, enough)
        gains = votes.max(axis=1) - votes[:, 0] * (1 + ROUNDING)
        changed: set[int] = set()
        for i in np.argsort(-np.float32(gains), kind="stable")[: np.count_nonzero(gains > 0)]:
            if changed.isdisjoint(branches[i]):
                _interchange(neighbours, branches[i], int(np.float32(votes[i]).argmax()))
                changed.update(branches[i])
        stale = changed.union(*(neighbours[node] for node in changed))
    return neighbours


def _around(neighbours: Unrooted, branch: Branch) -> list[Branch]:
    """List the four subtrees around a branch, each as its top node and the node it hangs from."""
    return [(top, end) for end in branch for top in neighbours[end] if top not in branch]


def _votes(genes: TreeSet, neighbours: Unrooted, branches: list[Branch], enough: float) -> Floats:
    """Sum the genes' votes for each branch and for its two alternatives."""
    sets, distances = [], []
    for branch in branches:
        four = [_nearest_taxa(neighbours, top, enough) for top in _around(neighbours, branch)]
        sets.append([np.array(list(group)) for group in four])
        distances += [distance for group in four for distance in group.values()]
    votes, first = np.zeros((len(sets), len(genes), 3), np.float32), 0
    nearness = SETTINGS.nearness ** -np.array(distances, float)
    for part, found in weigh_quartets(genes, sets, True, nearness):
        possible = np.where(found[..., 3:] > 0, found[..., 3:], 1)
        votes[:, first : first + len(part)] = (found[..., :3] / possible).swapaxes(0, 1)
        first += len(part)
    return np.reshape([_limited_sum(each.astype(float), genes.weights) for each in votes], (-1, 3))


def _limited_sum(votes: Floats, weights: Floats) -> Floats:
    """Sum the genes' votes at one branch, after scaling down the heaviest."""
    totals = votes.sum(axis=1)
    if not len(ranked := np.sort(totals[(totals > 0) & (weights > 0)])):
        return np.zeros(3)
    limit = ranked[int(SETTINGS.vote_quantile * len(ranked))]
    return (weights * limit / np.maximum(totals, limit)) @ votes


def _nearest_taxa(neighbours: Unrooted, subtree: Branch, enough: float) -> dict[int, int]:
    """Go down a subtree level by level until there are `enough` taxa. Return each one's level."""
    found: dict[int, int] = {}
    level, depth = [subtree], 0
    while level and len(found) < enough:
        found |= {node: depth for node, _ in level if len(neighbours[node]) == 1}
        level = [(below, node) for node, up in level for below in neighbours[node] if below != up]
        depth += 1
    return found


def _interchange(neighbours: Unrooted, branch: Branch, resolution: int) -> None:
    """Turn AB|CD into AC|BD if `resolution` is 1, or into AD|BC if it is 2."""
    subtrees = _around(neighbours, branch)
    (leaving, near), (coming, far) = subtrees[1], subtrees[1 + resolution]
    reattach(neighbours, near, leaving, coming)
    reattach(neighbours, far, coming, leaving)
    reattach(neighbours, leaving, near, far)
    reattach(neighbours, coming, far, near)
