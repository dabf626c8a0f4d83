"""Tests whether there is a gap between two clusters, or whether they divide a single group.

Clustering finds a boundary in any data, and an axis fitted to that boundary shows a gap even in
noise. Each tree is therefore projected onto an axis that was fitted without it, by
cross-validation. If the trees form one group, their density along the axis is unimodal, so no
interval is less dense than the regions on both sides of it. A *gap* here is such a sparse interval,
and has nothing to do with the gaps of `trees/compact.py`.
"""

from itertools import combinations

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.pair_sample import sample_pairs, values_at
from tropcli.geometry.algebra import centered
from tropcli.stats.corrections import LEVEL, bonferroni
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.logscale import to_log
from tropcli.trees.vectors import Vectors, rows_of

# The axis is fitted to at most this many trees of each cluster, with this many cross-validation
# folds. More of either give a better axis, and take longer.
_MOST_FITTED, _FOLDS = 150, 5
# The ridge penalty of the discriminant, as a proportion of the variance along its main directions.
_RIDGE = 0.2
# The candidate ends of a gap and half-widths of a peak, on a scale where the clusters' medians are
# 0 and 1. More candidates fit more shapes, but need a larger correction for multiple tests.
_ENDS, _HALF_WIDTHS = np.arange(1, 8) / 8, np.array([1 / 32, 1 / 8, 1 / 4])
# The density in a gap must be below this proportion of that at the peaks. With thousands of genes,
# shallower dips can be significant even under a single species tree.
_DEPTH = 0.5
# If the clusters' proportions of imputed taxa differ by more than this, missing data alone may
# explain the boundary.
_MUCH_MORE_IMPUTED = 0.2
# Pairs of taxa are sampled to give about this many array elements. More are slower.
_MOST_ELEMENTS = 1 << 22

NO_GAP = "no gap separates them"
NO_CONFLICT = (
    "no significant conflict separates them. Without branch lengths, lineage sorting alone makes "
    "groups of repeated topologies"
)


class Boundaries:
    """Tests the boundaries between the clusters of one set of trees.

    Without branch lengths, there is a gap between any two topologies. For such genes, `conflicts`
    marks the genes that show each significant conflict, and a boundary must also match one of them.
    """

    def __init__(self, data: Vectors, seed: int, conflicts: list[Bools] | None = None) -> None:
        self._conflicts = conflicts
        self._points, self._imputed = _coordinates(data, seed), data.imputed

    def doubts(self, labels: Ints) -> dict[tuple[int, int], str]:
        """Return the pairs of clusters whose boundary lacks evidence, each with the reason."""
        pairs = combinations(range(labels.max() + 1), 2)
        return {(a, b): why for a, b in pairs if (why := self._doubt(labels == a, labels == b))}

    def merged(self, labels: Ints) -> tuple[Ints, str]:
        """Merge clusters, the nearest first, until every boundary has evidence.

        Trees labelled -1 are left out. Return the labels and the reason for the last merge.
        """
        labels, reason = labels.copy(), ""
        while True:
            means = [self._points[labels == i].mean(axis=0) for i in range(labels.max() + 1)]
            pairs = list(combinations(range(len(means)), 2))
            pairs.sort(key=lambda pair: float(np.linalg.norm(means[pair[0]] - means[pair[1]])))
            for a, b in pairs:
                if why := self._doubt(labels == a, labels == b):
                    labels[labels == b], reason = a, why
                    labels[labels > b] -= 1
                    break
            else:
                return labels, reason

    def _doubt(self, first: Bools, second: Bools) -> str:
        """Return why the boundary between two groups lacks evidence, or else an empty string."""
        fewer, more = sorted(self._imputed[group].mean() for group in (first, second))
        if more - fewer > _MUCH_MORE_IMPUTED:
            return (
                f"the trees of one lack {more:.0%} of the taxa and those of another {fewer:.0%}, "
                "which alone can set them apart"
            )
        if self._conflicts is not None and not any(
            abs(shown[first].mean() - shown[second].mean()) > 0.5 for shown in self._conflicts
        ):
            return NO_CONFLICT
        if min(first.sum(), second.sum()) < 2:
            return NO_GAP
        positions = held_out_positions(self._points[first], self._points[second])
        return NO_GAP if gap_p_value(*positions) > LEVEL else ""


def held_out_positions(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Place each point on a linear discriminant of the two groups that was fitted without it."""
    groups, direction = (first, second), second.mean(axis=0) - first.mean(axis=0)
    # Folds are assigned in turn along the line between the means, so the input order does not
    # matter.
    orders = [np.argsort(group @ direction) for group in groups]
    fitted = [order[systematic_sample(len(order), _MOST_FITTED)] for order in orders]
    folds = [np.argsort(order) % _FOLDS for order in orders]
    for fold_of, rows in zip(folds, fitted):
        fold_of[rows] = np.arange(len(rows)) % _FOLDS
    positions = np.zeros(len(first)), np.zeros(len(second))
    for fold in range(_FOLDS):
        a, b = (g[rows[f[rows] != fold]] for g, rows, f in zip(groups, fitted, folds))
        origin, axis = _discriminant(a, b)
        for along, group, fold_of in zip(positions, groups, folds):
            along[fold_of == fold] = (group[fold_of == fold] - origin) @ axis
    return positions


def gap_p_value(first: Floats, second: Floats) -> float:
    """Test whether some interval between two groups' medians is far sparser than both peaks.

    Suppose that an interval of width w is at least as dense as a peak of width h, and that the two
    contain n points together. The number in the interval is then stochastically at least
    Binomial(n, w / (w + h)). The p-value has a Bonferroni correction for the intervals tried.
    """
    from scipy.special import bdtr

    low, high = np.median(first), np.median(second)
    if high <= low:
        return 1.0
    along = np.sort((np.concatenate([first, second]) - low) / (high - low))

    def within(start: Floats, end: Floats) -> Ints:
        return np.searchsorted(along, end, "right") - np.searchsorted(along, start)

    start, end = np.array(list(combinations(_ENDS, 2))).T
    in_gap, half = within(start, end), _HALF_WIDTHS[:, None]
    sides = []
    for median, room in (0, start), (1, 1 - end):
        in_peak = within(median - half, median + half)
        p = bdtr(in_gap, in_gap + in_peak, (end - start) / (end - start + 2 * half))
        deep = in_gap / (end - start) < _DEPTH * in_peak / (2 * half)
        sides.append(np.where(deep & (half <= room), p, 1).min(axis=0))
    return min(1.0, bonferroni(float(np.maximum(sides[0], sides[1]).min()), len(start)))


def _discriminant(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the origin and axis of Fisher's discriminant, which has the two means at 0 and 1."""
    a, b = first.mean(axis=0), second.mean(axis=0)
    axis, residuals = b - a, np.vstack([first - a, second - b])
    gram = residuals @ residuals.T
    if spread := np.trace(gram):  # by Woodbury's identity, as there may be many coordinates
        ridge = _RIDGE * (gram**2).sum() / spread * np.eye(len(gram))
        axis = axis - residuals.T @ np.linalg.solve(gram + ridge, residuals @ axis)
    return a, axis / ((b - a) @ axis or 1)


def _coordinates(data: Vectors, seed: int) -> Floats:
    """Return the points among which gaps are sought.

    Quantile scaling is undone, because it creates gaps between different rankings of the nodes of
    one species tree. Distances are log-transformed, so that the deepest nodes do not dominate.
    """
    pairs, compact = sample_pairs(data, _MOST_ELEMENTS, seed), rows_of(data).before_quantiles
    if compact is None:
        values = values_at(data, pairs)
    else:
        values = compact.at(np.arange(len(data)), *pairs.taxa) if pairs else np.asarray(compact)
    if data.taxa and not data.logged and values.min() >= 0:
        values = to_log(values / (values.mean() or 1))
    values = centered(values)
    values = values / (np.abs(values).max() or 1)
    if 2 * len(values) < values.shape[1]:  # the same distances, in fewer coordinates
        return np.transpose(np.linalg.qr(values.T, mode="r"))
    return values
