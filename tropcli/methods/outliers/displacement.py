"""How far the worst taxon of each tree is from its usual place.

A density asks whether other genes look like this one, so genes with a like fault vouch for each
other, and a noisy gene looks as odd as a faulty one. This asks whether one taxon departs from the
median gene by more than the rest of its own gene does. All is on a log scale, so a fault must be
large in itself, and not only against the noise.
"""

from functools import partial

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.outliers.density import NEGLIGIBLE, typical_deviations
from tropcli.methods.pair_sample import Pairs, shapes_at, values_at, width_of
from tropcli.methods.subsets import even_sample
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.logscale import from_log
from tropcli.trees.ultrametric import taxon_means
from tropcli.trees.vectors import Vectors

# The weight of log heights beside log clade sizes. Higher favours long tips over misplaced ones.
_HEIGHT_WEIGHT = 2
# Added to heights, as a share of their median. Lower sees more among close kin, noise included.
_LEAST_HEIGHT = 0.03
# Added to each pair's usual deviation. Lower finds smaller faults, and more deep coalescence.
_LEAST_DEVIATION = 2
# Displacement up to so much above the median gene's is free. Lower lets the coalescent's own
# displacements blur the ranking by density.
_ALLOWANCE = 0.25
# The weight of the rest beside density. Higher favours faults of one taxon over odd whole genes.
_WEIGHT = 7
# A row's median is taken over at most so many pairs: more are slower, and hardly steadier.
_ENOUGH_PAIRS = 1000


class Displacement:
    """Learns what is usual from the `sample` rows of a set of ultrametrics."""

    def __init__(self, data: Vectors, sample: Ints, pairs: Pairs | None) -> None:
        self._pairs = pairs
        parts = [sample[part] for part in self._parts(data, len(sample))]
        features = np.concatenate(list(parallel_map(partial(self._features, data), parts)))
        self._median = coordinate_medians(features)
        residuals = _centered(features - self._median)
        self._widths = typical_deviations(residuals, NEGLIGIBLE) + _LEAST_DEVIATION
        by_taxon = self._by_taxon(residuals)
        self._usual = coordinate_medians(by_taxon)
        self._free = float(np.median(self._worst(by_taxon))) + _ALLOWANCE

    def score(self, data: Vectors) -> Floats:
        """What each row adds to its density's score: 0 for most."""

        def worst(part: slice) -> Floats:
            residuals = _centered(self._features(data, part) - self._median)
            return self._worst(self._by_taxon(residuals))

        found = np.concatenate(
            list(parallel_map(worst, self._parts(data, len(data)), "Placing taxa"))
        )
        return _WEIGHT * np.maximum(found - self._free, 0)

    def _worst(self, by_taxon: Floats) -> Floats:
        """Each row's worst taxon less its median taxon, each measured from its usual level."""
        return _centered(by_taxon - self._usual).max(axis=1)

    def _features(self, data: Vectors, rows: slice | Ints) -> Floats:
        heights = values_at(data, self._pairs, rows)
        heights = from_log(heights) if data.logged else heights
        heights = heights - np.minimum(heights.min(axis=1, keepdims=True), 0)
        # In a tree that is mostly of zero length, the mean stands in for the median.
        scale = np.maximum(_row_medians(heights), heights.mean(axis=1, keepdims=True) / 100)
        heights /= np.where(scale > 0, scale, 1)
        heights += _LEAST_HEIGHT
        features = np.log(heights, out=heights)
        features *= _HEIGHT_WEIGHT
        features += shapes_at(data, self._pairs, rows)
        return _centered(features)

    def _by_taxon(self, residuals: Floats) -> Floats:
        """The root mean square over each taxon's pairs. Overwrites the residuals."""
        residuals /= self._widths
        means = taxon_means if self._pairs is None else self._pairs.taxon_means
        return np.sqrt(means(np.square(residuals, out=residuals)))

    def _parts(self, data: Vectors, n: int) -> list[slice]:
        """Blocks small enough to stay in the cache."""
        return blocks(n, width_of(data, self._pairs), SMALL_BLOCK)


def _centered(rows: Floats) -> Floats:
    """In place."""
    rows -= _row_medians(rows)
    return rows


def _row_medians(rows: Floats) -> Floats:
    """Sorting is several times faster than ``np.median``."""
    ranked = np.sort(rows[:, even_sample(rows.shape[1], _ENOUGH_PAIRS)], axis=1)
    width = ranked.shape[1]
    return (ranked[:, [(width - 1) // 2]] + ranked[:, [width // 2]]) / 2
