# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Sums of distances over gene trees, and neighbour joining."""

import numpy as np

from libc.math cimport INFINITY


def add_distances(trees, const double[::1] lengths, const double[::1] weights, double[:, ::1] sums,
                  Py_ssize_t first_row, Py_ssize_t stop_row):
    """Add each tree's weighted path lengths to these rows of `sums`.

    A pair is added on one side of the diagonal only, the one where its first tip in the tree is the
    row. Threads that take different rows never meet.
    """
    cdef const Py_ssize_t[::1] offsets = trees.offsets
    cdef const int[::1] parents = trees.parents, tips = trees.tips
    cdef Py_ssize_t room = np.diff(trees.offsets).max(), i, v, up, first, size, n, a, b
    cdef Py_ssize_t[::1] count = np.empty(room, np.intp), free = np.empty(room, np.intp)
    cdef int[::1] order = np.empty(room, np.intc)
    # Of each node; of each tip in drawing order; of the ancestor that it shares with the last tip.
    cdef double[::1] depth = np.empty(room), reach = np.empty(room), fork = np.empty(room)
    cdef double shared
    cdef double *row
    with nogil:
        for i in range(weights.shape[0]):
            if weights[i] == 0:
                continue
            first, size = offsets[i], offsets[i + 1] - offsets[i]
            for v in range(size):
                count[v] = tips[first + v] >= 0
            for v in range(size - 1, 0, -1):
                count[parents[first + v]] += count[v]
            n, depth[0], free[0] = count[0], 0, 0
            for v in range(1, size):
                up = parents[first + v]
                depth[v], free[v] = depth[up] + weights[i] * lengths[first + v], free[up]
                free[up] += count[v]
                if count[up] > count[v]:  # a sibling follows
                    fork[free[up]] = 2 * depth[up]
                count[up] -= count[v]
                if tips[first + v] >= 0:
                    order[free[v]], reach[free[v]] = tips[first + v], depth[v]
            for a in range(n):
                if first_row <= order[a] < stop_row:
                    row, shared = &sums[order[a], 0], INFINITY
                    for b in range(a + 1, n):
                        shared = min(shared, fork[b])
                        row[order[b]] += reach[a] + reach[b] - shared


def join_neighbours(double[:, ::1] distance, double[:, ::1] paths=None):
    """The neighbour-joining tree of a symmetric matrix, as nodes' parents and branch lengths.

    The lengths are fitted to `paths`, and are 0 without it. Both matrices are overwritten.
    """
    cdef Py_ssize_t m = distance.shape[0], n = m, i, j, a, b, new = m
    result = np.full(2 * m - 2, 2 * m - 3)
    cdef Py_ssize_t[::1] parents = result, node = np.arange(m)
    cdef double[::1] total = np.sum(distance, axis=1), pull = np.empty(m)
    cdef double[::1] lengths = np.zeros(2 * m - 2)
    cdef double best
    with nogil:
        while n > 3:
            for i in range(n):
                pull[i] = total[i] / (n - 2)
            best, a, b = INFINITY, 0, 1
            for i in range(1, n):
                if least_gap(&distance[i, 0], &pull[0], i) - pull[i] < best:
                    for j in range(i):
                        if distance[i, j] - pull[j] - pull[i] < best:
                            best, a, b = distance[i, j] - pull[j] - pull[i], j, i
            parents[node[a]] = parents[node[b]] = new
            if paths is not None:
                for j in range(n):
                    if j != a and j != b:
                        lengths[node[a]] += (paths[a, b] + paths[a, j] - paths[b, j]) / 2 / (n - 2)
                lengths[node[b]] = paths[a, b] - lengths[node[a]]
                merge(paths, n, a, b, pull)  # its totals are not needed
            merge(distance, n, a, b, total)
            n -= 1
            node[b] = node[n]
            node[a] = new
            new += 1
    if paths is not None:
        for i in range(3):
            a, b = (i + 1) % 3, (i + 2) % 3
            lengths[node[i]] = (paths[i, a] + paths[i, b] - paths[a, b]) / 2
    result[2 * m - 3] = -1
    return result, np.asarray(lengths)


cdef void merge(double[:, ::1] distance, Py_ssize_t n, Py_ssize_t a, Py_ssize_t b,
                double[::1] total) noexcept nogil:
    """Put the node that joins a and b in row a. The last of the n rows takes the place of b."""
    cdef double between = distance[a, b], joined
    cdef Py_ssize_t j
    total[a] = 0
    for j in range(n):
        if j != a and j != b:
            joined = (distance[a, j] + distance[b, j] - between) / 2
            total[j] += joined - distance[a, j] - distance[b, j]
            total[a] += joined
            distance[a, j] = distance[j, a] = joined
    for j in range(n - 1):
        distance[b, j] = distance[j, b] = distance[n - 1, j]
    distance[b, b], total[b] = 0, total[n - 1]


cdef inline double least_gap(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    """min(a - b), in four strands so that one minimum does not wait for the last."""
    cdef double w = INFINITY, x = INFINITY, y = INFINITY, z = INFINITY
    cdef Py_ssize_t j
    for j in range(0, n - 3, 4):
        w, x = min(w, a[j] - b[j]), min(x, a[j + 1] - b[j + 1])
        y, z = min(y, a[j + 2] - b[j + 2]), min(z, a[j + 3] - b[j + 3])
    for j in range(n - n % 4, n):
        w = min(w, a[j] - b[j])
    return min(min(w, x), min(y, z))
