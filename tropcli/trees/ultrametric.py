"""Tree space: the ultrametrics among condensed distance vectors, and ways onto it."""

import math

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.runtime import blocks, parallel_map
from tropcli.trees._ultrametric import expand, link

# Vectors summed from branch lengths of six or more digits are ultrametric to this share.
_ROUNDING = 1e-5


def taxon_count(e: int) -> int:
    """The m for which a vector of e = m(m - 1)/2 coordinates holds every pair."""
    return (1 + math.isqrt(1 + 8 * e)) // 2


def pair_index(a: Ints, b: Ints, m: int) -> Ints:
    """The coordinates of the pairs (a, b) of different taxa, in SciPy's condensed order."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    return low * (2 * m - low - 3) // 2 + high - 1


def square(vector: Floats, diagonal: float = 0.0) -> Floats:
    """The symmetric matrix of a condensed vector."""
    m = taxon_count(len(vector))
    matrix = np.full((m, m), diagonal)
    upper = np.triu_indices(m, 1)
    matrix[upper] = matrix.T[upper] = vector
    return matrix


def holds_taxa(vectors: Floats) -> Bools:
    """For each row and taxon, whether any of the taxon's distances is there, rather than NaN."""
    m = taxon_count(vectors.shape[1])
    seen = ~np.isnan(vectors)
    held = np.full((len(vectors), m), seen.all())
    if not held.all():
        start = 0
        for a in range(m - 1):  # the pairs of a with each later taxon are one run of columns
            later = seen[:, start : start + m - a - 1]
            held[:, a] |= later.any(axis=1)
            held[:, a + 1 :] |= later
            start += m - a - 1
    return held


def single_linkage(vectors: Floats) -> tuple[Ints, Floats, Ints]:
    """For each row: an order of the taxa, the m - 1 gaps between neighbours, and their sources.

    A pair's height is the largest gap between the two. A gap's source is the coordinate it equals.
    """
    return link(np.ascontiguousarray(vectors), taxon_count(vectors.shape[1]))


def subdominant(vectors: Floats) -> Floats:
    """The greatest ultrametric below a vector, or below each row: the projection on tree space."""
    order, gaps, _ = single_linkage(np.atleast_2d(vectors))
    return expand(order, gaps).reshape(vectors.shape)


def complete_linkage(vector: Floats) -> Floats:
    """The ultrametric of complete linkage. Ties go to the first taxa.

    SciPy has this too, but importing it takes longer than a whole run of ``trop fw``.
    """
    distance = square(vector, np.inf)
    m = len(distance)
    heights = np.zeros((m, m))
    members = [[a] for a in range(m)]
    nearest = distance.min(axis=1)
    for _ in range(m - 1):
        a = int(nearest.argmin())
        b = int(distance[a].argmin())
        heights[np.ix_(members[a], members[b])] = nearest[a]
        members[a] += members[b]
        stale = np.isfinite(nearest) & (np.minimum(distance[a], distance[b]) == nearest)
        distance[a] = distance[:, a] = np.maximum(distance[a], distance[b])
        distance[b] = distance[:, b] = np.inf
        nearest[stale] = distance[stale].min(axis=1)
    return (heights + heights.T)[np.triu_indices(m, 1)]


def all_ultrametric(vectors: Floats) -> bool:
    """Whether every row is an ultrametric, up to rounding."""

    def check(rows: slice) -> bool:
        block = vectors[rows]
        excess = (block - subdominant(block)).max(axis=1)
        return bool((excess <= _ROUNDING * np.abs(block).max(axis=1)).all())

    return all(parallel_map(check, blocks(*vectors.shape)))


def random_trees(heights: Floats, rng: np.random.Generator) -> Floats:
    """For each row of m - 1 node heights, an ultrametric with a uniformly random ranked shape."""
    n, m = len(heights), heights.shape[1] + 1
    return expand(rng.permuted(np.tile(np.arange(m), (n, 1)), axis=1), rng.permuted(heights, axis=1))
