"""Chooses a sample of a large input, to serve as the common reference for its shards."""

import numpy as np

from tropcli.arrays import Ints
from tropcli.runtime import blocks
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.treeset import Table, TreeSet

# The sample has each name in at least this many trees, if the input does.
_FEWEST_OCCURRENCES = 5


def reference_sample(records: TreeSet | Table, rows: Ints, size: int) -> Ints:
    """Return positions in `rows`: `size` evenly spaced trees, plus trees with the rare names.

    A reference decides the taxa, so a name that it lacked would be left out of every shard. For
    that reason a table with missing values is not sampled.
    """
    sample = systematic_sample(len(rows), size)
    if isinstance(records, Table):
        return np.arange(len(rows)) if np.isnan(records.values).any() else sample
    chosen = np.isin(np.arange(len(rows)), sample)
    occurrences = np.bincount(records.tips_of(rows[sample])[1], minlength=len(records.names))
    for part in blocks(len(rows), int(np.diff(records.offsets).max())):
        if occurrences.min() >= _FEWEST_OCCURRENCES:
            break
        trees, names = records.tips_of(rows[part])
        for row in part.start + np.unique(trees[occurrences[names] < _FEWEST_OCCURRENCES]):
            own = records.tips_of(rows[row : row + 1])[1]
            if not chosen[row] and occurrences[own].min() < _FEWEST_OCCURRENCES:
                chosen[row] = True
                occurrences[own] += 1
    return np.flatnonzero(chosen)
