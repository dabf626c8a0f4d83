"""The starting tree of the search: neighbour joining on mean weighted internode distances.

This is NJst and ASTRID, with each branch counted by its reliability instead of as 1.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.species.weights import SETTINGS, relative_lengths, reliabilities
from tropcli.memory import require_memory
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_each, thread_count, track
from tropcli.trees.joining import PathSums, join_neighbours
from tropcli.trees.splits import Hashes, splits_of
from tropcli.trees.topology import Unrooted, unrooted
from tropcli.trees.treeset import TreeSet
from tropcli.trees.ultrametric import average_linkage, square

# Each pass over the matrix adds at least this many trees. More are faster, but take more memory.
_TREES_PER_PASS = 100


class Start(NamedTuple):
    """A binary tree to search from."""

    neighbours: Unrooted
    majority: Hashes
    """The majority bipartitions. The tree has them all, and the search must keep them."""
    ranks: Ints
    """An order of the taxa that comes from the data, so that their names never break a tie."""


def starting_tree(genes: TreeSet) -> Start:
    """Join neighbours on the genes' mean distances."""
    distances = mean_distances(genes, _reliable_lengths)
    majority = _majority(genes)
    # Give each majority bipartition a branch so long that neighbour joining cannot miss it.
    _add_splits(genes, majority, 4 * (distances.max() + 1), distances)
    squares = np.empty(len(distances))
    for rows in blocks(*distances.shape):
        distances[rows] = distances[rows].astype(np.float32)  # so that tree order breaks no tie
        squares[rows] = (distances[rows] ** 2).sum(axis=1)
    order = np.lexsort([squares.round(6), distances.sum(axis=1).round(6)])
    _reorder(distances, order)
    ranks, parents = np.argsort(order), join_neighbours(distances)[0]
    parents[: len(order)] = parents[ranks]
    return Start(unrooted(parents.tolist()), majority, ranks)


def _reliable_lengths(genes: TreeSet) -> Floats:
    """Count each branch by its reliability. The two at a bifurcating root are one."""
    values = reliabilities(genes)
    first = genes.offsets[:-1][genes.has_bifurcating_root] + 1
    second = np.flatnonzero(genes.at_bifurcating_root)[1::2]
    values[second] *= 1 - values[first]
    return values


def mean_distances(genes: TreeSet, lengths_of: Callable[[TreeSet], Floats]) -> Floats:
    """Return each pair's mean patristic distance in the trees that contain both taxa."""
    m = len(genes.names)
    require_memory(9 * m * m, f"the distances among {m:,} taxa")
    means, runs = np.zeros((m, m)), blocks(len(genes), m, max(SMALL_BLOCK, _TREES_PER_PASS * m))
    for run in track(runs, "Averaging distances", len(runs)):
        part = genes.take(run)
        _add(part, lengths_of(part), part.weights, means)
    _add_transpose(means)
    if genes.complete:
        means /= genes.weights.sum()
        return means
    present, unmet = [genes.take(run).present for run in runs], False
    for rows in blocks(m, m):
        seen = sum((x[:, rows].T * genes.weights[run]) @ x for x, run in zip(present, runs))
        means[rows] = np.divide(means[rows], seen, out=means[rows] + np.inf, where=seen > 0)
        np.fill_diagonal(means[rows, rows], 0)
        unmet |= bool(np.isinf(means[rows]).any())
    if unmet:  # pairs that never meet are as far apart as their relatives
        require_memory(32 * m * m, f"the distances among {m:,} taxa, some of which never meet")
        guess = square(average_linkage(means[np.triu_indices(m, 1)]))
        means = np.where(np.isinf(means), np.minimum(guess, means[np.isfinite(means)].max()), means)
    return means


def _add(genes: TreeSet, lengths: Floats, weights: Floats, sums: Floats) -> None:
    """Add the trees' distances to the matrix, in an order that does not depend on the threads."""
    paths, m = PathSums(genes, lengths, weights), len(sums)
    rows = blocks(m, m, min(SMALL_BLOCK, m * -(-m // thread_count())))
    label = "Adding path lengths" * (len(rows) > 100)
    parallel_each(lambda part: paths.add_to(sums, part.start, part.stop), rows, label)


def _add_transpose(matrix: Floats) -> None:
    """Add a matrix's transpose to it, without a second matrix."""
    for rows, columns in combinations_with_replacement(blocks(len(matrix), 1, 256), 2):
        matrix[rows, columns] += matrix[columns, rows].T
        matrix[columns, rows] = matrix[rows, columns].T


def _reorder(matrix: Floats, order: Ints) -> None:
    """Put the rows and columns of a matrix in this order, without a second matrix."""
    for rows in blocks(*matrix.shape):
        matrix[rows] = matrix[rows].take(order, axis=1)
    for columns in blocks(*matrix.shape):
        matrix[:, columns] = matrix[order, columns]


def _majority(genes: TreeSet) -> Hashes:
    """Find the majority bipartitions, except those whose mean length is below `weak_majority`.

    The complete trees that contain a bipartition must have over half of the total weight.
    """
    candidates = np.zeros(0, np.uint64)
    for part in genes.parts():  # a majority of all the trees is a majority in some part of them
        splits = splits_of(part)
        frequencies = splits.tally(part.weights * part.present.all(axis=1))
        candidates = np.union1d(
            candidates, splits.distinct[0][frequencies > part.weights.sum() / 2]
        )
    frequencies, lengths = np.zeros((2, len(candidates)))
    for part in genes.parts():
        splits, relative = splits_of(part), replace(part, lengths=relative_lengths(part))
        frequencies += splits.weight_of(candidates, part.weights)
        lengths += splits.weight_of(candidates, part.weights, relative.unrooted_lengths())
    return candidates[
        (frequencies > genes.weights.sum() / 2) & (lengths >= SETTINGS.weak_majority * frequencies)
    ]


def _add_splits(genes: TreeSet, wanted: Hashes, length: float, distances: Floats) -> None:
    """Lengthen each distance by `length` for each of these bipartitions that separates its taxa."""
    distances /= 2
    for part in genes.parts():
        if not len(wanted):
            break
        splits = splits_of(part)
        found, first, _ = np.intersect1d(splits.hashes, wanted, return_indices=True)
        lengths = np.zeros(len(part.lengths))
        holders = np.zeros(len(part))
        lengths[splits.nodes[first]] = holders[splits.trees[first]] = 1
        _add(part, length * lengths, holders, distances)
        wanted = np.setdiff1d(wanted, found)
    _add_transpose(distances)
