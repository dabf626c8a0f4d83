# cython: boundscheck=False, wraparound=False, cdivision=True
"""Single linkage on condensed distance vectors.

Prim's algorithm visits the taxa in an order in which every cluster is one run. So a tree is that
order and the m - 1 gaps between neighbours: a pair's height is the largest gap between the two.
"""

import numpy as np

from libc.math cimport INFINITY


cdef inline Py_ssize_t pair(Py_ssize_t a, Py_ssize_t b, Py_ssize_t m) noexcept nogil:
    if a > b:
        a, b = b, a
    return a * (2 * m - a - 3) // 2 + b - 1


def link(const double[:, ::1] vectors, Py_ssize_t m):
    """Return each row's order of taxa, the gaps, and the coordinate that set each gap."""
    cdef Py_ssize_t n = vectors.shape[0], i, step, k, best, at
    if vectors.shape[1] != m * (m - 1) // 2:
        raise ValueError("shapes do not match")
    result = np.empty((n, m), np.intp), np.empty((n, m - 1)), np.empty((n, m - 1), np.intp)
    cdef Py_ssize_t[:, ::1] order = result[0], sources = result[2]
    cdef double[:, ::1] gaps = result[1]
    cdef double[::1] nearest = np.empty(m)
    cdef Py_ssize_t[::1] via = np.zeros(m, np.intp)
    with nogil:
        for i in range(n):
            for k in range(m):
                order[i, k], nearest[k] = k, INFINITY
            for step in range(1, m):  # order[i, step:] holds the taxa not yet reached
                best = step
                for k in range(step, m):
                    at = pair(order[i, step - 1], order[i, k], m)
                    if vectors[i, at] < nearest[k]:
                        nearest[k], via[k] = vectors[i, at], at
                    if nearest[k] < nearest[best]:
                        best = k
                gaps[i, step - 1], sources[i, step - 1] = nearest[best], via[best]
                order[i, step], order[i, best] = order[i, best], order[i, step]
                nearest[best], via[best] = nearest[step], via[step]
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
