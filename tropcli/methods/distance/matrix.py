"""Distances between labelled trees or points, and a flat map that keeps them as well as it can."""

from collections.abc import Iterator

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.metric import distance_matrix, map_distances
from tropcli.methods.subsets import even_sample
from tropcli.prepare.data import Data, as_vectors, beside
from tropcli.trees.vectors import Vectors

_LANDMARKS = 600


def distances(data: Data, to: Data | None = None) -> Floats:
    """The matrix of tropical distances, ``max(x - y) - min(x - y)``, within `data` or `to` others.

    Trees in `to` are prepared as those in `data` were.
    """
    data = as_vectors(data)
    return distance_matrix(data.values, None if to is None else beside(to, data).values)


def distance_rows(data: Vectors, others: Vectors) -> Iterator[Vectors]:
    """The matrix a few rows at a time, with the others' ids as its columns."""

    def label(rows: slice, block: Floats) -> Vectors:
        return Vectors(block, data.ids[rows], _names=others.ids)

    return map_distances(label, data.values, others.values)


def flat_map(points: Floats, extra: Floats) -> tuple[Floats, Floats]:
    """Two coordinates for the points and for some extra ones, by classical scaling.

    Large sets are scaled on an even sample, and the rest are placed by their distances to it.
    """
    landmarks = points[even_sample(len(points), _LANDMARKS)]
    among = distance_matrix(landmarks)
    unit = among.max() or 1.0
    squares = (among / unit) ** 2
    means = squares.mean(axis=0)
    values, axes = np.linalg.eigh((means + means[:, None] - squares - means.mean()) / 2)
    basis = np.zeros((len(landmarks), 2))
    for k, (value, axis) in enumerate(zip(values[:-3:-1], axes.T[::-1])):
        if value > 1e-9:
            basis[:, k] = axis * np.sign(axis[np.abs(axis).argmax()]) / np.sqrt(value)

    def place(rows: slice, block: Floats) -> Floats:
        return unit * (means - (block / unit) ** 2) @ basis / 2

    first, second = (
        np.vstack([np.empty((0, 2)), *map_distances(place, some, landmarks)])
        for some in (points, extra)
    )
    return first, second
