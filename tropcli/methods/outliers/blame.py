"""How badly each taxon fits in each gene.

A gene is looked at in several views, each a vector over pairs of taxa. In each view, a pair's
residual from the typical gene is divided by that pair's usual residual, and a taxon gets the root
mean square over its pairs. So a taxon that is long or unstable in every gene fits as well as any
other. A taxon's misfit is that of the view in which it fits worst.
"""

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.outliers.density import ROUNDING, typical_deviations
from tropcli.methods.subsets import affordable_rows, even_sample
from tropcli.prepare.scaling import from_log, rates
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors

# A gene's rate is judged from at most so many pairs.
_ENOUGH_PAIRS = 500


def misfits(data: Vectors, reference: Vectors, ranking: Ints) -> Floats:
    """For each tree and taxon, how many usual deviations it is from fitting. NaN if it is absent.

    `ranking` orders the reference's trees, and an even sample of it stands for them all.
    """
    raw = all(vectors._origin and vectors._origin.from_trees for vectors in (data, reference))
    sample = ranking[even_sample(len(ranking), affordable_rows(reference.values, 200, 1000))]
    norms = [_Norm(view) for view in _views(reference, sample, raw)]

    def combine(part: slice) -> Floats:
        views = _views(data, np.arange(part.start, part.stop), raw)
        each = np.array([norm.misfit(view) for norm, view in zip(norms, views)])
        return each.max(axis=0) + 1e-3 * each.min(axis=0)  # topologies often tie

    parts = blocks(len(data), data.values.shape[1], 1 << 17)
    return np.concatenate(list(parallel_map(combine, parts, "Placing the blame")))


def _views(data: Vectors, rows: Ints, raw: bool) -> list[Floats]:
    """Path lengths show a long branch, and branch counts a misplaced tip. Absent pairs are NaN.

    Without the trees themselves, the vectors are the only view.
    """
    origin = data._origin
    if origin is not None and raw:
        return [np.maximum(origin.path_lengths(rows), 0), origin.path_lengths(rows, True)]
    view = from_log(data.values[rows]) if data.logged else data.values[rows]
    if origin is not None and origin.imputed[rows].any():
        view[origin.absent_pairs(rows)] = np.nan
    return [view - np.minimum(np.fmin.reduce(view, axis=1, keepdims=True), 0)]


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
            low = np.take_along_axis(ratios, np.maximum(seen - 1, 0) * 2 // 5, axis=1)
            rate = np.where(low > rate / 100, low, rate)
        return _divided(view, rate)

    def _by_taxon(self, view: Floats) -> Floats:
        residuals = self._at_typical_rate(view)
        residuals -= self._median
        residuals /= self._deviations
        return np.sqrt(taxon_means(np.square(residuals, out=residuals)))


def _divided(view: Floats, rate: Floats) -> Floats:
    return view / np.where(rate > 0, rate, 1)
