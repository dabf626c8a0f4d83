# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The inner loops of the Fermat-Weber solver. `flow.py` explains the method."""

import numpy as np

from libc.math cimport INFINITY

cdef enum:
    LANES = 8


def extremes(const double[:, ::1] points, double[::1] y, double step, const Py_ssize_t[::1] order):
    """Where each point - y is largest (the first n results) and least (the last n).

    Points are taken in this order, and each moves y by a subgradient step of this size.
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
            if whole:  # first find the winning lanes, in a loop without branches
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


def tighten(const double[:, ::1] points, const Py_ssize_t[::1] high, const Py_ssize_t[::1] low,
            double sign, double[::1] y):
    """One Bellman-Ford sweep: lower y until `high` and `low` are extremes of sign * point - y.

    Return whether y moved.
    """
    cdef Py_ssize_t n = points.shape[0], e = points.shape[1], i, j
    cdef double top, bottom, value
    cdef bint moved = False
    cdef const double *row
    with nogil:
        for i in range(n):
            row = &points[i, 0]
            top, bottom = sign * row[high[i]] - y[high[i]], sign * row[low[i]] - y[low[i]]
            for j in range(e):
                value = sign * row[j] - y[j]
                if value > top:
                    top, moved = value, True
                    y[high[i]] = sign * row[high[i]] - top
                elif value < bottom:
                    y[j], moved = sign * row[j] - bottom, True
    return moved


cdef struct Entry:
    double distance
    Py_ssize_t node


cdef class Network:
    """A min-cost flow over the coordinates, by the primal-dual method.

    Point i has its maximum on chosen[i] and its minimum on chosen[n + i]. A coordinate passes
    excess to another through a maximum that leaves it, or through a minimum that comes to it.
    A move is tight if it costs nothing at the current y.
    """

    cdef const Py_ssize_t[::1] starts, users, places, high_starts
    cdef const double[::1] values, high_values
    cdef Py_ssize_t[::1] chosen, excess, cursor, inner, path, visited
    cdef double[::1] y, value, distance
    cdef Py_ssize_t e, n, n_heap
    cdef Entry *heap
    cdef object heap_memory

    def __init__(self, y, chosen, value, arcs, highs):
        """`value` holds the points' values at `chosen`. The rest say what else may be chosen.

        `arcs` is (starts, users, values): for each coordinate, the u whose chosen[u] it may be.
        `highs` is (starts, places, values): for each point, where its maximum may be.
        """
        self.y, self.chosen, self.value = y, chosen, value
        self.starts, self.users, self.values = arcs
        self.high_starts, self.places, self.high_values = highs
        self.e, self.n = len(y), len(chosen) // 2
        self.excess = (np.bincount(chosen[: self.n], minlength=self.e)
                       - np.bincount(chosen[self.n :], minlength=self.e))
        self.distance = np.empty(self.e)
        self.cursor, self.inner, self.path, self.visited = np.empty((4, self.e + 1), np.intp)
        cdef double[::1] memory = np.empty(2 * (len(arcs[1]) + self.e))
        self.heap_memory, self.heap = memory, <Entry *>&memory[0]

    def balance(self, double reach):
        """Change `chosen`, and y by at most `reach`, toward balance. Return the excess left."""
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
        """Raise y until tight paths lead to half of the deficit, by Dijkstra. Return how far."""
        cdef Py_ssize_t j, k, u, a, b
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
            for a in range(self.starts[j], self.starts[j + 1]):
                u, level = self.users[a], entry.distance + self.values[a] - self.y[j]
                if u >= self.n:
                    self.relax(self.chosen[u], level - self.value[u] + self.y[self.chosen[u]])
                elif self.chosen[u] == j:
                    for b in range(self.high_starts[u], self.high_starts[u + 1]):
                        k = self.places[b]
                        self.relax(k, level - self.high_values[b] + self.y[k])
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
            self.cursor[j], self.inner[j], self.visited[j] = self.starts[j], 0, False
        for source in range(self.e):
            depth, self.path[0] = 0, source
            while depth >= 0 and self.excess[source] > 0:
                j = self.path[depth]
                if self.excess[j] < 0:
                    for k in range(depth):
                        self.move(self.path[k], self.path[k + 1])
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
        """Move j's cursor to its next tight move to a new coordinate. Return that, or -1."""
        cdef Py_ssize_t a, b, u, k
        cdef double level
        for a in range(self.cursor[j], self.starts[j + 1]):
            u, level = self.users[a], self.values[a] - self.y[j]
            if u >= self.n:
                k = self.chosen[u]
                if level == self.value[u] - self.y[k] and not self.visited[k]:
                    self.cursor[j], self.inner[j] = a, 0
                    return k
            elif self.chosen[u] == j:
                for b in range(self.high_starts[u] + self.inner[j], self.high_starts[u + 1]):
                    k = self.places[b]
                    if level == self.high_values[b] - self.y[k] and not self.visited[k]:
                        self.cursor[j], self.inner[j] = a, b - self.high_starts[u]
                        return k
            self.inner[j] = 0
        self.cursor[j] = self.starts[j + 1]
        return -1

    cdef inline void move(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        """Make the move from j to k that j's cursor is on."""
        cdef Py_ssize_t u = self.users[self.cursor[j]]
        if u < self.n:
            self.chosen[u], self.value[u] = k, self.high_values[self.high_starts[u] + self.inner[j]]
        else:
            self.chosen[u], self.value[u] = j, self.values[self.cursor[j]]
        self.visited[j] = False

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
