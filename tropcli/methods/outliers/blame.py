"""How badly each taxon fits in each gene.

A gene is looked at in several views, each a vector over pairs of taxa. In each view, a pair's
residual from the typical gene is divided by that pair's usual residual, and a taxon gets the root
mean square over its pairs. So a taxon that is long or unstable in every gene fits as well as any
other. A taxon's misfit is that of the view in which it fits worst.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.outliers.density import NEGLIGIBLE, typical_deviations
from tropcli.methods.pair_sample import Pairs, values_at, width_of
from tropcli.methods.prune._search import Paths
from tropcli.prepare.data import gene_trees
from tropcli.prepare.genes import GeneTrees
from tropcli.prepare.scaling import rates
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors, rows_of

# A gene's rate is judged from at most so many pairs: more are slower, and hardly steadier.
_ENOUGH_PAIRS = 500
# The quantile of its ratios that gives a gene's rate. Lower resists long branches, but is noisier.
_RATE_QUANTILE = 0.4
# The better view counts this much beside the worse, to break the ties that topologies give.
_TIE_BREAK = 1e-3


def misfits(data: Vectors, reference: Vectors, sample: Ints, pairs: Pairs | None) -> Floats:
    """For each tree and taxon, how many usual deviations it is from fitting. NaN if it is absent.

    What is usual is learnt from the `sample` rows of the reference.
    """
    genes, usual = gene_trees(data), gene_trees(reference)
    if genes and usual:
        views = partial(_tree_views, genes, pairs)
        typical = partial(_tree_views, usual, pairs)
    else:
        views = partial(_vector_view, data, pairs)
        typical = partial(_vector_view, reference, pairs)
    by_taxon = taxon_means if pairs is None else pairs.taxon_means
    norms = list(parallel_map(lambda view: _Norm(view, by_taxon), typical(sample)))

    def combine(part: slice) -> Floats:
        seen = views(np.arange(part.start, part.stop))
        each = np.array([norm.misfit(view) for norm, view in zip(norms, seen)])
        return each.max(axis=0) + _TIE_BREAK * each.min(axis=0)

    parts = blocks(len(data), width_of(data, pairs), SMALL_BLOCK)
    return np.concatenate(list(parallel_map(combine, parts, "Placing the blame")))


def absent_at(data: Vectors, pairs: Pairs | None, rows: Ints) -> Bools:
    """Which of the coordinates in use are imputed."""
    present = rows_of(data).present(rows)
    a, b = np.triu_indices(len(data.taxa), 1) if pairs is None else pairs.taxa
    return ~(present[:, a] & present[:, b])


def _tree_views(genes: GeneTrees, pairs: Pairs | None, rows: Ints) -> list[Floats]:
    """Path lengths show a long branch, and branch counts a misplaced tip. Absent pairs are NaN."""
    if pairs is not None:
        return list(Paths(genes.take(rows).trees(), *pairs.taxa).measure())
    return [np.maximum(genes.path_lengths(rows), 0), genes.branch_counts(rows)]


def _vector_view(data: Vectors, pairs: Pairs | None, rows: Ints) -> list[Floats]:
    """Without the trees themselves, the vectors are the only view."""
    view = values_at(data, pairs, rows)
    view = from_log(view) if data.logged else view
    if data.imputed[rows].any():
        view[absent_at(data, pairs, rows)] = np.nan
    return [view - np.minimum(np.fmin.reduce(view, axis=1, keepdims=True), 0)]


class _Norm:
    """What is usual in one view."""

    def __init__(self, view: Floats, by_taxon: Callable[[Floats], Floats]) -> None:
        self._taxon_means = by_taxon
        self._typical = np.nan_to_num(coordinate_medians(_divided(view, rates(view, "mean"))))
        self._probes = np.flatnonzero(self._typical > 0)[:: 1 + view.shape[1] // _ENOUGH_PAIRS]
        matched = self._at_typical_rate(view)
        self._median = np.nan_to_num(coordinate_medians(matched))
        self._deviations = typical_deviations(matched - self._median, NEGLIGIBLE)
        misfit = self._by_taxon(view)
        self._usual = np.nan_to_num(coordinate_medians(misfit))
        # Mostly the median, so that a taxon that is wrong in many genes does not seem usual.
        off = np.abs(misfit - self._usual)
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
        return np.sqrt(self._taxon_means(np.square(residuals, out=residuals)))


def _divided(view: Floats, rate: Floats) -> Floats:
    return view / np.where(rate > 0, rate, 1)
