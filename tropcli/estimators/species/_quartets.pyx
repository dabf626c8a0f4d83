# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Counts the quartets of gene trees that straddle a division of the taxa into four groups.

Any three tips meet at one node of a gene tree, and a fourth lies toward one of them. So quartets
are counted at nodes, from how many tips of each group lie in each direction. Only the ancestors of
the smaller groups' tips need a visit: all other tips belong to the largest group. Over all the
branches of a tree, that makes about m log m visits a gene, not m^2.
"""

import numpy as np


cdef struct Node:
    int parent, child, sibling, size, waiting
    int held[3]  # tips below, of each group but the largest


cdef class QuartetCounter:
    """Counts the quartets of one gene tree at a time. Each thread needs its own."""

    cdef const Py_ssize_t[::1] offsets, order
    cdef const int[::1] parents, tips
    cdef int[::1] tip_at, visited, place
    cdef object memory
    cdef Node *nodes
    cdef int m, n_visited

    def __init__(self, trees, const Py_ssize_t[::1] order):
        """Groups are runs of `order`, read round a circle."""
        self.offsets, self.parents, self.tips = trees.offsets, trees.parents, trees.tips
        self.order, self.m = order, len(order)
        cdef Py_ssize_t room = np.diff(trees.offsets).max()
        cdef int[::1] memory = np.empty(room * sizeof(Node) // sizeof(int), np.intc)
        self.memory, self.nodes = memory, <Node *>&memory[0]
        self.tip_at, self.visited = np.empty(2 * self.m, np.intc), np.empty(room, np.intc)
        self.place = np.argsort(order).astype(np.intc)

    def contradicted(self, const Py_ssize_t[:, :, ::1] runs):
        """For each gene and run A, say whether the gene has a branch that conflicts with A|rest."""
        result = np.zeros((self.offsets.shape[0] - 1, runs.shape[0]), np.uint8)
        cdef unsigned char[:, ::1] conflicts = result
        cdef Node *node
        cdef Py_ssize_t i, q, k
        cdef int inside, outside
        with nogil:
            for i in range(conflicts.shape[0]):
                self.load(i)
                for q in range(runs.shape[0]):
                    self.visit(&runs[q, 0, 0])
                    inside = self.nodes[0].held[0]
                    outside = self.nodes[0].size - inside
                    for k in range(self.n_visited):
                        node = self.nodes + self.visited[k]
                        if node.held[0] < inside and 0 < node.size - node.held[0] < outside:
                            conflicts[i, q] = True
                    self.clear()
        return result.view(bool)

    def separated(self, const double[::1] weights, const Py_ssize_t[:, :, ::1] runs, int other,
                  wanted):
        """For each three runs A, B, C and the rest D, the quartets aa|xx.

        X is B if `other` is 1, and D if it is 3. Returns the weighted counts, over the genes
        (rows) that are `wanted` for each query (column).
        """
        result = np.zeros(runs.shape[0])
        cdef double[::1] counts = result
        cdef const unsigned char[:, :] counted = wanted.view(np.uint8)
        cdef Py_ssize_t i, q, k
        with nogil:
            for i in range(weights.shape[0]):
                self.load(i)
                for q in range(runs.shape[0]):
                    if not counted[i, q]:
                        continue
                    self.visit(&runs[q, 0, 0])
                    for k in range(self.n_visited):
                        counts[q] += weights[i] * self.count_separated(self.visited[k], other)
                    self.clear()
        return result

    cdef void load(self, Py_ssize_t row) noexcept nogil:
        cdef Node *nodes = self.nodes
        cdef Py_ssize_t first = self.offsets[row]
        cdef int v, up, tip, size = self.offsets[row + 1] - first
        self.tip_at[:] = -1
        for v in range(size):
            up, tip = self.parents[first + v], self.tips[first + v]
            nodes[v].parent, nodes[v].child, nodes[v].size, nodes[v].waiting = up, -1, tip >= 0, 0
            nodes[v].held[0] = nodes[v].held[1] = nodes[v].held[2] = 0
            if tip >= 0:
                self.tip_at[self.place[tip]] = self.tip_at[self.place[tip] + self.m] = v
        for v in range(size - 1, 0, -1):
            if nodes[v].size:
                up = nodes[v].parent
                nodes[up].size += nodes[v].size
                nodes[v].sibling, nodes[up].child = nodes[up].child, v

    cdef void visit(self, const Py_ssize_t *runs) noexcept nogil:
        """Count the groups' tips below each of their ancestors."""
        cdef Node *nodes = self.nodes
        cdef int group, at, v, up, n = 0, done = 0
        for group in range(3):
            for at in range(runs[2 * group], runs[2 * group + 1]):
                v = self.tip_at[at]
                if v >= 0:
                    self.visited[n], nodes[v].held[group] = v, 1
                    n += 1
                    while v:
                        v = nodes[v].parent
                        nodes[v].waiting += 1
                        if nodes[v].waiting > 1:
                            break
        while done < n:  # a node joins the queue when its last child has reported
            v = self.visited[done]
            done += 1
            if v:
                up = nodes[v].parent
                for group in range(3):
                    nodes[up].held[group] += nodes[v].held[group]
                nodes[up].waiting -= 1
                if not nodes[up].waiting:
                    self.visited[n] = up
                    n += 1
        self.n_visited = n

    cdef void clear(self) noexcept nogil:
        cdef Node *node
        cdef int k
        for k in range(self.n_visited):
            node = self.nodes + self.visited[k]
            node.held[0] = node.held[1] = node.held[2] = 0

    cdef inline void toward(self, int v, int child, double *x) noexcept nogil:
        """Count each group's tips below a child of v, or above v if the child is -1."""
        cdef Node *nodes = self.nodes
        cdef int k
        for k in range(3):
            x[k] = nodes[child].held[k] if child >= 0 else nodes[0].held[k] - nodes[v].held[k]
        x[3] = nodes[child].size if child >= 0 else nodes[0].size - nodes[v].size
        x[3] -= x[0] + x[1] + x[2]

    cdef inline double count_separated(self, int v, int other) noexcept nogil:
        """Count the quartets whose two tips of A diverge at v, and whose other two lie together."""
        cdef Node *nodes = self.nodes
        cdef int child = nodes[v].child
        cdef double x[4]
        cdef double found = 0, own = 0, others = 0
        if child < 0 or not nodes[v].held[0]:
            return 0
        while True:
            self.toward(v, child, x)
            found += pairs(x[other]) * (pairs(nodes[0].held[0] - x[0]) + pairs(x[0]))
            own += pairs(x[0])
            others += pairs(x[other])
            if child < 0:
                return found - own * others
            child = nodes[child].sibling


cdef inline double pairs(double n) noexcept nogil:
    return n * (n - 1) / 2
