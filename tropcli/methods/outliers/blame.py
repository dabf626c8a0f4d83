"""Measures how badly each taxon fits in each gene tree, which `Outliers` calls its misfit.

A taxon's misfit is its root-mean-square standardised residual (see `estimators/residuals.py`),
minus its baseline and divided by its spread across trees. It is computed for patristic distances
and for internode distances, and the larger of the two counts. It is not part of the score, and it
uses the trees as they were inferred, because dating absorbs a moderately long tip.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.pair_sample import Pairs, values_at, width_of
from tropcli.estimators.residuals import RateModel, ResidualModel, Step, divide_by_rates, mean_rates
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.outliers.density import robust_scales
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.paths import Paths
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors, rows_of


@dataclass(frozen=True)
class Settings:
    """The tuning constants of the misfit."""

    rate_quantile: float = 0.4
    """The quantile of a tree's ratios to the median distances that gives its rate. A lower value
    resists long branches better, but is noisier."""
    rate_pairs: int = 500
    """A rate is estimated from at most this many pairs. More are slower, and hardly more
    precise."""
    spread_floor: float = 1e-2
    """The floor of the mean absolute deviation in a taxon's spread. A lower value magnifies small
    differences among nearly identical trees."""
    tie_break: float = 1e-3
    """The weight of the distance type that fits better. It breaks the ties among internode
    distances; a higher value would also reorder taxa that are not tied."""


SETTINGS = Settings()


def misfits(
    data: Vectors,
    reference: Vectors,
    inferred: tuple[InferredTrees, InferredTrees] | None,
    sample: Ints,
    pairs: Pairs | None,
) -> Floats:
    """Return the misfit of each taxon in each tree, with NaN where the taxon is absent.

    The baseline is learnt from the `sample` rows of the reference.
    """
    if inferred is not None:
        genes, reference_genes = inferred
        distances_of = partial(_tree_distances, genes, pairs)
        reference_distances_of = partial(_tree_distances, reference_genes, pairs)
    else:
        distances_of = partial(_vector_distances, data, pairs)
        reference_distances_of = partial(_vector_distances, reference, pairs)
    by_taxon = taxon_means if pairs is None else pairs.taxon_means
    models = list(
        parallel_map(lambda values: _Misfit(values, by_taxon), reference_distances_of(sample))
    )

    def combine(part: slice) -> Floats:
        distances = distances_of(np.arange(part.start, part.stop))
        each = np.array([model.misfit(values) for model, values in zip(models, distances)])
        return each.max(axis=0) + SETTINGS.tie_break * each.min(axis=0)

    parts = blocks(len(data), width_of(data, pairs), SMALL_BLOCK)
    return np.concatenate(list(parallel_map(combine, parts, "Scoring taxa")))


def absent_at(data: Vectors, pairs: Pairs | None, rows: Ints) -> Bools:
    """Return a matrix of these rows by the coordinates in use, true where a value is imputed."""
    present = rows_of(data).present(rows)
    a, b = np.triu_indices(len(data.taxa), 1) if pairs is None else pairs.taxa
    return ~(present[:, a] & present[:, b])


def _tree_distances(genes: InferredTrees, pairs: Pairs | None, rows: Ints) -> list[Floats]:
    """Return patristic and internode distances, with NaN for absent pairs.

    The first reveal a long branch, and the second a misplaced tip.
    """
    if pairs is not None:
        return list(Paths(genes.take(rows).trees(), *pairs.taxa).measure())
    return [np.maximum(genes.path_lengths(rows), 0), genes.branch_counts(rows)]


def _vector_distances(data: Vectors, pairs: Pairs | None, rows: Ints) -> list[Floats]:
    """Return the vectors as the only distance type, for data that come without their trees."""
    values = values_at(data, pairs, rows)
    values = from_log(values) if data.logged else values
    if data.imputed[rows].any():
        values[absent_at(data, pairs, rows)] = np.nan
    return [values - np.minimum(np.fmin.reduce(values, axis=1, keepdims=True), 0)]


class _Misfit:
    """Measures misfit in one distance type, against the trees that it is built from."""

    def __init__(self, distances: Floats, by_taxon: Step) -> None:
        scaled = divide_by_rates(distances, mean_rates(distances))
        self._rates = RateModel.fit(scaled, SETTINGS.rate_quantile, SETTINGS.rate_pairs)
        matched = self._match_rates(distances, out=scaled)
        self._model, excess = ResidualModel.fit(matched, robust_scales, by_taxon)
        # The spread rests mostly on the median, so that errors in many trees do not inflate it.
        deviations = np.abs(excess)
        shared = robust_scales(deviations, SETTINGS.spread_floor).mean() / 2
        self._spreads = np.nan_to_num(coordinate_medians(deviations)) + shared

    def misfit(self, distances: Floats) -> Floats:
        """Return the misfits as trees x taxa, given the distances as trees x pairs."""
        return self._model.excess(self._match_rates(distances)) / self._spreads

    def _match_rates(self, distances: Floats, out: Floats | None = None) -> Floats:
        """Divide each tree by its rate, or by its mean if most of its distances are near zero."""
        means, rates = mean_rates(distances), self._rates.rates(distances)
        return divide_by_rates(distances, np.where(rates > means / 100, rates, means), out)
