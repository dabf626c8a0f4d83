"""Tropical k-means: minimise the sum of each point's distance to the nearest of k centres."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.median.grid import extremes
from tropcli.geometry.algebra import centered
from tropcli.geometry.metric import measurer
from tropcli.runtime import parallel_map, track
from tropcli.stats.subsamples import affordable_rows, random_sample
from tropcli.trees.metric import Points, distance_matrix

# The number of random starts, and of iterations for each. More of either avoid more local optima,
# and take longer.
_STARTS, _ROUGH_ROUNDS = 8, 10
# Starts are compared on a sample: its minimum and maximum rows, and its target in array elements. A
# larger sample ranks them more reliably, and takes longer.
_FEWEST_SAMPLED, _MOST_SAMPLED, _SAMPLED_ELEMENTS = 100, 1000, 200_000
# A point changes cluster only if it gains this proportion of the mean distance. Without this
# margin, rounding errors could make the iteration cycle.
_LEAST_GAIN = 1e-9
# The first and last subgradient step, as proportions of the mean distance, and the number of
# passes. More passes leave fewer iterations with exact centres, each of which costs dozens of
# passes.
_STEPS = 0.03, 0.001, 24
# On sets with more array elements than this, the exact iterations stop once reassigning points
# would lower the objective by no more than this proportion.
_SMALL, _ENOUGH_GAIN = 1 << 19, 1e-3


def rough_kmeans(points: Floats, k: int, seed: int) -> tuple[Ints, Floats]:
    """Return labels from 0 and approximate centres, in a few dozen passes over the points.

    Random starts are compared using arithmetic means as centres. The best is then refined by
    subgradient steps, provided that there are at least as many points as coordinates.
    """
    rng = np.random.default_rng([seed, k])
    size = affordable_rows(
        points.shape[1], max(_FEWEST_SAMPLED, k), max(_MOST_SAMPLED, k), _SAMPLED_ELEMENTS
    )
    sample = points[random_sample(len(points), size, rng)]
    to_sample, to_points = measurer(sample), measurer(points)
    rough = (
        _lloyd(
            sample, to_sample, _kmeans_plus_plus(sample, to_sample, k, rng), _mean, _ROUGH_ROUNDS
        )
        for _ in range(_STARTS)
    )
    _, centers, total = min(rough, key=lambda outcome: outcome[2])
    if len(points) < points.shape[1]:  # the steps would overfit
        distances = to_points(centers)
        return _filled(distances.argmin(axis=0), distances), centers
    steps = total / len(sample) * np.geomspace(*_STEPS)
    for step in steps:
        distances = to_points(centers)
        labels = _filled(distances.argmin(axis=0), distances)
        for label, center in enumerate(centers):
            members = rng.permutation(np.flatnonzero(labels == label))
            extremes(
                points, center, step * min(1, math.sqrt(points.shape[1] / len(members))), members
            )
    return labels, centers


def exact_kmeans(
    points: Points, starts: list[Floats], center_of: Callable[[Points], Points]
) -> tuple[Ints, Points]:
    """Return labels from 0 and exact centres, from whichever start gives the lowest objective.

    Each start is a k x N matrix of distances from initial centres to the points. In the result
    every point belongs to its nearest centre, except that large sets stop early (`_ENOUGH_GAIN`).
    """
    enough = _ENOUGH_GAIN if math.prod(points.shape) > _SMALL else 0
    measure = partial(distance_matrix, y=points)
    outcomes = (
        _lloyd(points, measure, start, center_of, None, enough, "Clustering") for start in starts
    )
    return min(outcomes, key=lambda outcome: outcome[2])[:2]


def euclidean_means(points: Floats, k: int, seed: int) -> Floats:
    """Return the centres of Euclidean k-means, started from a random partition.

    In high dimensions, tropical starts tend to isolate single points. This start does not.
    """
    points, labels = centered(points), np.random.default_rng(seed).permutation(len(points)) % k
    for _ in range(_ROUGH_ROUNDS):
        means = np.array([points[labels == label].mean(axis=0) for label in range(k)])
        distances = squared_distances(means, points)
        labels = _filled(distances.argmin(axis=0), distances)
    return means


def squared_distances(means: Floats, points: Floats) -> Floats:
    """Return the squared Euclidean distances from the means to the centred points."""
    points = centered(points)
    return (means**2).sum(axis=1)[:, None] - 2 * means @ points.T + (points**2).sum(axis=1)


def _mean(points: Floats) -> Floats:
    return points.mean(axis=0)


def _kmeans_plus_plus(
    points: Floats, measure: Callable[[Floats], Floats], k: int, rng: np.random.Generator
) -> Floats:
    """Choose k seeds by k-means++, and return their distances to the points.

    A point's probability of being chosen is proportional to its distance, not the squared distance.
    """
    distances = np.empty((k, len(points)))
    nearest = np.full(len(points), np.inf)
    for i in range(k):
        weighted = i > 0 and nearest.any()
        chosen = rng.choice(len(points), p=nearest / nearest.sum() if weighted else None)
        distances[i] = measure(points[[chosen]])[0]
        nearest = np.minimum(nearest, distances[i])
    return distances


def _lloyd(
    points: Any,
    measure: Callable[[Any], Floats],
    distances: Floats,
    center_of: Callable[[Any], Any],
    rounds: int | None,
    enough: float = 0,
    label: str = "",
) -> tuple[Ints, Any, float]:
    """Run Lloyd's algorithm, and return the labels, the centres and the sum of distances.

    `distances` is the initial matrix of centres by points, and `measure` recomputes it from new
    centres. A point moves only if that lowers its distance, so with exact centres the sum falls and
    the loop ends. It also ends after `rounds` iterations, or when all the moves together would gain
    at most the proportion `enough` of the sum.
    """
    each = np.arange(len(points))
    centers = points[np.zeros(len(distances), np.intp)]
    moves = _filled(distances.argmin(axis=0), distances)
    labels = np.full(len(points), -1)
    for _ in track(count() if rounds is None else range(rounds), label, rounds):
        moved = moves != labels
        changed = sorted({*labels[moved].tolist(), *moves[moved].tolist()} - {-1})
        labels = moves
        members = [points[labels == cluster] for cluster in changed]
        for cluster, center in zip(changed, (parallel_map if label else map)(center_of, members)):
            centers[[cluster]] = center
        distances = measure(centers)
        own = distances[labels, each]
        gains = own - distances.min(axis=0)
        moves = np.where(gains > _LEAST_GAIN * own.mean(), distances.argmin(axis=0), labels)
        moves = _filled(moves, distances)
        if (moves == labels).all() or gains.sum() <= enough * own.sum():
            break
    return labels, centers, float(own.sum())


def _filled(labels: Ints, distances: Floats) -> Ints:
    """Give each empty cluster the worst-fitting point that its own cluster can spare."""
    k = len(distances)
    for empty in np.flatnonzero(np.bincount(labels, minlength=k) == 0):
        spare = np.bincount(labels, minlength=k)[labels] > 1
        labels[np.where(spare, distances[labels, np.arange(len(labels))], -np.inf).argmax()] = empty
    return labels
