# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Pruning, rooting, dating and measuring, one tree at a time.

Nodes always follow their parents, so a forward loop goes down a tree and a backward loop goes up.
"""

import numpy as np

from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t
from libc.stdlib cimport qsort

from tropcli.trees._pairs cimport pair


cpdef enum Flag:
    REPEATED = 1  # a taxon occurs twice
    NO_LENGTH = 2
    NEGATIVE = 4
    FLAT = 8  # its distances sum to nothing
    CLOCK = 16  # ultrametric, once rooted
    MIDPOINT = 32
    OUTGROUP = 64
    PART_OUTGROUP = 128  # rooted on the first outgroup taxon, since they were no clade
    CONSENSUS = 256


cdef struct Node:
    int parent, taxon  # the taxon is -1 for an inner node
    double length
    int count, other, mark  # each step's own working values
    double height, depth


cdef int ascending(const void *a, const void *b) noexcept nogil:
    cdef int64_t left = (<const int64_t *>a)[0], right = (<const int64_t *>b)[0]
    return (left > right) - (left < right)


cdef class Workbench:
    """Measures trees of one set. Each thread needs its own.

    `codes` gives each name's taxon: below m if it is measured, m or more if it serves only for
    rooting, -1 if it is ignored. `outgroup` lists taxa in order of preference. `guide` is a
    rooted tree, or empty: the place of each taxon in its drawing order (or -1), and how deep each
    two neighbours in that order part.
    """

    cdef const Py_ssize_t[::1] offsets, codes, outgroup
    cdef const int[::1] parents, tips
    cdef const double[::1] lengths, clock_rates
    cdef const unsigned char[::1] rooted
    cdef const Py_ssize_t[::1] guide_place, guide_depth
    cdef int m, size, n_tips
    cdef bint keep_root, auto_root, extend, raw, unit, zero, closest
    cdef int[::1] copies  # of each taxon, in the tree that is being pooled
    cdef double tolerance, margin
    cdef object memory
    cdef Node *nodes
    cdef Node *spare
    cdef int64_t[::1] keys, unsorted
    cdef int[::1] order, firsts
    cdef double[::1] reach

    def __init__(self, trees, codes, int m, outgroup, guide, options, Py_ssize_t most_nodes):
        self.offsets, self.parents, self.tips = trees.offsets, trees.parents, trees.tips
        self.lengths, self.rooted = trees.lengths, trees.rooted.view(np.uint8)
        self.codes, self.m, self.outgroup, self.tolerance = codes, m, outgroup, options.tolerance
        self.keep_root, self.auto_root = options.root == "keep", options.root == "auto"
        self.extend, self.raw = options.ultrametric == "extend", options.ultrametric == "none"
        self.unit, self.zero = options.lengths == "unit", options.lengths == "zero"
        (self.guide_place, self.guide_depth), self.margin = guide, options.root_margin
        timed = options.in_time and not (self.raw or self.unit or trees.clock_rates is None)
        self.clock_rates = trees.clock_rates if timed else np.empty(0)
        self.closest, self.copies = options.copies == "closest", np.empty(m, np.intc)
        cdef Py_ssize_t room = most_nodes + 1  # rooting adds a node
        cdef double[::1] memory = np.empty(2 * room * sizeof(Node) // sizeof(double))
        self.memory, self.nodes = memory, <Node *>&memory[0]
        self.spare = self.nodes + room
        self.keys, self.order = np.empty(room, np.int64), np.empty(room, np.intc)
        self.reach, self.unsorted = np.empty(room), np.empty(room, np.int64)
        self.firsts = np.empty(m + len(outgroup) + 1, np.intc)

    def survey(self, const Py_ssize_t[::1] rows):
        """Return the flags of these trees, and how many measured taxa each holds."""
        result = np.zeros(len(rows), np.intp), np.zeros(len(rows), np.intp)
        cdef Py_ssize_t[::1] flags = result[0], sizes = result[1]
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                flags[i] = self.load(rows[i], True)
                sizes[i] = self.count_copies()
                if sizes[i] < 2 or flags[i] & NO_LENGTH:
                    continue
                flags[i] |= self.root(rows[i])
                if self.raw and flags[i] & NEGATIVE:
                    self.load(rows[i], False)
                if self.total_distance() <= 0:
                    flags[i] |= FLAT
        return result

    def measure(self, const Py_ssize_t[::1] rows, double[:, ::1] out, bint count_branches):
        """Write the distances of trees that passed the survey. Absent pairs are left as they are.

        `count_branches` makes raw distances count the branches of the unrooted tree instead.
        Returns which trees had several tips for a taxon, whose distances were pooled.
        """
        cdef unsigned char[::1] pooled = np.zeros(len(rows), np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                pooled[i] = self.load(rows[i], not self.raw) & REPEATED
                if self.raw:
                    if self.outgroup.shape[0]:
                        self.tidy(self.m)
                    if count_branches:
                        self.level_branches()
                else:
                    self.root_and_date(rows[i])
                if pooled[i]:
                    self.count_copies()
                self.write(&out[i, 0], pooled[i])
        return np.asarray(pooled)

    def chains(self, const Py_ssize_t[::1] rows):
        """Return the dated trees' orders and gaps, and which have copies and so were left out.

        Absent taxa come last, behind infinite gaps.
        """
        cdef int[:, ::1] order = np.zeros((len(rows), self.m), np.intc)
        cdef double[:, ::1] gaps = np.full((len(rows), self.m - 1), INFINITY)
        cdef unsigned char[::1] pooled = np.zeros(len(rows), np.uint8)
        cdef Py_ssize_t i
        cdef int v, up, at
        with nogil:
            for i in range(rows.shape[0]):
                pooled[i] = self.load(rows[i], True) & REPEATED
                if pooled[i]:
                    continue
                self.root_and_date(rows[i])
                self.lay_out()
                for v in range(1, self.size):
                    up, at = self.nodes[v].parent, self.nodes[v].other
                    if at > self.nodes[up].other:
                        gaps[i, at - 1] = 2 * self.nodes[up].height
                at = self.count_copies()
                for v in range(at):
                    order[i, v] = self.order[v]
                for v in range(self.m):
                    if not self.copies[v]:
                        order[i, at] = v
                        at += 1
        return np.asarray(order), np.asarray(gaps), np.asarray(pooled)

    def export(self, const Py_ssize_t[::1] rows, bint root):
        """Return the offsets, parents, lengths and taxa of the tidy trees, rooted if asked."""
        cdef Py_ssize_t i, v, at, room = len(rows)
        for i in range(rows.shape[0]):
            room += self.offsets[rows[i] + 1] - self.offsets[rows[i]]
        arrays = np.empty(room, np.intc), np.empty(room), np.empty(room, np.intc)
        cdef int[::1] parents = arrays[0], taxa = arrays[2]
        cdef double[::1] lengths = arrays[1]
        cdef Py_ssize_t[::1] offsets = np.zeros(len(rows) + 1, np.intp)
        with nogil:
            for i in range(rows.shape[0]):
                self.load(rows[i], True)
                if root:
                    self.root(rows[i])
                elif self.outgroup.shape[0]:
                    self.tidy(self.m)
                for v in range(self.size):
                    at = offsets[i] + v
                    parents[at], lengths[at] = self.nodes[v].parent, self.nodes[v].length
                    taxa[at] = self.nodes[v].taxon
                offsets[i + 1] = offsets[i] + self.size
        return np.asarray(offsets), *[array[: offsets[len(rows)]] for array in arrays]

    cdef void root_and_date(self, Py_ssize_t row) noexcept nogil:
        if self.root(row) & CLOCK or not self.extend:
            self.date_by_rates()
        else:
            self.date_by_extension()

    cdef int count_copies(self) noexcept nogil:
        """Count the tips of each measured taxon. Return how many taxa have any."""
        cdef int v, taxa = 0
        self.copies[:] = 0
        for v in range(self.size):
            if 0 <= self.nodes[v].taxon < self.m:
                taxa += not self.copies[self.nodes[v].taxon]
                self.copies[self.nodes[v].taxon] += 1
        return taxa

    cdef int load(self, Py_ssize_t row, bint clamp) noexcept nogil:
        """Copy a tree in, pruned and tidy. With `clamp`, negative lengths count as 0."""
        cdef Py_ssize_t first = self.offsets[row]
        cdef int v, tip, flags = 0
        cdef double length
        self.size = self.offsets[row + 1] - first
        for v in range(self.size):
            length = 1 if self.unit else self.lengths[first + v]
            if self.clock_rates.shape[0]:
                length /= self.clock_rates[row]
            if length < 0:
                flags |= NEGATIVE if v else 0
                length = 0 if clamp else length
            elif self.zero and isnan(length):
                length = 0
            self.nodes[v].parent, self.nodes[v].length = self.parents[first + v], length
            tip = self.tips[first + v]
            self.nodes[v].taxon = self.codes[tip] if tip >= 0 else -1
        flags |= self.tidy(1 << 30)
        for v in range(1, self.size):
            if isnan(self.nodes[v].length):
                flags |= NO_LENGTH
        return flags

    cdef int tidy(self, int taxa) noexcept nogil:
        """Keep the tips below `taxa`, drop the stem, and join branches through one-child nodes.

        Nodes come out in an order that depends on the taxa alone, and so does all later rounding.
        They may come in any order.
        """
        cdef Node *old = self.nodes
        cdef Node *new = self.spare
        cdef int v, k, n_path, above, flags = 0, size = 0, n_tips = 0
        for v in range(self.size):
            old[v].count, old[v].other = 0, -1  # children kept; place among the new nodes
        for k in range(self.size):
            if 0 <= old[k].taxon < taxa:
                self.keys[n_tips] = <int64_t>old[k].taxon << 32 | k
                n_tips += 1
                v = old[k].parent
                while v >= 0:
                    old[v].count += 1
                    v = old[v].parent if old[v].count == 1 else -1
        self.sort_keys(n_tips)
        for k in range(n_tips):
            if k and self.keys[k] >> 32 == self.keys[k - 1] >> 32:
                flags = REPEATED
            v, n_path = <int>self.keys[k], 0
            while v >= 0 and old[v].other < 0:  # climb to the part that is already placed
                if old[v].count == 1:
                    old[self.order[n_path - 1]].length += old[v].length
                else:
                    self.order[n_path] = v
                    n_path += 1
                v = old[v].parent
            above = old[v].other if v >= 0 else -1
            while n_path:
                n_path -= 1
                v = self.order[n_path]
                new[size].parent, new[size].taxon = above, old[v].taxon
                new[size].length = old[v].length
                above = old[v].other = size
                size += 1
        new[0].length = 0
        self.nodes, self.spare, self.size, self.n_tips = new, old, size, n_tips
        return flags

    cdef void sort_keys(self, int n) noexcept nogil:
        """By counting, unless the tree has so few of the taxa that comparing is quicker."""
        cdef int k, taxon, taxa = self.firsts.shape[0] - 1
        if 16 * n < taxa:
            qsort(&self.keys[0], n, sizeof(int64_t), ascending)
            return
        self.firsts[:] = 0
        for k in range(n):
            self.unsorted[k] = self.keys[k]
            self.firsts[(self.keys[k] >> 32) + 1] += 1
        for taxon in range(taxa):
            self.firsts[taxon + 1] += self.firsts[taxon]
        for k in range(n):
            taxon = self.unsorted[k] >> 32
            self.keys[self.firsts[taxon]] = self.unsorted[k]
            self.firsts[taxon] += 1

    cdef int root(self, Py_ssize_t row) noexcept nogil:
        """Root the tree and keep only the measured taxa. Return how, and whether it is a clock."""
        cdef int flags = 0
        if self.outgroup.shape[0]:
            flags = self.root_by_outgroup() or MIDPOINT
        elif self.guide_depth.shape[0]:
            flags = self.root_by_guide() or MIDPOINT
        elif not (self.keep_root or (self.auto_root and (self.rooted[row] or self.is_clock()))):
            flags = MIDPOINT
        if flags == MIDPOINT:
            self.root_at_midpoint()
        if flags:
            self.tidy(self.m)
        return flags | (CLOCK if self.is_clock() else 0)

    cdef bint is_clock(self) noexcept nogil:
        """Whether all tips are equally deep. Sets each node's depth."""
        cdef Node *nodes = self.nodes
        cdef double low = INFINITY, high = 0
        cdef int v
        nodes[0].depth = 0
        for v in range(1, self.size):
            nodes[v].depth = nodes[nodes[v].parent].depth + nodes[v].length
            if nodes[v].taxon >= 0:
                low, high = min(low, nodes[v].depth), max(high, nodes[v].depth)
        return high - low <= self.tolerance * high

    cdef void split_branch(self, int v, double above) noexcept nogil:
        """Make the point this far above node v the root. The tree then needs tidying."""
        cdef Node *nodes = self.nodes
        cdef int root = self.size, below = root, up = nodes[v].parent, after
        above = min(max(above, 0), nodes[v].length)
        cdef double length = nodes[v].length - above
        nodes[root].parent, nodes[root].taxon, nodes[root].length = -1, -1, 0
        nodes[v].parent, nodes[v].length = root, above
        while up >= 0:  # turn the path to the old root round
            after = nodes[up].parent
            nodes[up].parent, below = below, up
            nodes[up].length, length = length, nodes[up].length
            up = after
        self.size += 1

    cdef void root_at_midpoint(self) noexcept nogil:
        cdef Node *nodes = self.nodes
        cdef int v, up, deep = 1
        cdef double reach, diameter = -1
        for v in range(self.size):
            nodes[v].height, nodes[v].other = 0, -1  # of the farthest tip; the child toward it
        for v in range(self.size - 1, 0, -1):
            up, reach = nodes[v].parent, nodes[v].height + nodes[v].length
            if nodes[up].other >= 0 and reach + nodes[up].height > diameter:
                diameter = reach + nodes[up].height
                deep = v if reach > nodes[up].height else nodes[up].other
            if nodes[up].other < 0 or reach > nodes[up].height:
                nodes[up].height, nodes[up].other = reach, v
        while nodes[deep].height > diameter / 2:
            deep = nodes[deep].other
        self.split_branch(deep, diameter / 2 - nodes[deep].height)

    cdef int root_by_outgroup(self) noexcept nogil:
        """Root on the outgroup's branch, else on its first taxon's. Return 0 if it is absent."""
        cdef Node *nodes = self.nodes
        cdef int v, k, first = -1
        self.average_heights()
        for v in range(self.size):
            nodes[v].mark = 0  # outgroup tips below
        for k in range(self.outgroup.shape[0] - 1, -1, -1):
            for v in range(self.size):
                if nodes[v].taxon == self.outgroup[k]:
                    nodes[v].mark, first = 1, v
        if first < 0:
            return 0
        for v in range(self.size - 1, 0, -1):
            nodes[nodes[v].parent].mark += nodes[v].mark
        k = nodes[0].mark
        for v in range(1, self.size):
            if (nodes[v].mark == nodes[v].count == k
                    or (nodes[v].mark == 0 and nodes[v].count == self.n_tips - k)):
                self.balance_branch(v)
                return OUTGROUP
        self.balance_branch(first)
        return PART_OUTGROUP

    cdef int root_by_guide(self) noexcept nogil:
        """Root on the branch that best parts the taxa as the guide's root does. Return 0 if none.

        The best has the largest difference between the shares of the two sides that lie below it.
        """
        cdef Node *nodes = self.nodes
        cdef Py_ssize_t place, low = self.guide_depth.shape[0], high = 0, cut
        cdef int v, best = 1
        cdef double fit, best_fit = -1
        for v in range(self.size):
            place = self.guide_place[nodes[v].taxon] if nodes[v].taxon >= 0 else -1
            nodes[v].other = place
            if place >= 0:
                low, high = min(low, place), max(high, place)
        if high <= low:
            return 0
        cut = low
        for place in range(low, high):
            cut = place if self.guide_depth[place] < self.guide_depth[cut] else cut
        for v in range(self.size):  # tips below, of the first side and of the second
            nodes[v].mark, nodes[v].other = 0 <= nodes[v].other <= cut, nodes[v].other > cut
        for v in range(self.size - 1, 0, -1):
            nodes[nodes[v].parent].mark += nodes[v].mark
            nodes[nodes[v].parent].other += nodes[v].other
        for v in range(1, self.size):
            fit = <double>nodes[v].mark * nodes[0].other - <double>nodes[v].other * nodes[0].mark
            fit = abs(fit)
            if fit > best_fit or (fit == best_fit and nodes[v].length > nodes[best].length):
                best, best_fit = v, fit
        self.average_heights()
        self.balance_branch(best)
        return CONSENSUS

    cdef void balance_branch(self, int v) noexcept nogil:
        """Root above v, where the mean depths of the tips on the two sides are nearest to equal."""
        cdef Node *nodes = self.nodes
        cdef int n = self.n_tips, u = v, sibling = -1, siblings = 0
        cdef double total = nodes[0].height * n  # of the distances from v to all tips
        while u > 0:
            total += nodes[u].length * (n - 2 * nodes[u].count)
            u = nodes[u].parent
        cdef double outside = (total - nodes[v].height * nodes[v].count) / (n - nodes[v].count)
        cdef double above = (outside - nodes[v].height) / 2, whole = nodes[v].length
        for u in range(1, self.size):
            if nodes[u].parent == 0 and u != v:
                sibling, siblings = u, siblings + 1
        if nodes[v].parent == 0 and siblings == 1:
            whole += nodes[sibling].length  # the two at a two-way root are one unrooted branch
        if not 1e-9 * whole < above < (1 - 1e-9) * whole:  # one side would be no clade
            above = min(max(above, self.margin * whole), (1 - self.margin) * whole)
        if above > nodes[v].length:
            self.split_branch(sibling, nodes[sibling].length - (above - nodes[v].length))
        else:
            self.split_branch(v, above)

    cdef void average_heights(self) noexcept nogil:
        """Set each node's count of tips, and its height to its mean distance from them."""
        cdef Node *nodes = self.nodes
        cdef int v, up
        cdef double share
        for v in range(self.size):
            nodes[v].count, nodes[v].height = nodes[v].taxon >= 0, 0
        for v in range(self.size - 1, 0, -1):  # a running mean is exact where all depths agree
            up = nodes[v].parent
            nodes[up].count += nodes[v].count
            share = <double>nodes[v].count / nodes[up].count
            nodes[up].height += (nodes[v].height + nodes[v].length - nodes[up].height) * share

    cdef void level_branches(self) noexcept nogil:
        """Give each branch length 1. The two at a two-way root are one branch."""
        cdef int v, at_root = 0
        for v in range(1, self.size):
            at_root += self.nodes[v].parent == 0
        for v in range(1, self.size):
            self.nodes[v].length = 0.5 if at_root == 2 and self.nodes[v].parent == 0 else 1

    cdef double total_distance(self) noexcept nogil:
        cdef Node *nodes = self.nodes
        cdef double total = 0
        cdef int v
        self.average_heights()
        for v in range(1, self.size):
            total += nodes[v].length * nodes[v].count * (self.n_tips - nodes[v].count)
        return total

    cdef void date_by_rates(self) noexcept nogil:
        """Turn heights into ages: age(v) = age(parent) * h(v) / (h(v) + b(v))."""
        cdef Node *nodes = self.nodes
        cdef double above, mean
        cdef int v
        self.average_heights()
        for v in range(1, self.size):
            above, mean = nodes[nodes[v].parent].height, nodes[v].height
            if mean > 0 and nodes[v].length > 0:
                nodes[v].height = min(above, mean * (above / (mean + nodes[v].length)))
            elif mean > 0:
                nodes[v].height = above

    cdef void date_by_extension(self) noexcept nogil:
        """Lengthen every tip to the deepest one, using the depths that `is_clock` left."""
        cdef double deepest = 0
        cdef int v
        for v in range(self.size):
            deepest = max(deepest, self.nodes[v].depth)
        for v in range(self.size):
            self.nodes[v].height = deepest - self.nodes[v].depth

    cdef void lay_out(self) noexcept nogil:
        """Put the taxa in drawing order. Each node's `count` tips are a run of it, from `other`."""
        cdef Node *nodes = self.nodes
        cdef int v, up
        for v in range(self.size):
            nodes[v].count = nodes[v].taxon >= 0
        for v in range(self.size - 1, 0, -1):
            nodes[nodes[v].parent].count += nodes[v].count
        nodes[0].other = nodes[0].mark = 0
        for v in range(1, self.size):
            up = nodes[v].parent
            nodes[v].other = nodes[v].mark = nodes[up].mark
            nodes[up].mark += nodes[v].count
            if nodes[v].taxon >= 0:
                self.order[nodes[v].other], self.reach[nodes[v].other] = nodes[v].taxon, 0

    cdef void write(self, double *out, bint pooled) noexcept nogil:
        """Write each pair's path length if raw, else twice the age of its common ancestor."""
        cdef Node *nodes = self.nodes
        cdef int *order = &self.order[0]
        cdef double *reach = &self.reach[0]
        cdef int v, up, a, b, stop, end
        cdef double value
        self.lay_out()
        for v in range(self.size - 1, 0, -1):  # pair v's tips with those of its later siblings
            up = nodes[v].parent
            stop, end = nodes[v].other + nodes[v].count, nodes[up].other + nodes[up].count
            for a in range(nodes[v].other, stop):
                reach[a] += nodes[v].length
                for b in range(stop, end):
                    value = reach[a] + reach[b] if self.raw else 2 * nodes[up].height
                    if not pooled:
                        out[pair(order[a], order[b], self.m)] = value
                    elif order[a] != order[b]:
                        self.pool(out + pair(order[a], order[b], self.m), value, order[a], order[b])

    cdef inline void pool(self, double *cell, double value, int a, int b) noexcept nogil:
        """Take in the distance between one tip of taxon a and one of b."""
        if self.closest:
            cell[0] = value if isnan(cell[0]) else min(cell[0], value)
        else:
            value /= <double>self.copies[a] * self.copies[b]
            cell[0] = value if isnan(cell[0]) else cell[0] + value
