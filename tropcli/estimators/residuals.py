"""Per-taxon standardised residuals: how far each taxon of a tree is from its median position.

A set of trees is given as a matrix x of trees by pairs of taxa, such as their patristic distances,
with NaN where a tree lacks either taxon. For tree t, pair p and taxon i:

1. Where x holds lengths, each tree is divided by its rate (`RateModel`).
2. The residual is r[t, p] = x[t, p] - median over trees of x[., p].
3. It is standardised as z[t, p] = r[t, p] / s[p], where the scale s[p] is a winsorised mean
   absolute residual (`scales_winsorising_trees` or `scales_winsorising_values`).
4. The taxon's residual is R[t, i] = sqrt(mean of z[t, p]^2 over the pairs p that contain i).
5. Its baseline is the median over trees of R[., i]. Measured from there, a taxon that is long or
   unstable in every tree fits as well as any other.

`ResidualModel` does steps 2 to 5. `outliers` and `prune` choose the distances and the constants.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.runtime import SMALL_BLOCK, blocks
from tropcli.stats.subsamples import systematic_sample

Step = Callable[[Floats], Floats]


def mean_rates(lengths: Floats) -> Floats:
    """Return each row's mean as a column, ignoring NaN. A row that is all NaN gets 0."""
    totals, counts = lengths.sum(axis=1), np.full(len(lengths), lengths.shape[1])
    if (incomplete := np.isnan(totals)).any():
        rows = lengths[incomplete]
        missing = np.isnan(rows)
        rows[missing] = 0
        totals[incomplete] = rows.sum(axis=1)
        counts[incomplete] -= missing.sum(axis=1)
    return (totals / np.maximum(counts, 1))[:, None]


def divide_by_rates(lengths: Floats, rates: Floats, out: Floats | None = None) -> Floats:
    """Divide each row by its rate. A row without a positive rate keeps its values."""
    return np.divide(lengths, np.where(rates > 0, rates, 1), out=out)


@dataclass(frozen=True, eq=False)
class RateModel:
    """Estimates a tree's rate as a low quantile of the ratios of its distances to the medians.

    Unlike the mean distance, a low quantile hardly changes when one branch is far too long.
    """

    pairs: Ints
    """The columns whose ratios are used."""
    medians: Floats
    """The median distance in each of those columns, which is positive."""
    quantile: float

    @classmethod
    def fit(cls, scaled: Floats, quantile: float, max_pairs: int | None = None) -> "RateModel":
        """Learn from trees scaled to a mean of 1, at about `max_pairs` pairs or else at all."""
        medians = coordinate_medians(scaled)
        stride = 1 + len(medians) // max_pairs if max_pairs else 1
        pairs = np.flatnonzero(medians > 0)[::stride]
        return cls(pairs, medians[pairs], quantile)

    def rates(self, lengths: Floats, *, skip_zeros: bool = False) -> Floats:
        """Return each row's rate as a column, with NaN for a row that has no ratio to use."""
        if not len(self.pairs):
            return np.full((len(lengths), 1), np.nan)
        ratios = lengths.take(self.pairs, axis=1)
        ratios /= self.medians
        if skip_zeros:
            ratios[ratios <= 0] = np.nan
        ratios.sort(axis=1)
        counts = len(self.pairs) - np.isnan(ratios).sum(axis=1, keepdims=True)
        ranks = (np.maximum(counts - 1, 0) * self.quantile).astype(np.intp)
        return np.take_along_axis(ratios, ranks, axis=1)


@dataclass(frozen=True, eq=False)
class ResidualModel:
    """The median and scale of each pair, and the baseline of each taxon, in a set of trees."""

    medians: Floats
    scales: Floats
    baselines: Floats
    taxon_means: Step
    center_pairs: Step | None
    standardize: Callable[[Floats, Floats], Floats]

    @classmethod
    def fit(
        cls,
        values: Floats,
        estimate_scales: Step,
        taxon_means: Step,
        *,
        center_pairs: Step | None = None,
        center_taxa: Step | None = None,
        standardize: Callable[[Floats, Floats], Floats] = operator.itruediv,
    ) -> tuple["ResidualModel", Floats]:
        """Learn the model from a set of trees.

        Args:
            values: Trees x pairs, at a common rate. They are overwritten.
            estimate_scales: Gives each pair's scale from the residuals.
            taxon_means: Turns trees x pairs into trees x taxa, by averaging over each taxon's pairs
                and ignoring NaN.
            center_pairs: Applied to each tree's pair residuals, here and in `excess`.
            center_taxa: Applied to each tree's taxon residuals before the baselines are learnt.
            standardize: Divides residuals by scales. It may overwrite the residuals.

        Returns:
            The model, and the excess of these trees over the baselines, as trees x taxa. A pair or
            taxon that no tree contains has a median or baseline of 0.
        """
        medians = np.nan_to_num(coordinate_medians(values))
        residuals = _pair_residuals(values, medians, center_pairs)
        scales = estimate_scales(residuals)
        model = cls(medians, scales, np.empty(0), taxon_means, center_pairs, standardize)
        parts = blocks(len(residuals), residuals.shape[1], SMALL_BLOCK)
        by_taxon = np.concatenate([model._root_mean_squares(residuals[part]) for part in parts])
        by_taxon = center_taxa(by_taxon) if center_taxa else by_taxon
        baselines = np.nan_to_num(coordinate_medians(by_taxon))
        return replace(model, baselines=baselines), by_taxon - baselines

    def excess(self, values: Floats) -> Floats:
        """Return each taxon's residual minus its baseline, as trees x taxa. Overwrites `values`."""
        residuals = _pair_residuals(values, self.medians, self.center_pairs)
        return self._root_mean_squares(residuals) - self.baselines

    def _root_mean_squares(self, residuals: Floats) -> Floats:
        standardized = self.standardize(residuals, self.scales)
        return np.sqrt(self.taxon_means(np.square(standardized, out=standardized)))


def _pair_residuals(values: Floats, medians: Floats, center: Step | None) -> Floats:
    values -= medians
    return center(values) if center else values


def row_medians(rows: Floats, max_columns: int | None = None) -> Floats:
    """Return each row's median as a column, ignoring NaN.

    With `max_columns`, it is the median of a systematic sample of at most this many columns.
    """
    if max_columns and rows.shape[1] > max_columns:
        rows = rows.take(systematic_sample(rows.shape[1], max_columns), axis=1)
    return coordinate_medians(rows.T)[:, None]


def center_rows(rows: Floats, max_columns: int | None = None) -> Floats:
    """Subtract `row_medians` from the rows in place, and return them."""
    rows -= row_medians(rows, max_columns)
    return rows


def scales_winsorising_trees(
    residuals: Floats, limit: float, shrinkage: float, floor: float
) -> Floats:
    """Return each column's mean absolute residual, with extreme rows scaled down as a whole.

    Args:
        residuals: Trees x pairs. NaN is ignored.
        limit: No row counts for more than this many times the median row.
        shrinkage: Each scale gains this proportion of the median scale, so that none is near zero.
        floor: The smallest scale returned.
    """
    parts = blocks(*residuals.shape)
    sizes = np.concatenate([np.nanmean(np.abs(residuals[part]), axis=1) for part in parts])
    cap = limit * float(np.median(sizes))
    weights = np.minimum(1, cap / np.maximum(sizes, cap)) if cap > floor else np.ones(len(sizes))
    totals, counts = np.zeros((2, residuals.shape[1]))
    for part in parts:
        totals += np.nansum(np.abs(residuals[part]) * weights[part, None], axis=0)
        counts += (~np.isnan(residuals[part])).sum(axis=0)
    deviations = totals / np.maximum(counts, 1)
    overall = max(np.median(deviations), deviations.mean() / 10)
    return np.maximum(deviations + shrinkage * overall, floor)


def scales_winsorising_values(
    residuals: Floats, limit: float, shrinkage: float, offset: float
) -> Floats:
    """Return each column's mean absolute residual, with extreme values capped one by one.

    This also resists errors in single tips, which hardly change the size of a whole row.

    Args:
        residuals: Trees x pairs. NaN is ignored, and a column that is all NaN has infinite scale.
        limit: No value counts for more than this many times the sum of its column's median
            absolute residual, the median of those medians, and `offset`.
        shrinkage: Each scale gains this proportion of the median scale, and a further 1/n of it if
            its column has n values.
        offset: Added to each scale.
    """
    sizes, present = np.abs(residuals), ~np.isnan(residuals)
    counts = present.sum(axis=0)
    medians = coordinate_medians(sizes)
    np.minimum(sizes, limit * (medians + np.nanmedian(medians) + offset), out=sizes)
    deviations = sizes.sum(axis=0, where=present) / np.maximum(counts, 1)
    gains = (shrinkage + 1 / np.maximum(counts, 1)) * np.median(deviations[counts > 0])
    return np.where(counts > 0, deviations + gains + offset, np.inf)
