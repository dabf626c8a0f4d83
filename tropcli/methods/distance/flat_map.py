"""A two-dimensional map of tropical distances, by classical multidimensional scaling (PCoA).

The axes are the two leading eigenvectors of the double-centred matrix of squared distances. Large
sets use landmark scaling: the axes come from a systematic sample, and every point is placed by its
distances to that sample. Tropical distances are not Euclidean, so the map only approximates them.
"""

import numpy as np

from tropcli.arrays import Floats
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees, exact_compact
from tropcli.trees.metric import Points, distance_matrix, map_distances

# More landmarks give a truer map, but the eigendecomposition takes cubic time.
_LANDMARKS = 600
# An axis with a smaller eigenvalue is set to 0. A lower limit would draw rounding error as
# structure.
_LEAST_EIGENVALUE = 1e-9


def flat_map(points: Points, extra: Points) -> tuple[Floats, Floats]:
    """Return the map coordinates of `points` and of `extra`, which do not influence the axes."""
    if isinstance(points, CompactTrees) and len(extra) and not isinstance(extra, CompactTrees):
        extra = exact_compact(extra) or extra  # or every landmark would be expanded to a vector
    landmarks = points[systematic_sample(len(points), _LANDMARKS)]
    among = distance_matrix(landmarks)
    unit = among.max() or 1.0
    squares = (among / unit) ** 2
    means = squares.mean(axis=0)
    values, axes = np.linalg.eigh((means + means[:, None] - squares - means.mean()) / 2)
    basis = np.zeros((len(landmarks), 2))
    largest_two = zip(values[::-1][:2], axes.T[::-1])
    for k, (value, axis) in enumerate(largest_two):
        if value > _LEAST_EIGENVALUE:
            basis[:, k] = axis * np.sign(axis[np.abs(axis).argmax()]) / np.sqrt(value)

    def place(rows: slice, block: Floats) -> Floats:
        return unit * (means - (block / unit) ** 2) @ basis / 2

    first, second = (
        np.vstack(list(map_distances(place, some, landmarks))) if len(some) else np.empty((0, 2))
        for some in (points, extra)
    )
    return first, second
