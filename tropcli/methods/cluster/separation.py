"""How far clusters stand apart."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.algebra import centered
from tropcli.trees.metric import Points, map_distances

# Kaufman and Rousseeuw's bands for the mean silhouette: no structure, and strong structure.
_NONE, _STRONG = 0.25, 0.7
# A valley holds less than this share of the lower peak, and lies so many standard errors below it.
# Stricter values call fewer slices of one cloud real, but doubt more true clusters.
_VALLEY_SHARE, _STANDARD_ERRORS = 0.7, 2
# Points are counted in so many windows, of which _WINDOWS_ACROSS side by side span the two medians.
# Narrower windows see a narrower gap, but their counts are noisier.
_WINDOWS, _WINDOWS_ACROSS = 17, 4
# Clusters that hold under this share between them are outliers. More would doubt a small group.
_A_FEW = 0.05
# Clusters whose shares of imputed taxa differ by this much may reflect those alone.
_MUCH_MORE_IMPUTED = 0.2


def separation(points: Points, labels: Ints, measured: bool = False) -> tuple[float, Floats]:
    """The mean silhouette, and the mean distance between the members of each two clusters.

    With `measured`, the first argument is the matrix of distances.
    """
    members = (labels[:, None] == np.unique(labels)).astype(float)
    sizes, own = members.sum(axis=0), members.astype(bool)
    if measured:
        sums = np.asarray(points) @ members
    else:
        sums = np.vstack(list(map_distances(lambda _, block: block @ members, points, points)))
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    mean_distances = members.T @ sums / np.maximum(pairs, 1)
    if len(sizes) == 1:
        return math.nan, mean_distances
    n_others = members @ sizes - 1
    within = sums[own] / np.maximum(n_others, 1)
    nearest = np.where(own, np.inf, sums / sizes).min(axis=1)
    larger = np.maximum(within, nearest)
    widths = np.divide(
        nearest - within, larger, out=np.zeros(len(labels)), where=n_others * larger > 0
    )
    return float(widths.mean()), mean_distances


def within_and_between(mean_distances: Floats, sizes: list[int]) -> tuple[float, float]:
    """The mean distance over all pairs in one cluster, and over all in two. 0 if there are none."""
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    same = np.eye(len(sizes), dtype=bool)
    within, between = (
        (mean_distances * pairs)[kind].sum() / max(pairs[kind].sum(), 1) for kind in (same, ~same)
    )
    return float(within), float(between)


def doubt_about(
    values: Callable[[], Floats], labels: Ints, silhouette: float, imputed: Floats
) -> str:
    """Why the clusters may be only slices of one cloud, or ``""`` if they seem real.

    Slicing one cloud can give a fair silhouette, so in the middle band there must also be a gap.
    """
    if math.isnan(silhouette):
        return "the trees are too few, or all alike"
    sizes = np.bincount(labels)
    if sizes.max() > (1 - _A_FEW) * len(labels):
        return (
            f"all but {len(labels) - sizes.max():,} of the {len(labels):,} are in one cluster, so "
            "the others are outliers rather than groups. Remove them first with 'trop outliers'"
        )
    if silhouette < _NONE:
        return f"the silhouette is only {silhouette:.2f}"
    lacking = np.bincount(labels, imputed) / sizes
    if np.ptp(lacking) > _MUCH_MORE_IMPUTED:
        return (
            f"the trees of one lack {lacking.max():.0%} of the taxa and those of another "
            f"{lacking.min():.0%}, which alone can set them apart"
        )
    points = values()
    groups = [points[labels == label] for label in range(labels.max() + 1)]
    pairs = list(combinations(groups, 2))
    errors = _STANDARD_ERRORS + math.log(len(pairs)) / 2  # allow for multiple comparisons
    if silhouette < _STRONG and not any(_has_valley(a, b, errors) for a, b in pairs):
        return f"the silhouette is {silhouette:.2f}, but no gap lies between any two clusters"
    return ""


def _has_valley(a: Floats, b: Floats, errors: float) -> bool:
    """Whether two clusters are bimodal along the line through their means, beyond chance."""
    a, b = centered(a), centered(b)
    axis = b.mean(axis=0) - a.mean(axis=0)
    first, second = a @ axis, b @ axis
    along = np.sort(np.concatenate([first, second]))
    middles = np.linspace(np.median(first), np.median(second), _WINDOWS)
    half = abs(middles[-1] - middles[0]) / (2 * _WINDOWS_ACROSS)
    counts = np.searchsorted(along, middles + half) - np.searchsorted(along, middles - half)
    peak, valley = min(counts[0], counts[-1]), counts.min()
    return bool(valley < _VALLEY_SHARE * peak and peak - valley > errors * math.sqrt(peak + valley))
