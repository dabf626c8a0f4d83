"""Cycles and paths in complete weighted graphs: the linear algebra of max-plus matrices."""

import math

import numpy as np

from tropcli.arrays import Floats, Ints

# Gains below this share of the largest weight, for each node, are rounding. Less could chase
# noise for ever; more could miss a slightly heavier cycle.
_ROUNDING = 1e-14


def max_cycle_mean(weights: Floats) -> tuple[float, Floats]:
    """The maximum cycle mean r, and potentials p that prove it: weights[j, k] - r <= p[j] - p[k].

    Bellman-Ford looks for the potentials. Where it finds a heavier cycle instead, it starts again.
    """
    nodes = np.arange(len(weights))
    slack = _ROUNDING * float(np.abs(weights[np.isfinite(weights)]).max())
    mean = float((weights + weights.T).max() / 2)
    potentials = np.zeros(len(nodes))
    successors = np.full(len(nodes), -1)
    while True:
        offers = weights + potentials
        best = offers.argmax(axis=1)
        raised = offers[nodes, best] - mean
        better = raised > potentials + slack * len(nodes)
        if not better.any():
            return mean, potentials
        potentials[better], successors[better] = raised[better], best[better]
        if cycle := _find_cycle(successors):
            heavier = math.fsum(weights[cycle, successors[cycle]]) / len(cycle)
            mean = max(heavier, math.nextafter(mean, math.inf))
            potentials[:], successors[:] = 0, -1


def shortest_paths(lengths: Floats) -> Floats:
    """The shortest walk of one or more arcs between all nodes, by Floyd and Warshall."""
    lengths = lengths.copy()
    for k in range(len(lengths)):
        np.minimum(lengths, lengths[:, k, None] + lengths[k], out=lengths)
    return lengths


def _find_cycle(successors: Ints) -> list[int]:
    """The nodes of a cycle among the arcs from each node to its successor (-1 for none), if any."""
    far = np.append(successors, -1)
    for _ in range(len(successors).bit_length()):
        far = far[far]
    if far.max() < 0:
        return []
    cycle = [int(far.max())]
    while successors[cycle[-1]] != cycle[0]:
        cycle.append(int(successors[cycle[-1]]))
    return cycle
