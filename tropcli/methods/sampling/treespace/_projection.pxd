from libc.stdint cimport uint64_t

from tropcli.methods.sampling.treespace._nodes cimport Node

ctypedef void (*envelope_fn)(int *, const int **, const int *, ptrdiff_t, ptrdiff_t) noexcept nogil
ctypedef int (*highest_fn)(const int *, const int *, int) noexcept nogil


cdef class Projection:
    cdef const int[::1] taxa
    cdef const int[:, ::1] table, gaps, places
    cdef const uint64_t[:, :, ::1] prefixes
    cdef int[:, ::1] diameters, peaks, overshoots
    cdef uint64_t[:, ::1] clades, pending
    cdef int[:, :, ::1] witnesses
    cdef int[::1] witness_counts, turned, stale, offsets
    cdef size_t[::1] addresses
    cdef int m, width, words, group, groups, turn
    cdef envelope_fn envelope
    cdef highest_fn highest

    cdef void reshape(self, const Node *tree, int k) noexcept nogil
    cdef void project(self, const Node *tree, const Node *before) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef int height(self, int a, int b) noexcept nogil
    cdef int residual(self, const Node *tree, int k, int least, int most) noexcept nogil
    cdef int distance(self, const Node *tree, int nodes) noexcept nogil
    cdef bint within(self, const Node *tree, int margin, int start) noexcept nogil
    cdef const int *row(self, int a, int b) noexcept nogil
