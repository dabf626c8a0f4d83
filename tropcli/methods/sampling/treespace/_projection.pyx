# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The projection of a changing tree on a hull of trees. `hull.py` defines the terms and tables."""

cimport cython

import numpy as np

from libc.limits cimport INT_MAX
from libc.math cimport floor
from libc.string cimport memcpy

from tropcli.methods.sampling.treespace._nodes cimport load
from tropcli.trees._pairs cimport pair

cdef extern from "_rows.h" nogil:
    enum: CHUNK
    envelope_fn widest_envelope(int lanes)
    highest_fn widest_highest(int lanes)
    int __builtin_ctzll(uint64_t)

ROW_MULTIPLE = CHUNK
cdef int LEFT_OUT = 1 << 30  # an overshoot so large that the vertex is nowhere the highest

cdef struct Witness:
    int vertex
    int height  # the vertex holds the pairs that it vouches for at least this far apart


@cython.final
cdef class Projection:
    """Measures how far a tree is from the hull, as the tree changes.

    Leaf i of the tree is taxon taxa[i], and the hull is that of the vertices on these taxa alone.
    Call `reshape` for each node that has new children, then `project`, and then ask. A move that
    is rejected costs nothing to `undo`, because whatever it changed was written to a spare copy.
    """

    def __init__(self, hull, const int[::1] taxa, int max_lanes=8):
        cdef int m = len(taxa)
        self.taxa, self.table, self.gaps = taxa, hull.table, hull.gaps
        self.places, self.prefixes = hull.places, hull.prefixes
        self.m, self.width, self.words = m, self.table.shape[1], self.prefixes.shape[2]
        self.envelope, self.highest = widest_envelope(max_lanes), widest_highest(max_lanes)
        slots = 3 * m - 2  # one for each leaf, and two for each internal node
        self.diameters = aligned_rows(slots, self.width)
        self.clades = np.zeros((slots, self.words), np.uint64)
        for leaf in range(m):
            self.clades[leaf, taxa[leaf] // 64] = <uint64_t>1 << taxa[leaf] % 64
        self.pending = np.empty((m, self.words), np.uint64)
        self.witnesses = np.empty((slots + 1, m, 2), np.intc)
        self.witness_counts = np.zeros(slots, np.intc)
        # An overshoot is a maximum over all nodes. It is kept for groups of about sqrt(m) nodes,
        # so that moving one node costs 2 sqrt(m) rows.
        self.group = int(m**0.5) + 1
        self.groups = (m - 2) // self.group + 1
        self.peaks = aligned_rows(2 * self.groups, self.width)
        self.overshoots = aligned_rows(2, self.width)
        self.turned, self.stale = np.zeros((2, self.groups), np.intc)
        self.offsets, self.addresses = np.zeros(m, np.intc), np.zeros(m, np.uintp)

    cdef void reshape(self, const Node *tree, int k) noexcept nogil:
        """Find the clade of node k, and each vertex's diameter in it, from its children's."""
        cdef const Node *left = tree + tree[k].left
        cdef const Node *right = tree + tree[k].right
        cdef int slot = tree[k].slot, count = 1, w
        cdef const int *rows[3]
        cdef int[3] zeros = [0, 0, 0]
        rows[0] = self.row(self.taxa[left.first], self.taxa[right.first])
        if left.size > 1:
            rows[count], count = &self.diameters[left.slot, 0], count + 1
        if right.size > 1:
            rows[count], count = &self.diameters[right.slot, 0], count + 1
        self.envelope(&self.diameters[slot, 0], rows, zeros, count, self.width)
        for w in range(self.words):
            self.clades[slot, w] = self.clades[left.slot, w] | self.clades[right.slot, w]
        self.witness_counts[slot] = 0

    cdef void project(self, const Node *tree, const Node *before) noexcept nogil:
        """Compute each vertex's overshoot. `before` is the tree of the last call, or NULL."""
        cdef const int **rows = <const int **>&self.addresses[0]
        cdef int *offsets = &self.offsets[0]
        cdef int g, k, start, stop, stale
        for g in range(self.groups):
            start = self.m + g * self.group
            stop, stale = min(start + self.group, 2 * self.m - 1), before == NULL
            for k in range(start, start if stale else stop):
                stale |= (tree[k].height != before[k].height) | (tree[k].slot != before[k].slot)
            self.stale[g] = stale
            if stale:
                for k in range(start, stop):
                    rows[k - start] = &self.diameters[tree[k].slot, 0]
                    offsets[k - start] = level(tree[k].height)
                self.turned[g] ^= 1
                self.envelope(
                    &self.peaks[2 * g + self.turned[g], 0], rows, offsets, stop - start, self.width
                )
        for g in range(self.groups):
            rows[g], offsets[g] = &self.peaks[2 * g + self.turned[g], 0], 0
        self.turn ^= 1
        self.envelope(&self.overshoots[self.turn, 0], rows, offsets, self.groups, self.width)

    cdef void undo(self) noexcept nogil:
        """Go back to the tree before the last call of `project`."""
        cdef int g
        self.turn ^= 1
        for g in range(self.groups):
            self.turned[g] ^= self.stale[g]

    cdef int height(self, int a, int b) noexcept nogil:
        """Return the height of a pair of leaves in the projection."""
        cdef const int *overshoot = &self.overshoots[self.turn, 0]
        cdef const int *row = self.row(self.taxa[a], self.taxa[b])
        cdef int v = self.highest(row, overshoot, self.width)
        return row[v] - overshoot[v]

    cdef int residual(self, const Node *tree, int k, int least, int most) noexcept nogil:
        """Return the residual at node k, but no less than `least`. Give up once it exceeds `most`.

        This is partition refinement. For a pair of taxa that meet at k, the vertex that gives the
        pair its height in the projection is a witness: it holds the first taxon's clade apart from
        the rest. Only the pairs on one side of that cut are left to examine.
        """
        cdef int small = tree[k].left, large = tree[k].right, words = self.words
        if tree[small].size > tree[large].size:
            small, large = large, small
        cdef const uint64_t *ours = &self.clades[tree[small].slot, 0]
        cdef const uint64_t *theirs = &self.clades[tree[large].slot, 0]
        cdef const int *overshoot = &self.overshoots[self.turn, 0]
        cdef Witness *found = <Witness *>&self.witnesses[3 * self.m - 2, 0, 0]
        cdef int height = level(tree[k].height), slot = tree[k].slot, count = 0, depth = 1
        cdef int a, b, v, w, cut, low, high
        cdef const int *gaps
        cdef uint64_t *taxa
        cdef uint64_t clade
        for w in range(words):
            self.pending[0, w] = self.clades[slot, w]
        while depth:
            taxa = &self.pending[depth - 1, 0]
            a, b = first_common(taxa, ours, words), first_common(taxa, theirs, words)
            if a < 0 or b < 0:
                depth -= 1
                continue
            v = self.highest(self.row(a, b), overshoot, self.width)
            least = max(least, height - self.row(a, b)[v] + overshoot[v])
            if least > most:
                return least
            cut, gaps, low = height - least + overshoot[v], &self.gaps[v, 0], self.places[v, a]
            high = low + 1
            while gaps[low] < cut:
                low -= 1
            while gaps[high] < cut:
                high += 1
            found[count], count = Witness(v, min(gaps[low], gaps[high])), count + 1
            for w in range(words):
                clade = self.prefixes[v, high, w] ^ self.prefixes[v, low, w]
                taxa[w], taxa[words + w] = taxa[w] & ~clade, taxa[w] & clade
            depth += 1
        memcpy(&self.witnesses[slot, 0, 0], found, count * sizeof(Witness))
        self.witness_counts[slot] = count
        return least

    cdef int distance(self, const Node *tree, int nodes) noexcept nogil:
        """Return the largest residual of the first so many internal nodes."""
        cdef int k, largest = 0
        for k in range(self.m, self.m + nodes):
            largest = self.residual(tree, k, largest, INT_MAX)
        return largest

    cdef bint within(self, const Node *tree, int margin, int start) noexcept nogil:
        """Return whether no residual exceeds the margin. Node `start` is the likeliest to.

        The witnesses that showed it for a node last time usually still do.
        """
        cdef const int *overshoot = &self.overshoots[self.turn, 0]
        cdef const Witness *witness
        cdef int k = start, count, needed, i, _
        cdef bint shown
        for _ in range(self.m - 1):
            witness = <const Witness *>&self.witnesses[tree[k].slot, 0, 0]
            count, needed = self.witness_counts[tree[k].slot], level(tree[k].height) - margin
            shown = count > 0
            for i in range(count):
                shown &= witness[i].height - overshoot[witness[i].vertex] >= needed
            if not shown and self.residual(tree, k, margin, margin) > margin:
                return False
            k = k + 1 if k < 2 * self.m - 2 else self.m
        return True

    cdef const int *row(self, int a, int b) noexcept nogil:
        """Return the height of a pair of taxa in each vertex."""
        return &self.table[pair(a, b, self.places.shape[1]), 0]

    def distances(self, const int[:, ::1] order, const double[:, ::1] gaps,
                  const Py_ssize_t[:, :] left_out):
        """Return each tree's distance to the hull without the vertices in its row of `left_out`."""
        cdef int[::1] found = np.zeros(len(order), np.intc), rising = np.empty(self.m, np.intc)
        cdef unsigned char[::1] memory = np.empty(2 * self.m * sizeof(Node), np.uint8)
        cdef Node *tree = <Node *>&memory[0]
        cdef int i, j
        with nogil:
            for i in range(order.shape[0]):
                load(tree, &order[i, 0], &gaps[i, 0], self.m, &rising[0])
                for j in range(self.m - 1):
                    self.reshape(tree, rising[j])
                self.project(tree, NULL)
                for j in range(left_out.shape[1]):
                    self.overshoots[self.turn, left_out[i, j]] = LEFT_OUT
                for j in range(self.gaps.shape[0], self.width):
                    self.overshoots[self.turn, j] = LEFT_OUT
                found[i] = self.distance(tree, self.m - 1)
        return np.asarray(found)


cdef inline int level(double height) noexcept nogil:
    """Round a height down to the grid."""
    return <int>(<long long>(height + 2147483648.0) - 2147483648LL)


cdef inline int first_common(const uint64_t *a, const uint64_t *b, int words) noexcept nogil:
    """Return the first member of both bit sets, or -1."""
    cdef int w
    for w in range(words):
        if a[w] & b[w]:
            return 64 * w + __builtin_ctzll(a[w] & b[w])
    return -1


def aligned_rows(rows, width):
    """Return a matrix of integers whose rows start on cache lines."""
    memory = np.empty(rows * width + 16, np.intc)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + rows * width].reshape(rows, width)
