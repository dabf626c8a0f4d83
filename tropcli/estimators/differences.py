"""The clades that set a cluster apart from the other trees, or one end of an axis from the other.

The groups were found in the same trees, so the tests here only screen out sampling noise. They are
not evidence that the groups are real.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError
from tropcli.estimators.missing_taxa import unevenly_present
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.corrections import critical_value
from tropcli.stats.subsamples import systematic_sample
from tropcli.stats.two_samples import g_statistic, rank_statistic
from tropcli.trees.clade_counts import CladeCounts
from tropcli.trees.vectors import Vectors, clade_name, unlogged_compact

# Smaller differences are not listed: in frequency, and in age as a proportion of the greater age.
_LEAST_DIFFERENCE = 0.15
# Differences within this factor of the largest count as tied, and the most specific comes first.
_NEARLY_TIED = 0.8
# The most clades that are counted exactly, and that are listed, for each pair of groups.
_MOST_COUNTED, _MOST_FREQUENCIES, _MOST_AGES = 400, 8, 3
# Ages are compared on at most this many trees from each end of an axis.
_MOST_DATED = 100


@dataclass(frozen=True, eq=False)
class Difference:
    """One clade's frequency or median age in two groups of trees."""

    group: int
    """The number of the cluster or axis, from 1."""
    taxa: tuple[str, ...]
    measure: str
    """``frequency`` or ``age``."""
    first: float
    """Inside the cluster, or at the low end of the axis."""
    second: float
    """Outside the cluster, or at the high end of the axis."""
    states: Floats
    """For each tree: 1 if it has the clade, 0 if not, and NaN if it lacks the taxa to tell."""


def between_clusters(
    data: Vectors | None, genes: InferredTrees | None, labels: Ints
) -> list[Difference]:
    """Compare the frequencies of clades in each cluster with those in all the other trees."""
    if data is None or not data.taxa or labels.max() == 1:
        return []
    groups = [(labels == label, labels != label) for label in range(1, labels.max() + 1)]
    return compare_groups(data, genes, groups, ("frequency",))


def along_axes(
    data: Vectors | None, genes: InferredTrees | None, scores: Floats
) -> list[Difference]:
    """Compare the frequencies and ages of clades between the two ends of each axis."""
    if data is None or not data.taxa:
        return []
    return compare_groups(data, genes, [ends_of(axis) for axis in scores.T], ("frequency", "age"))


def ends_of(scores: Floats) -> tuple[Bools, Bools]:
    """Choose the lowest and the highest quarter of the trees. Tied trees stay together."""
    scores = np.round((scores - scores.min()) / (np.ptp(scores) or 1), 9)
    lower, upper = np.quantile(scores, [0.25, 0.75])
    if lower < upper:
        return scores <= lower, scores >= upper
    low, high = scores < lower, scores > upper
    return (low, ~low) if low.sum() > high.sum() else (~high, high)


def difference_table(
    data: Vectors | None, found: Sequence[Difference], group: str, first: str, second: str
) -> dict[str, Any]:
    """Arrange differences as columns, three of which have the given names."""
    if data is None or not data.taxa:
        raise TropError(
            "these points have no taxa, so they have no clades to compare. Differences need trees, "
            "or a table of the distances between taxa"
        )
    return {
        group: np.array([row.group for row in found], np.intp),
        "clade": [clade_name(row.taxa, np.arange(len(row.taxa))) for row in found],
        first: np.array([row.first for row in found]),
        second: np.array([row.second for row in found]),
    }


def compare_groups(
    data: Vectors,
    genes: InferredTrees | None,
    groups: list[tuple[Bools, Bools]],
    measures: tuple[str, ...],
) -> list[Difference]:
    """Return the clades that differ within each pair of groups, by each of the `measures`.

    Clades are counted in the trees as they were inferred. If the input was a table, `genes` is None
    and the rows are converted to trees.
    """
    trees = unlogged_compact(data).tree_set(data.taxa) if genes is None else genes.trees()
    counts = CladeCounts(trees, rooted=genes is not None and genes.timed)
    overall = counts.occurrences(np.ones(len(trees), bool))
    if not len(overall):
        return []
    threshold = critical_value(max(1, int((overall > 1).sum())) * len(groups))
    found = []
    for number, (first, second) in enumerate(groups, 1):
        if not (first.any() and second.any()):
            continue
        a, b = (counts.occurrences(group) / group.sum() for group in (first, second))
        uneven = unevenly_present(counts.present, first, second)
        for measure in measures:
            promise = np.abs(a - b) if measure == "frequency" else np.minimum(a, b)
            members = counts.members(np.lexsort([counts.sizes, -promise])[:_MOST_COUNTED])
            members = members[np.lexsort(~members.T[::-1])]  # ties then go by name
            # Skip clades with a taxon that one group lacks. The rest of such a clade is counted
            # separately.
            members = members[~members[:, uneven].any(axis=1)]
            if not len(members):
                continue
            states = counts.states(members)
            if measure == "frequency":
                values, chosen = _by_frequency(members, states, first, second, threshold)
            else:
                ages = [_ages(data, counts, members, states, group) for group in (first, second)]
                values, chosen = _by_age(members, ages[0], ages[1], threshold)
            for i in chosen:
                taxa = tuple(sorted(trees.names[taxon] for taxon in np.flatnonzero(members[i])))
                one, other = values[:, i].tolist()
                found.append(Difference(number, taxa, measure, one, other, states[i].copy()))
    return found


def _by_frequency(
    members: Bools, states: Floats, first: Bools, second: Bools, threshold: float
) -> tuple[Floats, list[int]]:
    """Return the frequencies in both groups, and the clades to list. The screen is a G-test."""
    having = np.array([(states[:, group] == 1).sum(axis=1) for group in (first, second)])
    able = np.array([(states[:, group] >= 0).sum(axis=1) for group in (first, second)])
    pooled = having.sum(axis=0), able.sum(axis=0)
    statistic = g_statistic(having, able)
    frequencies = having / np.maximum(able, 1)
    change = frequencies[1] - frequencies[0]
    change[(statistic < threshold) | (np.abs(change) < _LEAST_DIFFERENCE)] = 0
    # Rare clades are listed first, because they show where a lineage moved to.
    return frequencies, _distinct(members, change, 2 * pooled[0] > pooled[1], _MOST_FREQUENCIES)


def _ages(
    data: Vectors, counts: CladeCounts, members: Bools, states: Floats, group: Bools
) -> Floats:
    """Return a matrix of clades by some of the group's trees, with ages in the prepared trees.

    Only a tree's own taxa count. The age is NaN where it lacks the clade, or is rooted within it.
    """
    rows = np.flatnonzero(group)
    rows = rows[systematic_sample(len(rows), _MOST_DATED)]
    compact = unlogged_compact(data[rows])
    clades, taxa = np.nonzero(members)
    heights = np.zeros((len(rows), len(members)))
    for i, row in enumerate(rows):
        kept = counts.present[row, taxa] & (states[clades, row] == 1)
        clade, taxon = clades[kept], taxa[kept]
        if len(pairs := np.flatnonzero(clade[1:] == clade[:-1])):
            distances = compact.at(np.array([i]), taxon[pairs], taxon[pairs + 1])[0]
            np.maximum.at(heights[i], clade[pairs], distances)
    dated = (states[:, rows] == 1) & (compact.gaps.max(axis=1) > heights.T)
    return np.where(dated, heights.T / 2, np.nan)


def _by_age(
    members: Bools, first: Floats, second: Floats, threshold: float
) -> tuple[Floats, list[int]]:
    """Return the median ages in both groups, and the clades to list, by the Mann-Whitney test."""
    medians, change = np.zeros((2, len(members))), np.zeros(len(members))
    for i, both in enumerate(zip(first, second)):
        a, b = (ages[~np.isnan(ages)] for ages in both)
        if rank_statistic(a, b) >= threshold:
            medians[:, i] = low, high = np.median(a), np.median(b)
            if abs(high - low) >= _LEAST_DIFFERENCE * max(low, high):
                change[i] = high - low
    return medians, _distinct(members, change, np.zeros(len(members), bool), _MOST_AGES)


def _distinct(members: Bools, change: Floats, common: Bools, most: int) -> list[int]:
    """Choose the clades that change most, without near-duplicates.

    A lineage that moves changes every clade between its two positions. Among near ties, rare and
    small clades come first. Each chosen clade then excludes those that contain at least half of its
    taxa and change in the same direction.
    """
    strength, sizes = np.abs(change), members.sum(axis=1)
    chosen: list[int] = []
    while len(chosen) < most and strength.any():
        tied = np.flatnonzero(strength >= _NEARLY_TIED * strength.max())
        best = int(tied[np.lexsort([-strength[tied], sizes[tied], common[tied]])[0]])
        chosen.append(best)
        overlaps = 2 * members[:, members[best]].sum(axis=1) >= sizes[best]
        strength[overlaps & (change * change[best] > 0)] = 0
        strength[(members != members[best]).all(axis=1)] = 0  # the same bipartition's other side
    return chosen
