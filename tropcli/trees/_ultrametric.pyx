# cython: boundscheck=False, wraparound=False, cdivision=True
"""Single linkage and other sweeps over condensed distance vectors.

Prim's algorithm visits the taxa in an order in which every cluster is one run. So a tree is that
order and the m - 1 gaps between neighbours: a pair's height is the largest gap between the two.
"""

import numpy as np

from libc.math cimport INFINITY

from tropcli.trees._pairs cimport pair


def link(const double[:, ::1] vectors, Py_ssize_t m):
    """Return each row's order of taxa, and the gaps."""
    cdef Py_ssize_t n = vectors.shape[0], i, step, k, best
    if vectors.shape[1] != m * (m - 1) // 2:
        raise ValueError("shapes do not match")
    result = np.empty((n, m), np.intp), np.empty((n, m - 1))
    cdef Py_ssize_t[:, ::1] order = result[0]
    cdef double[:, ::1] gaps = result[1]
    cdef double[::1] nearest = np.empty(m)
    cdef double value
    with nogil:
        for i in range(n):
            for k in range(m):
                order[i, k], nearest[k] = k, INFINITY
            for step in range(1, m):  # order[i, step:] holds the taxa not yet reached
                best = step
                for k in range(step, m):
                    value = vectors[i, pair(order[i, step - 1], order[i, k], m)]
                    if value < nearest[k]:
                        nearest[k] = value
                    if nearest[k] < nearest[best]:
                        best = k
                gaps[i, step - 1] = nearest[best]
                order[i, step], order[i, best] = order[i, best], order[i, step]
                nearest[best] = nearest[step]
    return result


def expand(const Py_ssize_t[:, ::1] order, const double[:, ::1] gaps):
    """Return the ultrametric vector of each order of taxa and its gaps."""
    cdef Py_ssize_t n = order.shape[0], m = order.shape[1], i, a, b
    cdef double height
    result = np.empty((n, m * (m - 1) // 2))
    cdef double[:, ::1] vectors = result
    with nogil:
        for i in range(n):
            for a in range(m):
                height = -INFINITY
                for b in range(a + 1, m):
                    height = max(height, gaps[i, b - 1])
                    vectors[i, pair(order[i, a], order[i, b], m)] = height
    return result


def clade_sizes(const double[:, ::1] gaps, double slack):
    """For each gap, how many taxa its clade holds. Heights within `slack` of their range tie."""
    cdef Py_ssize_t n = gaps.shape[0], k = gaps.shape[1], i, a, left, right
    cdef double top, bottom
    result = np.empty((n, k))
    cdef double[:, ::1] sizes = result
    with nogil:
        for i in range(n):
            top = bottom = gaps[i, 0]
            for a in range(k):
                top, bottom = max(top, gaps[i, a]), min(bottom, gaps[i, a])
            for a in range(k):
                left, right = a, a + 1
                while left > 0 and gaps[i, left - 1] <= gaps[i, a] + slack * (top - bottom):
                    left -= 1
                while right < k and gaps[i, right] <= gaps[i, a] + slack * (top - bottom):
                    right += 1
                sizes[i, a] = right - left + 1
    return result


def means_by_taxon(const double[:, ::1] vectors, Py_ssize_t m):
    """For each row and taxon, the mean over its pairs that are not NaN; NaN if there are none."""
    cdef Py_ssize_t i, a, b, at
    cdef double value, total, number
    result = np.zeros((vectors.shape[0], m))
    cdef double[:, ::1] means = result
    cdef double[::1] seen = np.empty(m)
    with nogil:
        for i in range(vectors.shape[0]):
            seen[:] = 0
            at = 0
            for a in range(m):
                total, number = means[i, a], seen[a]
                for b in range(a + 1, m):
                    value = vectors[i, at]
                    at += 1
                    if value == value:
                        total += value
                        number += 1
                        means[i, b] += value
                        seen[b] += 1
                means[i, a] = total / number
    return result
