"""A quick look at every pair of nodes, for the contrasts that are worth the exact test."""

from typing import NamedTuple

import numpy as np

from tropcli.memory import require_memory
from tropcli.methods.conflicts._scan import count_sides
from tropcli.runtime import blocks, parallel_map, thread_count
from tropcli.stats.two_samples import signed_root
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.treeset import TreeSet


class Contrast(NamedTuple):
    """Four sides of the species tree. It has AS|BT, and the question is how many have AB|ST."""

    a: int
    s: int
    b: int
    t: int


def scan(genes: TreeSet, sides: Subtrees, least: float) -> list[tuple[float, Contrast]]:
    """List the contrasts whose statistic reaches `least`, by one random quartet from each gene."""
    around = sides.around_nodes()
    runs, n = sides.runs[around], len(around)
    rows = blocks(n, 1, max(1, min(n // (2 * thread_count()), 256)))
    require_memory(64 * 256 * n * thread_count(), f"the scan of {n + 2:,} taxa")

    def strongest(part: slice) -> list[tuple[float, Contrast]]:
        counts = np.zeros((part.stop - part.start, n, 2), np.intc)
        count_sides(genes, sides.order, runs, part.start, counts)
        statistics = signed_root(counts[..., 0], counts[..., 1])
        found = []
        for row, v in np.argwhere(np.abs(statistics) >= least).tolist():
            a, s = around[part.start + row, :2].tolist()
            b, t = (side for side in around[v].tolist() if not sides.contains(side, a))
            value = float(statistics[row, v])
            found.append((abs(value), Contrast(a, s, b, t) if value > 0 else Contrast(a, s, t, b)))
        return found

    return [item for items in parallel_map(strongest, rows, "Scanning") for item in items]
