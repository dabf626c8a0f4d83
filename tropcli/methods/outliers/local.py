"""The default outlier score: a gene is far from its neighbours, or has a taxon far out of place.

The density sees a long tip, which pulls the root onto itself. It misses many misplaced tips,
because unsteady roots and ages move whole genes as much. So those are looked for in the unrooted
topology, as `trop prune` does. Both read only the vectors, so that a table scores as its trees do.
"""

import math

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.methods.outliers.density import LocalDensity
from tropcli.methods.prune.norms import LARGEST_CLADE, learn
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.treeset import TreeSet
from tropcli.trees.ultrametric import as_tree_set
from tropcli.trees.vectors import Vectors

# The scale of the score. A gene gets 3, the default fence, if it is so many times as far from its
# neighbours as is typical, or if a clade has this misfit. Lower values flag more.
_TIMES_AS_FAR, _MISFIT = 2.65, 2.4
# Ages add to a misfit in place, but only this much: on their own they are too often off by nature.
_AGE_SHARE, _MOST_FROM_AGES = 1 / 6, 0.5


class LocalScore:
    """Scores its own trees leave-one-out, and others on the same scale."""

    def __init__(self, reference: Vectors) -> None:
        self._density = LocalDensity(reference.values, reference.ultrametric)
        self._norms = None
        if reference.ultrametric:
            ranking = np.argsort(self._density.scores, kind="stable")
            self._norms = learn(lambda rows: _trees(reference, rows), ranking)
        self.scores = self._combined(reference, self._density.scores)

    def score(self, data: Vectors) -> Floats:
        return self._combined(data, self._density.score(data.values))

    def _combined(self, data: Vectors, density: Floats) -> Floats:
        far = 3 * density / math.log(_TIMES_AS_FAR)
        if (norms := self._norms) is None:
            return far

        def worst(part: slice) -> Floats:
            trees = _trees(data, np.arange(part.start, part.stop))
            return norms.judge(trees).worst(norms, LARGEST_CLADE)

        parts = blocks(len(data), len(data.taxa), 1 << 14)
        ages, place = np.concatenate(list(parallel_map(worst, parts, "Judging tips"))).T
        misfit = place + np.minimum(_AGE_SHARE * ages, _MOST_FROM_AGES)
        # This is 0 at half the fence's misfit, so that among ordinary genes the density decides.
        return np.maximum(far, 6 * misfit / _MISFIT - 3)


def _trees(data: Vectors, rows: Ints) -> TreeSet:
    values = data.values[rows]
    return as_tree_set(from_log(values) if data.logged else values, data.taxa)
