# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Sums the weights of each gene's quartets that have one tip in each of four groups of taxa.

Each branch of a gene has a reliability s and a decay factor. The quartet ab|cd weighs

    (1 - product of (1 - s) over its central path) x (product of decays over the paths a-b and c-d)

times the weights of its four taxa. With s = 1 and no decay this counts the resolved quartets.

One pass from the tips to the root joins the partial quartets of each node's children. Only the
ancestors of the listed taxa are visited. The largest group need not be listed, so that all the
branches of a tree take about m log m visits a gene, not m^2.
"""

cimport cython

import numpy as np

from libc.stdint cimport uint64_t
from libc.string cimport memset

cdef extern from *:
    int __builtin_clzll(unsigned long long) nogil


# Resolution t pairs group 0 with group t + 1, and so pairs any group g with g ^ (t + 1).
cdef struct Partial:
    double tips[4]  # the tips of each group, decayed up to this node
    double pairs[3][2]  # the two pairs of each resolution: first the one that has group 0
    double resolved[3][2]  # the same pairs, weighted by the reliability of the path above them
    double triples[3][4]  # the quartets that lack only a tip of this group


cdef inline int side(int t, int group) noexcept nogil:
    """Say which of the two pairs of resolution t has this group."""
    return group != 0 and group != t + 1


cdef inline void climb(Partial *p, double reliability, double decay) noexcept nogil:
    """Move from the lower end of a branch to its upper end."""
    cdef int t, k
    for k in range(4):
        p.tips[k] *= decay
    for t in range(3):
        for k in range(2):
            p.resolved[t][k] += reliability * (p.pairs[t][k] - p.resolved[t][k])
        for k in range(4):
            p.triples[t][k] *= decay


cdef inline void join(Partial *a, const Partial *b, double *found) noexcept nogil:
    """Merge b into a, and add the quartets that this completes to `found`."""
    cdef int t, k, partner, other
    for t in range(3):
        for k in range(2):
            found[t] += a.resolved[t][k] * b.pairs[t][1 - k]
            found[t] += (a.pairs[t][k] - a.resolved[t][k]) * b.resolved[t][1 - k]
        for k in range(4):
            partner, other = k ^ (t + 1), 1 - side(t, k)
            found[t] += a.triples[t][k] * b.tips[k] + b.triples[t][k] * a.tips[k]
            a.triples[t][k] += (b.triples[t][k] + a.resolved[t][other] * b.tips[partner]
                                + b.resolved[t][other] * a.tips[partner])
        for k in range(2):
            a.pairs[t][k] += b.pairs[t][k]
            a.resolved[t][k] += b.resolved[t][k]
        for k in range(4):
            a.pairs[t][side(t, k)] += a.tips[k] * b.tips[k ^ (t + 1)]
    for k in range(4):
        a.tips[k] += b.tips[k]


cdef inline void join_tips(Partial *a, int group, double weight, double *found) noexcept nogil:
    """Do as `join` does, for a subtree whose tips are all of one group."""
    cdef int t, partner
    for t in range(3):
        partner = group ^ (t + 1)
        found[t] += a.triples[t][group] * weight
        a.triples[t][partner] += a.resolved[t][1 - side(t, group)] * weight
        a.pairs[t][side(t, group)] += a.tips[partner] * weight
    a.tips[group] += weight


cdef struct Node:
    int parent, child, sibling
    int group  # of the tips that it has gathered, as long as they are all of one
    double weight  # of those tips
    Partial *partial  # takes the place of those two, once it has tips of several groups
    Py_ssize_t query  # the last that reached it
    double reliability, decay
    double reach  # of all the tips below it, decayed up to its parent
    double beyond  # of all the other tips, decayed to the node


@cython.final
cdef class QuartetWeigher:
    """Weighs the quartets of one gene tree at a time. Each thread needs its own."""

    cdef const Py_ssize_t[::1] offsets
    cdef const int[::1] all_parents, all_tips
    cdef const double[::1] all_reliabilities, all_decays
    cdef int size, n_tips, pending
    cdef int[::1] node_of, family
    cdef uint64_t[::1] waiting  # one bit a node
    cdef Py_ssize_t query
    cdef object memory
    cdef Node *nodes
    cdef Partial *partials
    cdef Partial *unused
    cdef double found[3]

    def __init__(self, trees, reliabilities, decays):
        self.offsets, self.all_parents, self.all_tips = trees.offsets, trees.parents, trees.tips
        self.all_reliabilities, self.all_decays = reliabilities, decays
        cdef Py_ssize_t room = np.diff(trees.offsets).max()
        self.node_of, self.family = np.empty(len(trees.names), np.intc), np.empty(room, np.intc)
        self.waiting, self.query = np.zeros(room // 64 + 1, np.uint64), 0
        cdef double[::1] memory = np.zeros(room * (sizeof(Node) + sizeof(Partial)) // 8 + 1)
        self.memory, self.partials = memory, <Partial *>&memory[0]
        self.nodes = <Node *>(self.partials + room)

    def weigh(self, const Py_ssize_t[::1] starts, const int[::1] taxa, const double[::1] weights,
              const unsigned char[::1] open_ended):
        """Return an array of genes x queries x 4: the three resolutions' weights, and their bound.

        Group g of query q is ``taxa[starts[4q + g]:starts[4q + g + 1]]``, with these `weights`. If
        a query is `open_ended`, its last group is instead all other taxa, each of weight 1. The
        bound is the sum that fully reliable branches without decay would give.
        """
        result = np.zeros((self.offsets.shape[0] - 1, open_ended.shape[0], 4))
        cdef double[:, :, ::1] out = result
        cdef Py_ssize_t i, q
        with nogil:
            for i in range(out.shape[0]):
                self.load(i)
                for q in range(out.shape[1]):
                    self.answer(&starts[4 * q], &taxa[0], &weights[0], open_ended[q], &out[i, q, 0])
        return result

    cdef void load(self, Py_ssize_t row) noexcept nogil:
        cdef Node *nodes = self.nodes
        cdef Py_ssize_t first = self.offsets[row]
        cdef int v, tip, child, n
        cdef double total
        self.size, self.n_tips = self.offsets[row + 1] - first, 0
        self.node_of[:] = -1
        for v in range(self.size):
            tip = self.all_tips[first + v]
            nodes[v].parent, nodes[v].child = self.all_parents[first + v], -1
            nodes[v].reliability = self.all_reliabilities[first + v]
            nodes[v].decay, nodes[v].reach = self.all_decays[first + v], tip >= 0
            if tip >= 0:
                self.node_of[tip] = v
                self.n_tips += 1
        for v in range(self.size - 1, 0, -1):
            nodes[v].reach *= nodes[v].decay
            nodes[nodes[v].parent].reach += nodes[v].reach
            nodes[v].sibling, nodes[nodes[v].parent].child = nodes[nodes[v].parent].child, v
        nodes[0].beyond = 0
        for v in range(self.size):  # two sweeps, since subtracting could lose a small sum
            total, child, n = nodes[v].beyond, nodes[v].child, 0
            while child >= 0:
                nodes[child].beyond, self.family[n] = total, child
                total, child, n = total + nodes[child].reach, nodes[child].sibling, n + 1
            total = 0
            while n:
                child, n = self.family[n - 1], n - 1
                nodes[child].beyond = (nodes[child].beyond + total) * nodes[child].decay
                total += nodes[child].reach

    cdef void answer(self, const Py_ssize_t *starts, const int *taxa, const double *weights,
                     bint open_ended, double *out) noexcept nogil:
        cdef Node *nodes = self.nodes
        cdef Node *node
        cdef int group, v, child, word, listed = 0
        cdef Py_ssize_t at
        cdef double total, bound = 1
        for group in range(4 - open_ended):
            total = 0
            for at in range(starts[group], starts[group + 1]):
                total += weights[at] * (self.node_of[taxa[at]] >= 0)
                listed += self.node_of[taxa[at]] >= 0
            bound *= total
            if bound == 0:
                return
        out[3] = bound * (self.n_tips - listed) if open_ended else bound
        if out[3] == 0:
            return
        self.query, self.pending, self.unused = self.query + 1, 0, self.partials
        self.found[0] = self.found[1] = self.found[2] = 0
        for group in range(4 - open_ended):
            for at in range(starts[group], starts[group + 1]):
                v = self.node_of[taxa[at]]
                if v >= 0:
                    nodes[v].query = self.query
                    self.add_tips(nodes[v].parent, group, weights[at] * nodes[v].decay)
        word = (self.size - 1) >> 6
        while True:  # nodes follow their parents, so the last that waits has all its children
            while not self.waiting[word]:
                word -= 1
            v = 63 - __builtin_clzll(self.waiting[word])
            self.waiting[word] ^= <uint64_t>1 << v
            v, self.pending = v + (word << 6), self.pending - 1
            node = nodes + v
            child = node.child if open_ended else -1
            while child >= 0:
                if nodes[child].query != self.query:
                    self.add_tips(v, 3, nodes[child].reach)
                child = nodes[child].sibling
            if not self.pending:  # all the listed taxa are below this node
                break
            if node.partial == NULL:
                self.add_tips(node.parent, node.group, node.weight * node.decay)
            else:
                climb(node.partial, node.reliability, node.decay)
                self.add_partial(node.parent, node.partial)
        if open_ended:
            self.add_tips(v, 3, node.beyond)
        out[0], out[1], out[2] = self.found[0], self.found[1], self.found[2]

    cdef inline void add_tips(self, int v, int group, double weight) noexcept nogil:
        """Give node v a subtree whose tips are all of one group."""
        cdef Node *node = self.nodes + v
        if self.enqueue(v):
            node.group, node.weight, node.partial = group, weight, NULL
        elif node.partial == NULL and node.group == group:
            node.weight += weight
        else:
            if node.partial == NULL:
                node.partial, self.unused = self.unused, self.unused + 1
                memset(node.partial, 0, sizeof(Partial))
                node.partial.tips[node.group] = node.weight
            join_tips(node.partial, group, weight, self.found)

    cdef inline void add_partial(self, int v, Partial *partial) noexcept nogil:
        """Give node v a subtree with tips of several groups."""
        cdef Node *node = self.nodes + v
        if not self.enqueue(v):
            if node.partial == NULL:
                join_tips(partial, node.group, node.weight, self.found)
            else:
                join(partial, node.partial, self.found)
        node.partial = partial

    cdef inline bint enqueue(self, int v) noexcept nogil:
        """Mark a node as waiting for its visit. Return whether this is new."""
        if self.nodes[v].query == self.query:
            return False
        self.nodes[v].query, self.pending = self.query, self.pending + 1
        self.waiting[v >> 6] |= <uint64_t>1 << (v & 63)
        return True
