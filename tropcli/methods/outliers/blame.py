"""How badly each taxon fits in each gene.

A gene is looked at in several views, each a vector over pairs of taxa. In each view, a pair's
residual from the typical gene is divided by that pair's usual residual, and a taxon gets the root
mean square over its pairs. So a taxon that is long or unstable in every gene fits as well as any
other. A taxon's misfit is that of the view in which it fits worst.
"""

from collections.abc import Callable

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.outliers.density import ROUNDING, typical_deviations
from tropcli.methods.subsets import affordable_rows, even_sample
from tropcli.prepare.genes import GeneTrees
from tropcli.prepare.scaling import rates
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors, rows_of

# A gene's rate is judged from at most so many pairs: more are slower, and hardly steadier.
_ENOUGH_PAIRS = 500
# The quantile of its ratios that gives a gene's rate. Lower resists long branches, but is noisier.
_RATE_QUANTILE = 0.4
# The better view counts this much beside the worse, to break the ties that topologies give.
_TIE_BREAK = 1e-3
# What is usual is learnt from between so many trees, as memory allows.
_FEWEST_LEARNT, _MOST_LEARNT = 200, 1000

Views = Callable[[Ints], list[Floats]]
"""For some rows of a set, their vectors in each view. Absent pairs are NaN."""


def misfits(views: Views, n: int, width: int, reference: Views, sample: Ints) -> Floats:
    """For each of `n` trees and each taxon, how many usual deviations it is from fitting.

    The `sample` of the `reference` says what is usual. An absent taxon gets NaN.
    """
    norms = [_Norm(view) for view in reference(sample)]

    def combine(part: slice) -> Floats:
        seen = views(np.arange(part.start, part.stop))
        each = np.array([norm.misfit(view) for norm, view in zip(norms, seen)])
        return each.max(axis=0) + _TIE_BREAK * each.min(axis=0)

    parts = blocks(n, width, 1 << 17)
    return np.concatenate(list(parallel_map(combine, parts, "Placing the blame")))


def typical_sample(points: Floats, scores: Floats) -> Ints:
    """Rows that stand for a set: evenly spaced in the order of their scores."""
    size = affordable_rows(points, _FEWEST_LEARNT, _MOST_LEARNT)
    return np.argsort(scores, kind="stable")[even_sample(len(scores), size)]


def tree_views(genes: GeneTrees) -> Views:
    """Path lengths show a long branch, and branch counts a misplaced tip."""
    return lambda rows: [np.maximum(genes.path_lengths(rows), 0), genes.branch_counts(rows)]


def vector_view(data: Vectors) -> Views:
    """Without the trees themselves, the vectors are the only view."""

    def views(rows: Ints) -> list[Floats]:
        view = from_log(data.values[rows]) if data.logged else data.values[rows]
        if data.imputed[rows].any():
            view[rows_of(data).absent_pairs(rows)] = np.nan
        return [view - np.minimum(np.fmin.reduce(view, axis=1, keepdims=True), 0)]

    return views


class _Norm:
    """What is usual in one view."""

    def __init__(self, view: Floats) -> None:
        self._typical = np.nan_to_num(coordinate_medians(_divided(view, rates(view, "mean"))))
        self._probes = np.flatnonzero(self._typical > 0)[:: 1 + view.shape[1] // _ENOUGH_PAIRS]
        matched = self._at_typical_rate(view)
        self._median = np.nan_to_num(coordinate_medians(matched))
        self._deviations = typical_deviations(matched - self._median, ROUNDING)
        by_taxon = self._by_taxon(view)
        self._usual = np.nan_to_num(coordinate_medians(by_taxon))
        # Mostly the median, so that a taxon that is wrong in many genes does not seem usual.
        off = np.abs(by_taxon - self._usual)
        self._spread = (
            np.nan_to_num(coordinate_medians(off)) + typical_deviations(off, 1e-2).mean() / 2
        )

    def misfit(self, view: Floats) -> Floats:
        return (self._by_taxon(view) - self._usual) / self._spread

    def _at_typical_rate(self, view: Floats) -> Floats:
        """Judge a gene's rate by a low quantile of its ratios, which a long branch leaves alone."""
        ratios = np.sort(view[:, self._probes] / self._typical[self._probes], axis=1)
        rate = rates(view, "mean")
        if len(self._probes):
            seen = (~np.isnan(ratios)).sum(axis=1, keepdims=True)
            place = (np.maximum(seen - 1, 0) * _RATE_QUANTILE).astype(np.intp)
            low = np.take_along_axis(ratios, place, axis=1)
            rate = np.where(low > rate / 100, low, rate)
        return _divided(view, rate)

    def _by_taxon(self, view: Floats) -> Floats:
        residuals = self._at_typical_rate(view)
        residuals -= self._median
        residuals /= self._deviations
        return np.sqrt(taxon_means(np.square(residuals, out=residuals)))


def _divided(view: Floats, rate: Floats) -> Floats:
    return view / np.where(rate > 0, rate, 1)
