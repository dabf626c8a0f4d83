# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The inner loops of the Fermat-Weber solver. `flow.py` explains the method."""

cimport cython

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

cdef enum:
    LANES = 8


def extremes(const double[:, ::1] points, double[::1] y, double step, const Py_ssize_t[::1] order):
    """Return the argmax of x - y for each of the n points x, followed by the n argmins.

    Only the points in `order` are visited. Each one moves y, in place, by a subgradient step of
    size `step`, so a step of 0 leaves y unchanged.
    """
    cdef Py_ssize_t n = points.shape[0], e = points.shape[1], i, j, t, lane, high, low
    cdef Py_ssize_t whole = e - e % LANES
    cdef double tops[LANES]
    cdef double bottoms[LANES]
    cdef double value
    cdef const double *row
    result = np.zeros(2 * n, np.intp)
    cdef Py_ssize_t[::1] found = result
    with nogil:
        for t in range(order.shape[0]):
            i = order[t]
            row = &points[i, 0]
            high = low = 0
            if whole:  # first find the SIMD lanes with the extremes, in a loop without branches
                for lane in range(LANES):
                    tops[lane], bottoms[lane] = -INFINITY, INFINITY
                for j in range(whole // LANES):
                    for lane in range(LANES):
                        value = row[j * LANES + lane] - y[j * LANES + lane]
                        tops[lane] = max(value, tops[lane])
                        bottoms[lane] = min(value, bottoms[lane])
                for lane in range(LANES):
                    high = lane if tops[lane] > tops[high] else high
                    low = lane if bottoms[lane] < bottoms[low] else low
                while row[high] - y[high] < tops[high % LANES]:
                    high += LANES
                while row[low] - y[low] > bottoms[low % LANES]:
                    low += LANES
            for j in range(whole, e):
                high = j if row[j] - y[j] > row[high] - y[high] else high
                low = j if row[j] - y[j] < row[low] - y[low] else low
            found[i], found[n + i] = high, low
            y[high] += step
            y[low] -= step
    return result


def widen(const double[:, ::1] points, const Py_ssize_t[::1] high, const Py_ssize_t[::1] low,
          const Py_ssize_t[::1] row_of, double[:, ::1] uppers, double[:, ::1] lowers):
    """Merge the points' optimality constraints into `uppers` and `lowers`, in place.

    For a point x, row row_of[high] of `uppers` becomes its maximum with x - x[high], and row
    row_of[low] of `lowers` becomes its minimum with x - x[low].
    """
    cdef Py_ssize_t e = points.shape[1], i, j
    cdef double top, bottom
    cdef const double *row
    cdef double *upper
    cdef double *lower
    with nogil:
        for i in range(points.shape[0]):
            row = &points[i, 0]
            upper, lower = &uppers[row_of[high[i]], 0], &lowers[row_of[low[i]], 0]
            top, bottom = row[high[i]], row[low[i]]
            for j in range(e):
                upper[j] = max(row[j] - top, upper[j])
                lower[j] = min(row[j] - bottom, lower[j])


def tighten(const double[:, ::1] uppers, const Py_ssize_t[::1] high, const double[:, ::1] lowers,
            const Py_ssize_t[::1] low, double sign, double[::1] y):
    """Lower y in place by one Bellman-Ford sweep, and return whether it changed.

    Once y stops changing, each row of sign * uppers - y is largest at its `high`, and each row of
    sign * lowers - y is smallest at its `low`.
    """
    cdef Py_ssize_t n = uppers.shape[0], e = uppers.shape[1], i, j
    cdef double top, bottom
    cdef bint moved = False
    cdef const double *upper
    cdef const double *lower
    with nogil:
        for i in range(n):
            upper, lower = &uppers[i, 0], &lowers[i, 0]
            top, bottom = sign * upper[high[i]] - y[high[i]], sign * lower[low[i]] - y[low[i]]
            for j in range(e):
                if sign * upper[j] - y[j] > top:
                    top, moved = sign * upper[j] - y[j], True
                    y[high[i]] = sign * upper[high[i]] - top
                if sign * lower[j] - y[j] < bottom:
                    y[j], moved = sign * lower[j] - bottom, True
    return moved


# An entry in the binary heap of Dijkstra's algorithm.
cdef struct Entry:
    double distance
    Py_ssize_t node


# The reassignment of one user to one of its candidates. It is a node in its arc's pairing heap.
cdef struct Move:
    double cost
    int user, arc, child, next, before  # `before` is the previous sibling, or else the parent


# All the moves that pass excess from one coordinate to another. Its cost is that of the cheapest.
cdef struct Arc:
    double cost
    int source, target, cheapest, next, before, same_hash


@cython.final
cdef class Network:
    """A minimum-cost flow between the coordinates, solved by the primal-dual method.

    Point i has its high at coordinate chosen[i] and its low at chosen[n + i]. Each of these 2n
    choices is called a user. The excess of a coordinate is its number of highs minus its number of
    lows, and the goal is to make every excess 0. One unit passes from coordinate j to k when a high
    moves from j to k, or a low from k to j. The centre y serves as the node potentials, and a move
    is tight if its reduced cost is 0.

    Many points offer a move between the same two coordinates, and which is cheapest does not depend
    on y. Each arc therefore keeps its moves in a heap, so that the time of a shortest-path search
    depends on the number of arcs and not of points.
    """

    cdef const Py_ssize_t[::1] starts, places
    cdef const double[::1] values
    cdef Py_ssize_t[::1] chosen, excess, first, cursor, path, visited
    cdef int[::1] buckets
    cdef double[::1] y, distance
    cdef Py_ssize_t e, n, n_heap
    cdef int n_arcs, spare, bits
    cdef Entry *heap
    cdef Move *moves
    cdef Arc *arcs
    cdef list memory

    def __init__(self, y, chosen, starts, places, values):
        """Build the network. `y` and `chosen` are later updated in place.

        The candidate coordinates of user u are places[starts[u] : starts[u + 1]], and `values` has
        its point's values there. They must include chosen[u], which must be the best of them at
        this y.
        """
        cdef Py_ssize_t u, a, size = len(places)
        self.y, self.chosen = y, chosen
        self.starts, self.places, self.values = starts, places, values
        self.e, self.n = len(y), len(chosen) // 2
        self.excess = (np.bincount(chosen[: self.n], minlength=self.e)
                       - np.bincount(chosen[self.n :], minlength=self.e))
        self.distance = np.empty(self.e)
        self.first, self.cursor, self.path, self.visited = np.full((4, self.e + 1), -1, np.intp)
        self.bits = int(min(size, self.e * self.e) + 1).bit_length()
        self.buckets = np.full(1 << self.bits, -1, np.intc)
        self.memory, self.n_arcs, self.spare = [], 0, -1
        self.heap = <Entry *>self.allocate((size + self.e) * sizeof(Entry))
        self.moves = <Move *>self.allocate(size * sizeof(Move))
        self.arcs = <Arc *>self.allocate(size * sizeof(Arc))
        with nogil:
            for u in range(2 * self.n):
                for a in range(self.starts[u], self.starts[u + 1]):
                    self.moves[a].user = u
                    if self.places[a] == self.chosen[u]:
                        self.offer_moves(u, a)

    cdef void *allocate(self, Py_ssize_t n_bytes) except NULL:
        cdef double[::1] block = np.empty(n_bytes // 8 + 1)
        self.memory.append(block)
        return &block[0]

    def balance(self, double reach):
        """Reduce the excess, moving y by at most `reach`, and return the total that remains."""
        cdef Py_ssize_t j, left
        with nogil:
            while True:
                while self.sweep():
                    pass
                left = 0
                for j in range(self.e):
                    left += max(self.excess[j], 0)
                if left == 0 or reach <= 0:
                    break
                reach -= self.raise_sources(reach, left)
        return left

    cdef double raise_sources(self, double reach, Py_ssize_t wanted) noexcept nogil:
        """Raise y by Dijkstra's algorithm until tight paths reach half of the `wanted` deficit.

        Return the largest rise in y, which is at most `reach`.
        """
        cdef Py_ssize_t j, k, a
        cdef double level, far = 0
        cdef Entry entry
        self.n_heap = 0
        for j in range(self.e):
            self.distance[j] = reach
            if self.excess[j] > 0:
                self.relax(j, 0)
        wanted = (wanted + 1) // 2
        while self.n_heap and wanted > 0:
            entry = self.pop()
            j = entry.node
            if entry.distance > self.distance[j]:
                continue
            if self.excess[j] < 0:
                wanted += self.excess[j]
                far = entry.distance
            a, level = self.first[j], entry.distance - self.y[j]
            while a >= 0:
                k = self.arcs[a].target
                self.relax(k, level + self.arcs[a].cost + self.y[k])
                a = self.arcs[a].next
        if far == 0:
            far = reach
        for j in range(self.e):
            self.y[j] += max(far - self.distance[j], 0)
        return far

    cdef inline void relax(self, Py_ssize_t k, double distance) noexcept nogil:
        if distance < self.distance[k]:
            self.distance[k] = distance
            self.push(distance, k)

    cdef bint sweep(self) noexcept nogil:
        """Send excess along tight paths, depth first. Return whether any was sent."""
        cdef Py_ssize_t source, depth, j, k
        cdef bint moved = False
        for j in range(self.e):
            self.cursor[j], self.visited[j] = self.first[j], False
        for source in range(self.e):
            depth, self.path[0] = 0, source
            while depth >= 0 and self.excess[source] > 0:
                j = self.path[depth]
                if self.excess[j] < 0:
                    for k in range(depth):
                        self.make_move(self.arcs[self.cursor[self.path[k]]].cheapest)
                        self.visited[self.path[k]] = False
                    self.excess[source] -= 1
                    self.excess[j] += 1
                    depth, moved = 0, True
                    continue
                self.visited[j] = True
                k = self.advance(j)
                if k < 0:
                    depth -= 1
                else:
                    depth += 1
                    self.path[depth] = k
        return moved

    cdef inline Py_ssize_t advance(self, Py_ssize_t j) noexcept nogil:
        """Return the next unvisited coordinate on a tight arc from j, or -1. Move j's cursor."""
        cdef Py_ssize_t a = self.cursor[j], k
        while a >= 0:
            k = self.arcs[a].target
            if self.arcs[a].cost + self.y[k] == self.y[j] and not self.visited[k]:
                self.cursor[j] = a
                return k
            a = self.arcs[a].next
        self.cursor[j] = -1
        return -1

    cdef void make_move(self, int move) noexcept nogil:
        cdef Py_ssize_t a, u = self.moves[move].user
        for a in range(self.starts[u], self.starts[u + 1]):
            if self.places[a] != self.chosen[u]:
                self.withdraw(a)
        self.chosen[u] = self.places[move]
        self.offer_moves(u, move)

    cdef void offer_moves(self, Py_ssize_t u, Py_ssize_t current) noexcept nogil:
        """Add the moves from the user's current candidate to each of its others to their arcs."""
        cdef Py_ssize_t a, source, target
        cdef Move *move
        for a in range(self.starts[u], self.starts[u + 1]):
            if a != current:
                source, target = (current, a) if u < self.n else (a, current)
                move = &self.moves[a]
                move.cost, move.child = self.values[source] - self.values[target], -1
                move.arc = self.arc_between(self.places[source], self.places[target])
                self.set_cheapest(move.arc, meld(self.moves, self.arcs[move.arc].cheapest, a))

    cdef void withdraw(self, int a) noexcept nogil:
        """Take a move off its arc."""
        cdef Move *move = &self.moves[a]
        cdef int root = self.arcs[move.arc].cheapest, rest = meld_siblings(self.moves, move.child)
        if a != root:
            if self.moves[move.before].child == a:
                self.moves[move.before].child = move.next
            else:
                self.moves[move.before].next = move.next
            if move.next >= 0:
                self.moves[move.next].before = move.before
            rest = meld(self.moves, root, rest)
        if rest >= 0:
            self.set_cheapest(move.arc, rest)
        else:
            self.remove_arc(move.arc)

    cdef inline void set_cheapest(self, int arc, int move) noexcept nogil:
        self.arcs[arc].cheapest, self.arcs[arc].cost = move, self.moves[move].cost

    cdef inline int *slot(self, int source, int target) noexcept nogil:
        """Return the hash table's slot for this arc. It contains -1 if there is no such arc."""
        cdef uint64_t key = <uint64_t>source * self.e + target
        cdef int *at = &self.buckets[key * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)]
        while at[0] >= 0 and (self.arcs[at[0]].source != source
                              or self.arcs[at[0]].target != target):
            at = &self.arcs[at[0]].same_hash
        return at

    cdef inline int arc_between(self, int source, int target) noexcept nogil:
        """Return the index of the arc, creating an empty one if needed."""
        cdef int *at = self.slot(source, target)
        if at[0] < 0:
            if self.spare >= 0:
                at[0], self.spare = self.spare, self.arcs[self.spare].next
            else:
                at[0], self.n_arcs = self.n_arcs, self.n_arcs + 1
            self.arcs[at[0]] = Arc(0, source, target, -1, self.first[source], -1, -1)
            if self.first[source] >= 0:
                self.arcs[self.first[source]].before = at[0]
            self.first[source] = at[0]
        return at[0]

    cdef void remove_arc(self, int a) noexcept nogil:
        cdef Arc *arc = &self.arcs[a]
        self.slot(arc.source, arc.target)[0] = arc.same_hash
        if self.cursor[arc.source] == a:
            self.cursor[arc.source] = arc.next
        if arc.before >= 0:
            self.arcs[arc.before].next = arc.next
        else:
            self.first[arc.source] = arc.next
        if arc.next >= 0:
            self.arcs[arc.next].before = arc.before
        arc.next, self.spare = self.spare, a

    cdef inline void push(self, double distance, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t at = self.n_heap
        self.n_heap += 1
        while at and self.heap[(at - 1) >> 1].distance > distance:
            self.heap[at] = self.heap[(at - 1) >> 1]
            at = (at - 1) >> 1
        self.heap[at].distance, self.heap[at].node = distance, node

    cdef inline Entry pop(self) noexcept nogil:
        self.n_heap -= 1
        cdef Entry top = self.heap[0], last = self.heap[self.n_heap]
        cdef Py_ssize_t at = 0, child = 1
        while child < self.n_heap:
            if child + 1 < self.n_heap:
                child += self.heap[child + 1].distance < self.heap[child].distance
            if self.heap[child].distance >= last.distance:
                break
            self.heap[at] = self.heap[child]
            at, child = child, 2 * child + 1
        self.heap[at] = last
        return top


cdef inline int meld(Move *moves, int a, int b) noexcept nogil:
    """Join two pairing heaps, given by their roots or as -1 if empty. Return the new root."""
    if a < 0 or b < 0:
        return max(a, b)
    if moves[b].cost < moves[a].cost:
        a, b = b, a
    moves[b].before, moves[b].next = a, moves[a].child
    if moves[a].child >= 0:
        moves[moves[a].child].before = b
    moves[a].child = b
    return a


cdef int meld_siblings(Move *moves, int a) noexcept nogil:
    """Join a list of heaps: first in pairs, and then those pairs from last to first."""
    cdef int b, following, pairs = -1, root = -1
    while a >= 0:
        b = moves[a].next
        following = moves[b].next if b >= 0 else -1
        a = meld(moves, a, b)
        moves[a].next = pairs
        pairs, a = a, following
    while pairs >= 0:
        following = moves[pairs].next
        root = meld(moves, root, pairs)
        pairs = following
    return root
