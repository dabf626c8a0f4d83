# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Scores every tip and small clade of a gene, removes the worst, and scores again.

`norms.py` explains the score. There are two views of a pair of taxa: its path length, and how many
more branches part it in the gene than in the consensus.
"""

cimport cython

import numpy as np

from libc.math cimport NAN, sqrt

cdef extern from *:
    int __builtin_clz(unsigned) nogil

cdef enum:
    LENGTH, STEPS, VIEWS
    PROBES = 500  # a gene's rate is judged from about so many pairs
    OVERWHELMING = 10  # a tip whose length scores so many times its place is long, wherever it is


cdef struct Sums:
    double squares[VIEWS]
    double usual[VIEWS]
    double pairs, excess


@cython.final
cdef class Paths:
    """The paths between some pairs of taxa, in one tree at a time."""

    cdef const Py_ssize_t[::1] offsets, first, second
    cdef const int[::1] all_parents, all_tips
    cdef const double[::1] all_lengths
    cdef const int *parents
    cdef const int *tips
    cdef int size
    cdef int[::1] tip_of, meet  # each taxon's node; each pair's common ancestor
    cdef int[::1] count, place, forks, ways
    cdef int[:, ::1] highest  # of the ancestors that neighbouring tips share, over runs of 2^k
    cdef double[::1] depth

    def __init__(self, trees, first, second):
        self.offsets, self.first, self.second = trees.offsets, first, second
        self.all_parents, self.all_tips, self.all_lengths = trees.parents, trees.tips, trees.lengths
        m, room = len(trees.names), np.diff(trees.offsets).max()
        self.count, self.place, self.forks, self.ways = np.empty((4, room), np.intc)
        self.tip_of, self.meet = np.empty(m, np.intc), np.empty(len(first), np.intc)
        self.highest, self.depth = np.empty((m.bit_length(), m), np.intc), np.empty(room)

    def measure(self):
        """Path lengths and branch counts, as trees x pairs; NaN where a tree lacks either taxon."""
        result = np.full((VIEWS, self.offsets.shape[0] - 1, len(self.first)), NAN)
        cdef double[:, :, ::1] out = result
        cdef unsigned char[::1] all_taxa = np.ones(len(self.tip_of), np.uint8)
        cdef Py_ssize_t i, pair
        with nogil:
            for i in range(out.shape[1]):
                self.load(i)
                self.restrict(&all_taxa[0])
                for pair in range(out.shape[2]):
                    if min(self.tip_of[self.first[pair]], self.tip_of[self.second[pair]]) >= 0:
                        out[LENGTH, i, pair] = self.length(pair)
                        out[STEPS, i, pair] = self.steps(pair) + 1
        return result

    cdef void load(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t start = self.offsets[row], pair
        cdef int v, up, k, a, b, n
        self.size = self.offsets[row + 1] - start
        self.parents, self.tips = &self.all_parents[start], &self.all_tips[start]
        self.tip_of[:] = -1
        for v in range(self.size):
            self.count[v] = self.tips[v] >= 0
        for v in range(self.size - 1, 0, -1):
            self.count[self.parents[v]] += self.count[v]
        n, self.place[0], self.depth[0] = self.count[0], 0, 0
        for v in range(1, self.size):
            up = self.parents[v]
            self.depth[v] = self.depth[up] + self.all_lengths[start + v]
            self.place[v] = self.place[up]
            self.place[up] += self.count[v]
            self.count[up] -= self.count[v]
            if self.count[up]:  # a sibling follows
                self.highest[0, self.place[up] - 1] = up
            if self.tips[v] >= 0:
                self.tip_of[self.tips[v]] = v
        for k in range(1, 32 - __builtin_clz(n - 1)):
            for a in range(n - (1 << k)):
                b = a + (1 << (k - 1))
                self.highest[k, a] = min(self.highest[k - 1, a], self.highest[k - 1, b])
        for pair in range(self.meet.shape[0]):
            a, b = self.tip_of[self.first[pair]], self.tip_of[self.second[pair]]
            if a >= 0 and b >= 0:
                a, b = min(self.place[a], self.place[b]), max(self.place[a], self.place[b])
                k = 31 - __builtin_clz(b - a)
                self.meet[pair] = min(self.highest[k, a], self.highest[k, b - (1 << k)])

    cdef void restrict(self, const unsigned char *kept) noexcept nogil:
        """Count the kept tips below each node, and the nodes above it that still fork."""
        cdef int v
        for v in range(self.size):
            self.count[v], self.ways[v] = self.tips[v] >= 0 and kept[self.tips[v]], 0
        for v in range(self.size - 1, 0, -1):
            self.count[self.parents[v]] += self.count[v]
            self.ways[self.parents[v]] += self.count[v] > 0
        self.forks[0] = self.ways[0] > 2
        for v in range(1, self.size):
            self.ways[v] += self.count[v] < self.count[0]
            self.forks[v] = self.forks[self.parents[v]] + (self.ways[v] > 2)

    cdef inline double length(self, Py_ssize_t pair) noexcept nogil:
        cdef int a = self.tip_of[self.first[pair]], b = self.tip_of[self.second[pair]]
        return self.depth[a] + self.depth[b] - 2 * self.depth[self.meet[pair]]

    cdef inline int steps(self, Py_ssize_t pair) noexcept nogil:
        cdef int a = self.tip_of[self.first[pair]], b = self.tip_of[self.second[pair]]
        cdef int top = self.meet[pair]
        return self.forks[a] + self.forks[b] - 2 * self.forks[top] + (self.ways[top] > 2)


@cython.final
cdef class Judge:
    """Looks at the genes of one set. Each thread needs its own."""

    cdef Paths gene, consensus
    cdef const Py_ssize_t[::1] first, second
    cdef const double[:, ::1] typical, sharpness, usual
    cdef const double[::1] view_weights
    cdef double rate_quantile
    cdef double level[VIEWS]
    cdef unsigned char[::1] kept, inside
    cdef double[::1] scratch
    cdef object memory
    cdef Sums *sums  # for each node, over the pairs that its branch parts

    def __init__(self, genes, consensus, first, second):
        self.gene, self.consensus = Paths(genes, first, second), Paths(consensus, first, second)
        self.consensus.load(0)
        self.first, self.second = first, second
        m, room = len(genes.names), np.diff(genes.offsets).max()
        self.kept, self.inside = np.empty(m, np.uint8), np.empty(room, np.uint8)
        self.scratch = np.empty(max(m, 2 * PROBES))
        cdef double[::1] memory = np.empty(room * sizeof(Sums) // sizeof(double))
        self.memory, self.sums = memory, <Sums *>&memory[0]

    def views(self, float[:, :, :] out):
        """Write views x genes x pairs, with NaN where a gene lacks one of the pair."""
        cdef Py_ssize_t i, pair
        with nogil:
            for i in range(out.shape[1]):
                self.load(i)
                for pair in range(out.shape[2]):
                    out[LENGTH, i, pair] = out[STEPS, i, pair] = NAN
                    if self.holds(pair):
                        out[LENGTH, i, pair] = self.gene.length(pair)
                        out[STEPS, i, pair] = self.gene.steps(pair) - self.consensus.steps(pair)

    def search(self, norms, double threshold, const Py_ssize_t[::1] limits,
               const unsigned char[::1] protected, int largest):
        """Remove up to `limits` tips of each gene, in clades of up to `largest`.

        Returns each removal's gene, taxon, score and whether it was for length; and which genes
        still had a fault when they ran into their limit.
        """
        self.typical, self.sharpness, self.usual = norms.typical, norms.sharpness, norms.usual
        self.view_weights, self.rate_quantile = norms.view_weights, norms.rate_quantile
        cdef double[:, ::1] found = np.empty((np.sum(limits) + 1, 4))
        cdef unsigned char[::1] blocked = np.zeros(len(limits), np.uint8)
        cdef Py_ssize_t i, n = 0, stop
        cdef int v, size, best, taxon
        cdef double score, most
        cdef bint long
        with nogil:
            for i in range(limits.shape[0]):
                self.load(i)
                stop = n + limits[i]
                while self.gene.count[0] > 3:
                    self.add_up()
                    most, best = threshold, 0
                    for v in range(1, self.gene.size):
                        size = self.smaller_side(v)
                        if 0 < size <= largest:
                            score = self.part(v, LENGTH) + self.part(v, STEPS)
                            if score > threshold and size > stop - n:
                                blocked[i] = True
                            elif score > most:
                                most, best = score, v
                    if not best:
                        break
                    long, blocked[i] = self.is_long(best, threshold), False
                    self.mark_smaller_side(best)
                    for v in range(self.gene.size):
                        taxon = self.gene.tips[v]
                        if self.inside[v] and taxon >= 0 and self.kept[taxon]:
                            self.kept[taxon] = False  # even if protected, it must spoil no other
                            if not protected[taxon]:
                                found[n, 0], found[n, 1] = i, taxon
                                found[n, 2], found[n, 3] = most, long
                                n += 1
                    self.restrict()
        return np.array(found[:n]), np.asarray(blocked).view(bool)

    cdef void load(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t taxon
        self.gene.load(row)
        for taxon in range(self.kept.shape[0]):
            self.kept[taxon] = self.gene.tip_of[taxon] >= 0
        self.restrict()

    cdef void restrict(self) noexcept nogil:
        self.gene.restrict(&self.kept[0])
        self.consensus.restrict(&self.kept[0])

    cdef inline bint holds(self, Py_ssize_t pair) noexcept nogil:
        return self.kept[self.first[pair]] & self.kept[self.second[pair]]

    cdef double rate(self) noexcept nogil:
        """A low quantile of the gene's path lengths over the typical ones; 0 if it has none."""
        cdef Py_ssize_t k, pair, n = 0, pairs = self.first.shape[0]
        cdef Py_ssize_t stride = 1 + pairs // PROBES * self.gene.count[0] // self.kept.shape[0]
        for k in range(pairs // stride):
            pair = k * stride
            if n < 2 * PROBES and self.holds(pair) and self.typical[LENGTH, pair] > 0:
                self.scratch[n] = self.gene.length(pair) / self.typical[LENGTH, pair]
                n += self.scratch[n] > 0
        return quantile(&self.scratch[0], n, self.rate_quantile) if n else 0

    cdef void add_up(self) noexcept nogil:
        """Fill `sums` and `level`. A pair counts from its tips up to their common ancestor."""
        cdef Sums *sums = self.sums
        cdef Sums term
        cdef Py_ssize_t pair
        cdef int v, view, n
        cdef double z, rate = self.rate(), slowness = 1 / rate if rate else 0
        term.squares[LENGTH] = term.squares[STEPS] = term.pairs = term.excess = 0
        term.usual[LENGTH] = term.usual[STEPS] = 0
        for v in range(self.gene.size):
            sums[v] = term
        for pair in range(self.first.shape[0]):
            if self.holds(pair) and self.sharpness[STEPS, pair]:
                z = self.gene.length(pair) * slowness - self.typical[LENGTH, pair]
                z *= self.sharpness[LENGTH, pair] if rate else 0
                term.squares[LENGTH], term.excess, term.pairs = z * z, z, 1
                z = self.gene.steps(pair) - self.consensus.steps(pair) - self.typical[STEPS, pair]
                z *= self.sharpness[STEPS, pair]
                term.squares[STEPS] = z * z
                add(sums + self.gene.tip_of[self.first[pair]], &term, 1)
                add(sums + self.gene.tip_of[self.second[pair]], &term, 1)
                add(sums + self.gene.meet[pair], &term, -2)
        for view in range(VIEWS):
            n = 0
            for v in range(self.gene.size):
                if self.gene.tips[v] >= 0 and sums[v].pairs:
                    sums[v].usual[view] = self.usual[view, self.gene.tips[v]]
                    self.scratch[n] = sqrt(sums[v].squares[view] / sums[v].pairs)
                    n += 1
            self.level[view] = quantile(&self.scratch[0], n, 0.5) if n else 0
        for v in range(self.gene.size - 1, 0, -1):
            add(sums + self.gene.parents[v], sums + v, 1)
            for view in range(VIEWS):
                sums[self.gene.parents[v]].usual[view] += sums[v].usual[view]

    cdef inline int smaller_side(self, int v) noexcept nogil:
        """Its number of tips, for the branch above v; 0 if the two sides are equal."""
        cdef int below = self.gene.count[v], above = self.gene.count[0] - below
        return min(below, above) if below != above else 0

    cdef double part(self, int v, int view) noexcept nogil:
        """What one view adds to the score of the smaller side of the branch above v."""
        cdef int size = self.gene.count[v], rest = self.gene.count[0] - size
        cdef Sums *sums = self.sums + v
        cdef double usual = sums.usual[view] / size
        if rest < size:
            usual = (self.sums[0].usual[view] - sums.usual[view]) / rest
        if not sums.pairs:
            return 0
        cdef double misfit = sqrt(max(sums.squares[view], 0) / sums.pairs)
        return self.view_weights[view] * max(misfit - self.level[view] - usual, 0)

    cdef bint is_long(self, int v, double threshold) noexcept nogil:
        """Whether its paths are nearly all too long, and its place passes or hardly counts."""
        cdef Sums *sums = self.sums + v
        cdef double by_length = self.part(v, LENGTH), by_place = self.part(v, STEPS)
        return (by_place < max(min(by_length, threshold), by_length / OVERWHELMING)
                and 2 * sums.excess > sqrt(sums.squares[LENGTH] * sums.pairs))

    cdef void mark_smaller_side(self, int top) noexcept nogil:
        cdef bint below = 2 * self.gene.count[top] < self.gene.count[0]
        cdef int v
        self.inside[0] = not below
        for v in range(1, self.gene.size):
            self.inside[v] = below if v == top else self.inside[self.gene.parents[v]]


cdef inline void add(Sums *total, const Sums *term, double times) noexcept nogil:
    total.squares[LENGTH] += times * term.squares[LENGTH]
    total.squares[STEPS] += times * term.squares[STEPS]
    total.pairs += times * term.pairs
    total.excess += times * term.excess


cdef double quantile(double *values, Py_ssize_t n, double share) noexcept nogil:
    """The value at or just below this share, by Hoare's selection. Reorders the values."""
    cdef Py_ssize_t k = <Py_ssize_t>(share * (n - 1)), low = 0, high = n - 1, i, j
    cdef double pivot
    while low < high:
        i, j, pivot = low, high, values[k]
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < k else low, j if k < i else high
    return values[k]
