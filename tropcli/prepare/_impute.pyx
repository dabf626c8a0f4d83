# cython: boundscheck=False, wraparound=False, cdivision=True
"""Attaches absent taxa to condensed distance vectors."""

import numpy as np

from tropcli.trees._pairs cimport pair


def attach(double[:, ::1] vectors, const unsigned char[:, ::1] present, const double[::1] guide,
           const double[::1] medians):
    """Fill in each row's absent taxa, nearest first, each beside its nearest taxon in the guide."""
    cdef Py_ssize_t m = present.shape[1], i, x, j, n
    cdef Py_ssize_t[::1] beside = np.empty(m, np.intp)
    cdef Py_ssize_t[::1] via = np.empty(m, np.intp)  # the coordinate of (x, beside[x])
    cdef unsigned char[::1] placed = np.empty(m, np.uint8)
    with nogil:
        for i in range(vectors.shape[0]):
            for x in range(m):
                placed[x], beside[x] = present[i, x], -1
            for n in range(m):
                if placed[n]:
                    offer(n, m, &placed[0], &beside[0], &via[0], &guide[0], &medians[0])
            while True:
                x = -1
                for j in range(m):
                    if not placed[j] and (x < 0 or nearer(via[j], via[x], &guide[0], &medians[0])):
                        x = j
                if x < 0:
                    break
                n = beside[x]
                for j in range(m):
                    if placed[j] and j != n:
                        vectors[i, pair(x, j, m)] = max(guide[via[x]], vectors[i, pair(n, j, m)])
                vectors[i, via[x]] = guide[via[x]]
                placed[x] = True
                offer(x, m, &placed[0], &beside[0], &via[0], &guide[0], &medians[0])


cdef inline bint nearer(Py_ssize_t a, Py_ssize_t b, const double *guide,
                        const double *medians) noexcept nogil:
    return guide[a] < guide[b] or (guide[a] == guide[b] and medians[a] < medians[b])


cdef void offer(Py_ssize_t n, Py_ssize_t m, const unsigned char *placed, Py_ssize_t *beside,
                Py_ssize_t *via, const double *guide, const double *medians) noexcept nogil:
    """Let every absent taxon consider n as its neighbour. Full ties go to the first name."""
    cdef Py_ssize_t x, at
    for x in range(m):
        if not placed[x]:
            at = pair(x, n, m)
            if (beside[x] < 0 or nearer(at, via[x], guide, medians)
                    or (n < beside[x] and not nearer(via[x], at, guide, medians))):
                beside[x], via[x] = n, at
