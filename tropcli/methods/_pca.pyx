# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The residuals of points from a tropical polytope, and their subgradient in its vertices."""

import numpy as np

from libc.math cimport INFINITY

cdef enum:
    LANES = 8


cdef inline double least_gap(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    """min(a - b), in lanes that the compiler can run side by side."""
    cdef double lanes[LANES]
    cdef double least = INFINITY
    cdef Py_ssize_t j, lane
    for lane in range(LANES):
        lanes[lane] = INFINITY
    for j in range(n // LANES):
        for lane in range(LANES):
            lanes[lane] = min(a[j * LANES + lane] - b[j * LANES + lane], lanes[lane])
    for j in range(n - n % LANES, n):
        least = min(a[j] - b[j], least)
    for lane in range(LANES):
        least = min(lanes[lane], least)
    return least


cdef inline Py_ssize_t find_gap(const double *a, const double *b, Py_ssize_t n, double gap,
                                Py_ssize_t j) noexcept nogil:
    """The first place from j on, going round, where a - b is at most `gap`."""
    while a[j] - b[j] > gap:
        j = j + 1 if j + 1 < n else 0
    return j


def residual(const double[:, ::1] points, const Py_ssize_t[::1] rows,
             const double[:, ::1] vertices, Py_ssize_t turn):
    """The sum of these points' distances from their projections, and a direction that lowers it.

    A point's residual is where it rises most above its projection. It falls if the vertex that is
    highest there rises there, or sinks where it touches the point. `turn` varies the ties.
    """
    cdef Py_ssize_t k = vertices.shape[0], e = vertices.shape[1], t, j, v, top, start
    cdef double total = 0, gap
    cdef const double *x
    cdef const double *vertex
    cdef double[::1] weights = np.empty(k), memory = np.empty(e)
    cdef double *image = &memory[0]
    result = np.zeros((k, e))
    cdef double[:, ::1] descent = result
    with nogil:
        for t in range(rows.shape[0]):
            x, start = &points[rows[t], 0], (t + turn) * 1000003 % e
            for j in range(e):
                image[j] = -INFINITY
            for v in range(k):
                vertex = &vertices[v, 0]
                gap = weights[v] = least_gap(x, vertex, e)
                for j in range(e):
                    image[j] = max(vertex[j] + gap, image[j])
            gap = least_gap(image, x, e)
            if gap >= 0:
                continue
            total -= gap
            j, top = find_gap(image, x, e, gap, start), 0
            for v in range(1, k):
                if vertices[v, j] + weights[v] > vertices[top, j] + weights[top]:
                    top = v
            descent[top, j] += 1
            descent[top, find_gap(x, &vertices[top, 0], e, weights[top], start)] -= 1
    return total, result
