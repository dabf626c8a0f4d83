# cython: boundscheck=False, wraparound=False
"""Sums up and down many trees."""

from libc.stdint cimport uint64_t


def sum_below(const Py_ssize_t[::1] offsets, const int[::1] parents, uint64_t[::1] values):
    """Add each node's value to those of all its ancestors, in place. Sums wrap round."""
    cdef Py_ssize_t i, v, first
    with nogil:
        for i in range(offsets.shape[0] - 1):
            first = offsets[i]
            for v in range(offsets[i + 1] - 1, first, -1):
                values[first + parents[v]] += values[v]


def sum_above(const Py_ssize_t[::1] offsets, const int[::1] parents, double[::1] values):
    """Add each node's value to those of all its descendants, in place."""
    cdef Py_ssize_t i, v, first
    with nogil:
        for i in range(offsets.shape[0] - 1):
            first = offsets[i]
            for v in range(first + 1, offsets[i + 1]):
                values[v] += values[first + parents[v]]
