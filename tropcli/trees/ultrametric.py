"""Tree space: the ultrametrics among condensed distance vectors, and ways onto it."""

import math

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.runtime import blocks, parallel_map
from tropcli.trees._ultrametric import agglomerate, expand, link, means_by_taxon

# Vectors summed from branch lengths of six or more digits are ultrametric to this share.
NEARLY_ULTRAMETRIC = 1e-5


def pair_count(m: int) -> int:
    """The coordinates of a vector that holds every pair of m taxa."""
    return m * (m - 1) // 2


def taxon_count(e: int) -> int:
    """The m for which a vector of e = m(m - 1)/2 coordinates holds every pair."""
    return (1 + math.isqrt(1 + 8 * e)) // 2


def pair_index(a: Ints, b: Ints, m: int) -> Ints:
    """The coordinates of the pairs (a, b) of different taxa, in SciPy's condensed order."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    return low * (2 * m - low - 3) // 2 + high - 1


def pair_taxa(pairs: Ints, m: int) -> tuple[Ints, Ints]:
    """The two taxa of each of these coordinates: the reverse of `pair_index`."""
    firsts = pair_index(np.arange(m - 1), np.arange(1, m), m)
    low = np.searchsorted(firsts, pairs, side="right") - 1
    return low, pairs - firsts[low] + low + 1


def square(vector: Floats) -> Floats:
    """The symmetric matrix of a condensed vector."""
    m = taxon_count(len(vector))
    matrix = np.zeros((m, m))
    upper = np.triu_indices(m, 1)
    matrix[upper] = matrix.T[upper] = vector
    return matrix


def taxon_means(vectors: Floats) -> Floats:
    """For each row and taxon, the mean over its pairs without the NaNs; NaN if all are."""
    return means_by_taxon(np.ascontiguousarray(vectors), taxon_count(vectors.shape[1]))


def holds_taxa(vectors: Floats) -> Bools:
    """For each row and taxon, whether any of the taxon's distances is there, rather than NaN."""
    return ~np.isnan(taxon_means(vectors))


def single_linkage(vectors: Floats) -> tuple[Ints, Floats]:
    """For each row: an order of the taxa, and the m - 1 gaps between neighbours.

    A pair's height is the largest gap between the two.
    """
    return link(np.ascontiguousarray(vectors), taxon_count(vectors.shape[1]))


def subdominant(vectors: Floats) -> Floats:
    """The greatest ultrametric below a vector, or below each row: the projection on tree space."""
    order, gaps = single_linkage(np.atleast_2d(vectors))
    return expand(order, gaps).reshape(vectors.shape)


def complete_linkage(vector: Floats) -> Floats:
    """The ultrametric of complete linkage."""
    return agglomerate(np.ascontiguousarray(vector), taxon_count(len(vector)), False)


def average_linkage(vector: Floats) -> Floats:
    """The ultrametric of average linkage. Infinite distances are unknown, and do not count."""
    return agglomerate(np.ascontiguousarray(vector), taxon_count(len(vector)), True)


def all_ultrametric(vectors: Floats) -> bool:
    """Whether every row is an ultrametric, up to rounding."""

    def check(rows: slice) -> bool:
        block = vectors[rows]
        excess = (block - subdominant(block)).max(axis=1)
        return bool((excess <= NEARLY_ULTRAMETRIC * np.abs(block).max(axis=1)).all())

    return all(parallel_map(check, blocks(*vectors.shape)))


def random_trees(heights: Floats, rng: np.random.Generator) -> Floats:
    """For each row of m - 1 node heights, an ultrametric with a uniformly random ranked shape."""
    n, m = len(heights), heights.shape[1] + 1
    return expand(
        rng.permuted(np.tile(np.arange(m), (n, 1)), axis=1), rng.permuted(heights, axis=1)
    )
