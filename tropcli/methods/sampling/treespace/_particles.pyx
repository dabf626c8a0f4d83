# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The compiled steps of `growth.py`: attach a leaf to each tree, and move each by Metropolis."""

cimport cython

import numpy as np

from libc.math cimport INFINITY, exp, floor, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from tropcli.methods.sampling._random cimport uniform
from tropcli.methods.sampling.treespace._nodes cimport Node, between, graft, load, prune, store
from tropcli.methods.sampling.treespace._projection cimport Projection

# A length of this many grid units may be nothing but rounding error.
cdef double ROUNDING = 4
# Where a leaf may attach is bracketed to within this factor. A tighter bracket takes more tests,
# and a looser one wastes more particles. Neither biases the result.
cdef double BRACKET = 1.1
# The sizes of the moves range over a factor of exp(this), as the nodes differ in how free they are.
cdef double STEP_RANGE = 3

cdef struct Piece:
    int node  # the piece is on the branch above this node
    double top, length


@cython.final
cdef class Particles:
    """Changes trees on these taxa, one at a time, and keeps them within a `Target`.

    A density around a centre is treated by slice sampling: it is a mixture of uniform distributions
    on balls, so each tree draws a radius, and then keeps within that ball as it does in the hull.
    """

    cdef Projection hull, center
    cdef Node *tree
    cdef Node *trial
    cdef Node *fixed
    cdef Piece *pieces
    cdef unsigned char[::1] memory
    cdef int[::1] rising
    cdef int m, root, trial_root, margin, radius
    cdef double sigma, extent
    cdef bint gaussian
    cdef uint64_t state

    def __init__(self, target, taxa):
        self.hull = None if target.hull is None else Projection(target.hull, taxa)
        self.center = None if target.center is None else Projection(target.center, taxa)
        self.margin, self.sigma, self.gaussian = target.margin, target.sigma, target.gaussian
        self.m, self.extent = len(taxa), target.extent
        cdef int nodes = 2 * self.m
        self.memory = np.empty(nodes * (3 * sizeof(Node) + sizeof(Piece)), np.uint8)
        self.tree = <Node *>&self.memory[0]
        self.trial, self.fixed = self.tree + nodes, self.tree + 2 * nodes
        self.pieces = <Piece *>(self.tree + 3 * nodes)
        self.rising = np.empty(nodes, np.intc)

    def grow(self, int[:, ::1] order, double[:, ::1] gaps, const uint64_t[::1] seeds):
        """Attach the last leaf of each tree where it fits, in place, and return the trees' weights.

        That leaf must come last in the order, and its gap is ignored. The expected weight is the
        total length of the pieces of branch to which it may attach.
        """
        cdef double[::1] weights = np.empty(len(order))
        cdef Py_ssize_t i
        with nogil:
            for i in range(order.shape[0]):
                gaps[i, self.m - 2] = 3 * self.extent  # so far above that it constrains nothing
                self.start(&order[i, 0], &gaps[i, 0], seeds[i])
                self.draw_radius(self.m - 2)
                weights[i] = self.attach()
                self.finish(&order[i, 0], &gaps[i, 0])
        return np.asarray(weights)

    def move(self, int[:, ::1] order, double[:, ::1] gaps, const uint64_t[::1] seeds,
             Py_ssize_t moves, double step):
        """Try so many moves on each tree, in place, and return the proportion that was accepted."""
        cdef Py_ssize_t i, j, accepted = 0
        with nogil:
            for i in range(order.shape[0]):
                self.start(&order[i, 0], &gaps[i, 0], seeds[i])
                for j in range(moves):
                    if j % self.m == 0:
                        self.draw_radius(self.m - 1)
                    accepted += self.slide(step)
                    if abs(self.tree[self.root].height) > self.extent:
                        self.lower_root()
                        self.project(self.tree, NULL)
                self.finish(&order[i, 0], &gaps[i, 0])
        return <double>accepted / max(moves * len(order), 1)

    cdef double attach(self) noexcept nogil:
        """Move the last leaf to a uniform point of its pieces, and return its weight."""
        cdef int count = self.find_pieces(), i
        cdef double total = 0, at
        for i in range(count):
            total += self.pieces[i].length
        if total <= 4 * ROUNDING:
            return 0
        at, i = uniform(&self.state) * total, 0
        while i < count - 1 and at >= self.pieces[i].length:
            at, i = at - self.pieces[i].length, i + 1
        return total * self.fits(self.pieces[i].node, self.pieces[i].top - at)

    cdef int find_pieces(self) noexcept nogil:
        """List pieces of branch that cover all places where the last leaf fits, and count them.

        Those places are tropically convex, so they form one subtree, which is searched downward.
        """
        cdef Node *fixed = self.fixed
        cdef Piece *piece = self.pieces
        cdef int count = 1, k
        memcpy(fixed, self.tree, (2 * self.m - 1) * sizeof(Node))
        piece[0] = Piece(0, INFINITY, 0)
        if self.hull is not None:
            self.lower_top(self.hull, self.margin)
        if self.center is not None:
            self.lower_top(self.center, self.radius)
        while fixed[fixed[piece.node].parent].height < piece.top + ROUNDING:
            piece.node = fixed[piece.node].parent
        while piece < self.pieces + count:
            k = piece.node
            piece.length = max(0, min(piece.top - fixed[k].height, self.extent))
            if fixed[k].size > 1 and (
                piece.length < 2 * ROUNDING or self.fits(k, piece.top - piece.length + ROUNDING)
            ):
                self.pieces[count] = Piece(fixed[k].left, fixed[k].height, 0)
                self.pieces[count + 1] = Piece(fixed[k].right, fixed[k].height, 0)
                count += 2
            else:
                self.shorten(piece)
            piece += 1
        return count

    cdef void lower_top(self, Projection bound, int margin) noexcept nogil:
        """Lower the first piece to the highest place at which this bound lets the last leaf be."""
        cdef int leaf, top
        for leaf in range(self.m - 1):
            top = bound.height(self.m - 1, leaf) + margin
            if top < self.pieces[0].top:
                self.pieces[0] = Piece(leaf, top, 0)

    cdef void shorten(self, Piece *piece) noexcept nogil:
        """Cut off nearly all the part of a piece on which the last leaf does not fit."""
        cdef double fitting = ROUNDING, depth
        if not self.fits(piece.node, piece.top - fitting):
            piece.length = 0
        while piece.length > BRACKET * fitting:
            depth = max(sqrt(fitting * piece.length), piece.length / 4)
            if self.fits(piece.node, piece.top - depth):
                fitting = depth
            else:
                piece.length = depth

    cdef bint fits(self, int sister, double height) noexcept nogil:
        """Move the last leaf to the branch above `sister`, and return whether it may be there."""
        cdef int leaf = self.m - 1
        memcpy(self.trial, self.tree, (2 * self.m - 1) * sizeof(Node))
        self.regraft(leaf, prune(self.trial, leaf), sister, height)
        self.keep()
        return self.allows(self.tree, self.tree[leaf].parent)

    cdef bint slide(self, double step) noexcept nogil:
        """Try to slide a random clade's point of attachment along the tree.

        It may pass other nodes, which changes the topology. Going down, it chooses between two
        clades in proportion to their sizes, so the Hastings ratio is that of its sisters' sizes.
        """
        cdef Node *trial = self.trial
        cdef int joint = self.m + self.pick(self.m - 1), old, new, left
        cdef int clade = self.tree[joint].left if self.pick(2) else self.tree[joint].right
        cdef double height = step * exp(STEP_RANGE * (uniform(&self.state) - 0.5))
        height = self.tree[joint].height + (height if self.pick(2) else -height)
        if height <= self.tree[clade].height or abs(height) > 2 * self.extent:
            return False
        memcpy(trial, self.tree, (2 * self.m - 1) * sizeof(Node))
        new = old = prune(trial, clade)
        while trial[new].parent >= 0 and trial[trial[new].parent].height < height:
            new = trial[new].parent
        while trial[new].height > height:
            left = trial[new].left
            new = left if self.pick(trial[new].size) < trial[left].size else trial[new].right
        if self.pick(trial[new].size) >= trial[old].size:
            return False
        self.regraft(clade, old, new, height)
        if self.allows(trial, joint):
            self.keep()
            return True
        if self.hull is not None:
            self.hull.undo()
        if self.center is not None:
            self.center.undo()
        return False

    cdef void regraft(self, int clade, int old, int new, double height) noexcept nogil:
        """Put a clade that was pruned from its `old` sister in the trial tree beside a new one."""
        cdef Node *trial = self.trial
        cdef int above = trial[old].parent, i, k
        self.trial_root = graft(trial, clade, new, height)
        if new != old:
            for i in range(between(trial, trial[clade].parent, above, &self.rising[0])):
                k = self.rising[i]
                trial[k].slot = k + self.m - 1 if trial[k].slot == k else k
                self.reshape(trial, k)
        self.project(trial, self.tree)

    cdef void draw_radius(self, int nodes) noexcept nogil:
        """Draw the radius of the slice, given the tree's first so many internal nodes."""
        cdef double distance, depth
        if self.center is not None:
            distance = self.center.distance(self.tree, nodes) / self.sigma
            depth = -log(uniform(&self.state))
            distance = sqrt(distance**2 + 2 * depth) if self.gaussian else distance + depth
            self.radius = <int>min(distance * self.sigma + 0.5, 2 * self.extent / 3)

    cdef bint allows(self, const Node *tree, int moved) noexcept nogil:
        return (self.center is None or self.center.within(tree, self.radius, moved)) and (
            self.hull is None or self.hull.within(tree, self.margin, moved)
        )

    cdef void keep(self) noexcept nogil:
        self.tree, self.trial, self.root = self.trial, self.tree, self.trial_root

    cdef void start(self, const int *order, const double *gaps, uint64_t seed) noexcept nogil:
        cdef int i
        self.root, self.state = load(self.tree, order, gaps, self.m, &self.rising[0]), seed
        for i in range(self.m - 1):
            self.reshape(self.tree, self.rising[i])
        self.project(self.tree, NULL)

    cdef void finish(self, int *order, double *gaps) noexcept nogil:
        self.lower_root()
        store(self.tree, self.root, order, gaps)

    cdef void lower_root(self) noexcept nogil:
        """Shift all nodes by a whole number of grid units, so that the root is at about 0."""
        cdef double drift = floor(self.tree[self.root].height)
        cdef int k
        for k in range(self.m, 2 * self.m - 1):
            self.tree[k].height -= drift

    cdef void reshape(self, const Node *tree, int k) noexcept nogil:
        if self.hull is not None:
            self.hull.reshape(tree, k)
        if self.center is not None:
            self.center.reshape(tree, k)

    cdef void project(self, const Node *tree, const Node *before) noexcept nogil:
        if self.hull is not None:
            self.hull.project(tree, before)
        if self.center is not None:
            self.center.project(tree, before)

    cdef int pick(self, int n) noexcept nogil:
        return <int>(uniform(&self.state) * n)
