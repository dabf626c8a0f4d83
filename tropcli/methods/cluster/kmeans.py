"""Tropical k-means: minimise the sum of each point's distance to the nearest of k centres."""

from collections.abc import Callable

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.metric import distance_matrix, distances_to
from tropcli.methods.center.flow import solve
from tropcli.methods.subsets import affordable_rows, random_sample

# More starts, and more rounds of each, escape more local optima and take longer.
_STARTS, _ROUGH_ROUNDS = 8, 10
# Starts are compared on a sample within these sizes: a surer ranking against time.
_FEWEST_SAMPLED, _MOST_SAMPLED = 300, 2000
# A point moves only to gain this share of the mean distance. With less, rounding could cycle.
_LEAST_GAIN = 1e-9


def kmeans(points: Floats, k: int, seed: int) -> Ints:
    """Each point's cluster, from 0. None is empty, and none has a nearer centre than its own.

    Exact centres are costly, so the starts are first compared with means for centres.
    """
    rng = np.random.default_rng([seed, k])
    size = affordable_rows(points, max(_FEWEST_SAMPLED, k), max(_MOST_SAMPLED, k))
    sample = points[random_sample(len(points), size, rng)]
    rough = (
        _lloyd(sample, _kmeans_plus_plus(sample, k, rng), _mean, _ROUGH_ROUNDS)
        for _ in range(_STARTS)
    )
    _, centers, _ = min(rough, key=lambda outcome: outcome[2])
    return _lloyd(points, centers, lambda members: solve(members).point, None)[0]


def _mean(points: Floats) -> Floats:
    return points.mean(axis=0)


def _kmeans_plus_plus(points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """k-means++ seeding, with chances proportional to the distance, not to its square."""
    chosen: list[int] = []
    nearest = np.full(len(points), np.inf)
    for _ in range(k):
        weighted = bool(chosen) and nearest.any()
        chosen.append(rng.choice(len(points), p=nearest / nearest.sum() if weighted else None))
        nearest = np.minimum(nearest, distances_to(points, points[chosen[-1]]))
    return points[chosen]


def _lloyd(
    points: Floats, centers: Floats, center_of: Callable[[Floats], Floats], rounds: int | None
) -> tuple[Ints, Floats, float]:
    """Lloyd's algorithm. Return the labels, the centres and the sum of distances.

    A point moves only for a real gain. With exact centres the sum then falls, so the loop ends.
    """
    each, centers = np.arange(len(points)), centers.copy()
    distances = distance_matrix(centers, points)
    labels, before = _filled(distances.argmin(axis=0), distances), np.full(len(points), -1)
    while (moved := labels != before).any() and rounds != 0:
        for changed in set(labels[moved].tolist() + before[moved].tolist()) - {-1}:
            centers[changed] = center_of(points[labels == changed])
        distances = distance_matrix(centers, points)
        own = distances[labels, each]
        gains = own - distances.min(axis=0) > _LEAST_GAIN * own.mean()
        assigned = np.where(gains, distances.argmin(axis=0), labels)
        before, labels = labels, _filled(assigned, distances)
        if rounds is not None:
            rounds -= 1
    return labels, centers, float(distances[labels, each].sum())


def _filled(labels: Ints, distances: Floats) -> Ints:
    """Give each empty cluster the worst-fitting point that its own cluster can spare."""
    k = len(distances)
    for empty in np.flatnonzero(np.bincount(labels, minlength=k) == 0):
        spare = np.bincount(labels, minlength=k)[labels] > 1
        labels[np.where(spare, distances[labels, np.arange(len(labels))], -1).argmax()] = empty
    return labels
