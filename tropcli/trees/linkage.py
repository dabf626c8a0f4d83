"""Detects trees that are not independent, such as neighbouring windows of a chromosome."""

import math

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.trees.compact import CompactTrees
from tropcli.trees.splits import splits_of
from tropcli.trees.treeset import TreeSet

# Linkage is looked for in this many trees at the start. More would see weaker linkage.
_MOST_TREES = 2000
# Neighbours are linked if they are more alike than distant trees by this many standard errors.
_STANDARD_ERRORS = 4
# Linkage must show as a decay within this many trees. A file that is merely sorted into a few
# groups changes at too few places for that. More would mistake such a file for linked windows.
_NEAR = 6
# Trees at a lag are dependent if they are closer than random pairs by this many standard errors.
_CLOSER = 3
# Random pairings of the trees, whose spread gives that standard error.
_PAIRINGS = 40
# At most this proportion of the trees is left out on either side, so that half always remain.
WIDEST_WINDOW = 0.25


def linked_run(genes: TreeSet) -> int:
    """Return how many neighbouring trees are worth one independent tree.

    That number is the integrated autocorrelation time of the trees' bipartitions.
    """
    trees = genes.take(slice(0, min(len(genes), _MOST_TREES)))
    splits, n = splits_of(trees), len(trees)
    keys = splits.hashes + splits.trees.astype(np.uint64)
    order = np.argsort(keys)  # sorted keys are looked up many times faster
    own, tree_of = keys[order], splits.trees[order]
    far = n // 8
    if far < 2 or not len(own):
        return 1

    def shared(lag: int) -> Floats:
        """Count the bipartitions that each tree shares with the one `lag` places after it."""
        wanted = own + np.uint64(lag)
        found = own[np.searchsorted(own, wanted) % len(own)] == wanted
        return np.bincount(tree_of, found, n)[: n - far].astype(float)

    gain = shared(1) - shared(min(far, _NEAR))
    if gain.mean() <= _STANDARD_ERRORS * gain.std() / np.sqrt(len(gain)):
        return 1
    distant = shared(far)
    lags = np.unique(np.geomspace(1, far, 12).round().astype(int))
    whole = (shared(0) - distant).mean()
    correlations = np.maximum([(shared(lag) - distant).mean() / whole for lag in lags.tolist()], 0)
    return round(1 + 2 * float(np.interp(np.arange(1, far), lags, correlations).sum()))


def dependent_lags(trees: CompactTrees) -> tuple[int, float]:
    """Return the lag at which trees cease to be closer than random pairs, or 0 if they never are.

    Also return their autocorrelation time, in which the correlation at a lag is how far the mean
    rank of the distances falls short of chance. Lags wrap around the end, so that every pairing
    uses each tree equally often.
    """
    n, rng = len(trees), np.random.default_rng(0)
    rows, widest = np.arange(n), int(WIDEST_WINDOW * n)

    def distances(order: Ints, lag: int) -> Floats:
        return _paired_distances(trees, order, np.roll(order, lag))

    distant = np.sort(distances(rng.permutation(n), 1))

    def mean_rank(order: Ints, lag: int) -> float:
        return float(np.searchsorted(distant, distances(order, lag)).mean())

    by_chance = [mean_rank(rng.permutation(n), 1) for _ in range(_PAIRINGS)]
    limit = np.mean(by_chance) - _CLOSER * np.std(by_chance, ddof=1)
    lags, ranks = [1], [mean_rank(rows, 1)]
    while lags[-1] <= widest and ranks[-1] < limit:
        lags.append(math.ceil(lags[-1] * math.sqrt(2)))
        ranks.append(mean_rank(rows, lags[-1]))
    if len(lags) == 1:
        return 0, 1.0
    correlations = 1 - np.interp(np.arange(1, lags[-1]), lags, ranks) / np.mean(by_chance)
    return min(lags[-1], widest), 1 + 2 * float(correlations.sum())


def _paired_distances(trees: CompactTrees, first: Ints, second: Ints) -> Floats:
    """Return the tropical distance between the trees first[i] and second[i], for each i."""
    a, b, pairs, heights = trees.links

    def excess(x: Ints, y: Ints) -> Floats:
        return (trees.at(x, a[pairs[y]], b[pairs[y]]) - heights[y]).max(axis=1)

    return excess(first, second) + excess(second, first)
