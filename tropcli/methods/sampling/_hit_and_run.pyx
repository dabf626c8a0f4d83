# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The compiled steps of hit-and-run sampling. `hit_and_run.py` explains the method.

Every direction is a vector of zeros and ones. A line in such a direction is a tropical line, so it
meets a tropically convex set in one interval, whose ends have a closed form.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport uint64_t

from tropcli.methods.sampling._random cimport uniform

ctypedef void (*chord_fn)(const double *, const unsigned char *, const double *, ptrdiff_t,
                          ptrdiff_t, double, double *, double *) noexcept nogil

cdef extern from "_hit_and_run_chord.h" nogil:
    chord_fn widest_chord(Py_ssize_t lanes)


cpdef enum Law:
    UNIFORM  # on the ball of radius `scale`
    GAUSSIAN
    LAPLACE


def advance(double[:, ::1] chains, const uint64_t[::1] seeds, Py_ssize_t steps,
            const double[:, ::1] columns, double slack, const unsigned char[:, ::1] directions,
            const double[::1] center, Law law, double scale, Py_ssize_t max_lanes=8):
    """Advance each chain (row) by `steps` hit-and-run steps, in place.

    The target is the distribution `law` around `center`, truncated to within `slack` of the hull of
    the vertices, which are the columns of `columns`. Gaussian and Laplace targets use slice
    sampling: each step draws a height under the density at the current point, and then moves
    uniformly within the tropical ball in which the density exceeds that height.
    """
    cdef Py_ssize_t e = columns.shape[0], n = columns.shape[1], i, step, j
    cdef chord_fn chord = widest_chord(min(n, max_lanes))
    cdef double[::1] memory = np.empty(2 * (n + max_lanes))
    cdef double least[2]
    cdef double most[2]
    cdef double ends[2]  # how far each side of the direction may rise against the other
    cdef double gap, radius, move
    cdef const unsigned char *side
    cdef double *x
    cdef uint64_t state
    with nogil:
        for i in range(chains.shape[0]):
            x, state = &chains[i, 0], seeds[i]
            for step in range(steps):
                side = &directions[<Py_ssize_t>(uniform(&state) * directions.shape[0]), 0]
                least[0] = least[1] = INFINITY
                most[0] = most[1] = -INFINITY
                for j in range(e):
                    least[side[j]] = min(x[j] - center[j], least[side[j]])
                    most[side[j]] = max(x[j] - center[j], most[side[j]])
                radius = scale
                if law != UNIFORM:
                    gap = (max(most[0], most[1]) - min(least[0], least[1])) / scale
                    move = -log(uniform(&state))
                    radius *= sqrt(gap * gap + 2 * move) if law == GAUSSIAN else gap + move
                ends[0], ends[1] = radius - most[0] + least[1], radius - most[1] + least[0]
                chord(x, side, &columns[0, 0], e, n, slack, &memory[0], ends)
                if ends[0] + ends[1] > 0:
                    move = uniform(&state) * (ends[0] + ends[1]) - ends[0]
                    for j in range(e):
                        x[j] += move * (side[j] - side[0])
