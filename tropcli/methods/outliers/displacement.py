"""Displacement: how far the worst taxon of each tree is from its median position.

A density asks whether other gene trees resemble this one, so trees with the same error support each
other, and a noisy tree looks as unusual as an erroneous one. Displacement asks instead whether one
taxon departs from the median tree by more than the other taxa of its own tree do. The residuals
(see `estimators/residuals.py`) are on a log scale, so an error must be large in itself, and not
only relative to the noise.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.pair_sample import Pairs, shapes_at, values_at, width_of
from tropcli.estimators.residuals import ResidualModel, center_rows, divide_by_rates, row_medians
from tropcli.methods.outliers.density import robust_scales
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors, rows_of


@dataclass(frozen=True)
class Settings:
    """The tuning constants of displacement."""

    height_weight: float = 2
    """The weight of log heights relative to log clade sizes. A higher value favours long tips over
    misplaced ones."""
    height_offset: float = 0.03
    """Added to heights before taking logs, as a proportion of their median. A lower value detects
    more among close relatives, including noise."""
    scale_offset: float = 2
    """Added to each pair's scale. A lower value finds smaller errors, and more deep coalescence."""
    allowance: float = 0.25
    """Displacement up to this much above the median tree's adds nothing to the score. A lower value
    lets the displacement that the coalescent causes blur the ranking by density."""
    weight: float = 7
    """The weight of displacement relative to density. A higher value favours errors in one taxon
    over trees that are unusual as a whole."""
    median_pairs: int = 1000
    """A tree's median is taken over at most this many pairs. More are slower, and hardly more
    precise."""


SETTINGS = Settings()


class Displacement:
    """Scores ultrametrics against the baseline that it learns from the `sample` rows of `data`."""

    def __init__(self, data: Vectors, sample: Ints, pairs: Pairs | None) -> None:
        self._pairs = pairs
        parts = [sample[part] for part in self._parts(data, len(sample))]
        self._model, excess = ResidualModel.fit(
            np.concatenate(list(parallel_map(partial(self._features, data), parts))),
            lambda residuals: robust_scales(residuals) + SETTINGS.scale_offset,
            taxon_means if pairs is None else pairs.taxon_means,
            center_pairs=_center,
        )
        self._allowed = float(np.median(_center(excess).max(axis=1))) + SETTINGS.allowance

    def score(self, data: Vectors) -> tuple[Floats, Ints]:
        """Return what each tree adds to its density score, and the taxon that is responsible.

        Most trees add 0, and have the taxon -1. An imputed taxon is never returned: it follows its
        relatives, so the most displaced taxon that is present stands for it, if that is displaced
        by enough to raise the score too.
        """

        def measure(part: slice) -> tuple[Floats, Ints]:
            excess = _center(self._model.excess(self._features(data, part))) - self._allowed
            added = SETTINGS.weight * np.maximum(excess.max(axis=1), 0)
            excess[~rows_of(data).present(np.arange(part.start, part.stop))] = 0
            return added, np.where(excess.max(axis=1) > 0, excess.argmax(axis=1), -1)

        added, taxa = zip(*parallel_map(measure, self._parts(data, len(data)), "Placing taxa"))
        return np.concatenate(added), np.concatenate(taxa)

    def _features(self, data: Vectors, rows: slice | Ints) -> Floats:
        """Return each pair's weighted log height plus its log clade size.

        On a log scale a tree's rate is an additive constant, so centring each row removes it.
        """
        heights = values_at(data, self._pairs, rows)
        heights = from_log(heights) if data.logged else heights
        heights = heights - np.minimum(heights.min(axis=1, keepdims=True), 0)
        # If most heights are zero, a small proportion of the mean replaces the median.
        medians = row_medians(heights, SETTINGS.median_pairs)
        rates = np.maximum(medians, heights.mean(axis=1, keepdims=True) / 100)
        divide_by_rates(heights, rates, out=heights)
        heights += SETTINGS.height_offset
        features = np.log(heights, out=heights)
        features *= SETTINGS.height_weight
        features += shapes_at(data, self._pairs, rows)
        return _center(features)

    def _parts(self, data: Vectors, n: int) -> list[slice]:
        """Split `n` rows into blocks that are small enough to stay in the cache."""
        return blocks(n, width_of(data, self._pairs), SMALL_BLOCK)


def _center(rows: Floats) -> Floats:
    return center_rows(rows, SETTINGS.median_pairs)
