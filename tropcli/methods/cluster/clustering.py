"""Groups of similar trees: tropical k-means, and hierarchical clustering."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.choices import CLUSTER_METHODS
from tropcli.errors import TropError, count, note, require_at_least, require_choice
from tropcli.estimators.differences import (
    Difference,
    between_clusters,
    compare_groups,
    difference_table,
)
from tropcli.estimators.median.center import at_common_ages, exact_center
from tropcli.estimators.species.rooting import warn_of_scattered_roots
from tropcli.geometry.algebra import tolerance
from tropcli.memory import require_memory
from tropcli.methods.cluster.gaps import NO_CONFLICT, NO_GAP, Boundaries
from tropcli.methods.cluster.hulls import hull_cuts
from tropcli.methods.cluster.kmeans import (
    euclidean_means,
    exact_kmeans,
    rough_kmeans,
    squared_distances,
)
from tropcli.methods.cluster.separation import separation, within_and_between
from tropcli.methods.cluster.traits import Traits, traits_of
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import blocks, parallel_map
from tropcli.stats.subsamples import affordable_rows, random_sample, systematic_sample
from tropcli.trees.compact import Columns, CompactTrees
from tropcli.trees.metric import Points, distance_matrix, distances_to, joined_points, points_of
from tropcli.trees.vectors import Vectors, like, numbered, source_column

# The largest k that is tried when the user gives none. Each further k costs another clustering.
_MOST_CLUSTERS = 8
# k is chosen on a sample whose size lies in this range. A larger sample gives a more precise
# silhouette, but the time is quadratic.
_FEWEST_SAMPLED, _MOST_SAMPLED = 300, 2000
# Approximate centres are found on a sample of about this many array elements. More are slower.
_ROUGH_ELEMENTS = 1 << 22
# The final silhouette uses at most about this many points, because its time is quadratic.
_MOST_MEASURED = 4000
# The distances within a set of trees depend on about this many pairs for each taxon. This estimate
# is used only to choose sample sizes.
_LINKS_PER_TAXON = 40
# With fewer trees than this the gap test has almost no power, so doubtful clusters are reported but
# not merged.
_FEWEST_MERGED = 10
# If there is no gap, and all but the largest cluster together contain less than this proportion of
# the trees, those trees are described as outliers.
_OUTLIER_PROPORTION = 0.05
# A warning lists about this many pairs of clusters for each reason.
_MOST_NAMED_BOUNDARIES = 6


@dataclass(frozen=True, eq=False)
class Clustering:
    """The result of `cluster`, in input order."""

    ids: tuple[str, ...]
    labels: Ints
    """Each tree's cluster. Clusters are numbered from 1, in decreasing order of size."""
    centers: Vectors
    """Each cluster's exact Fermat-Weber point."""
    distances: Floats
    """The tropical distance from each tree to the centre of its cluster."""
    silhouette: float
    """The mean silhouette width, between -1 and 1. It is NaN if there is only one cluster."""
    mean_distances: Floats
    """The k x k matrix of mean distances between clusters, and within them on the diagonal."""
    tried: dict[int, float]
    """The silhouette of each k that was considered, before any clusters were merged."""
    doubt: str = ""
    """Why some clusters may be arbitrary, or why there is only one. Empty if all are distinct."""
    data: Vectors | None = field(default=None, repr=False)
    """The trees or points that were clustered."""
    genes: InferredTrees | None = field(default=None, repr=False)
    """The trees as they were inferred, unless the input was a table."""
    doubtful_pairs: tuple[tuple[int, int], ...] = ()
    """The pairs of clusters for which there is no evidence of a boundary."""
    measured: tuple[Vectors, Vectors] | None = field(default=None, repr=False)
    """The trees and centres on the taxa that all distances refer to, if those are not all taxa."""

    @property
    def k(self) -> int:
        return len(self.centers)

    @property
    def has_groups(self) -> bool:
        """Whether there is evidence of a boundary between at least two clusters."""
        return len(self.doubtful_pairs) < math.comb(self.k, 2)

    @property
    def objective(self) -> float:
        """The sum of `distances`."""
        return math.fsum(self.distances)

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop cluster`` writes, by name."""
        columns = {"id": self.ids, "cluster": self.labels, "distance": self.distances}
        return columns | source_column(self.data)

    @cached_property
    def differing_clades(self) -> list[Difference]:
        """The rows of `differences`, as plots and reports use them."""
        return between_clusters(self.data, self.genes, self.labels)

    def differences(self) -> dict[str, Any]:
        """Return the columns of ``--differences``: the clades that set each cluster apart."""
        return difference_table(self.data, self.differing_clades, "cluster", "inside", "outside")

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop cluster`` adds to ``--summary``."""
        sizes = [int((self.labels == label).sum()) for label in range(1, self.k + 1)]
        within, between = within_and_between(self.mean_distances, sizes)
        return {
            "k": self.k,
            "silhouette": self.silhouette,
            "objective": self.objective,
            "sizes": sizes,
            "within": within,
            "between": between,
            "mean_distances": self.mean_distances,
            "silhouettes": self.tried,
            "doubtful_pairs": self.doubtful_pairs,
            "measured_taxa": (self.measured[0] if self.measured else self.centers).taxa,
        }


def find_clusters(
    data: Vectors,
    genes: InferredTrees | None,
    k: int | None,
    method: str,
    seed: int,
    conflicts: list[Bools] | None = None,
) -> Clustering:
    """Cluster the vectors. `genes` are the trees that they were made from, if any.

    If `k` is None, it is chosen by the silhouette, and clusters with no evidence of a boundary are
    then merged. `conflicts` is given for genes without branch lengths, as `Boundaries` explains.
    """
    require_choice("method", method, CLUSTER_METHODS)
    if data.ultrametric:
        warn_of_scattered_roots(genes)
    points = points_of(data)
    if k is not None:
        require_at_least("k", k, 1)
    distinct = _count_distinct(points, k or _MOST_CLUSTERS + 1)
    if k is not None and k > distinct:
        raise TropError(f"{count(distinct, 'distinct tree')} cannot fill {k} clusters. Lower -k")
    largest = min(distinct, _MOST_CLUSTERS, len(points) - 1)
    choices = [k] if k else (list(range(2, largest + 1)) or [1])
    search = _Search(data, points, choices, method, seed)
    boundaries = None if choices == [1] else Boundaries(data, seed, conflicts)
    labels, centers = search.partition(search.ranked[0])
    doubt = "the trees are too few, or all alike" if not k and choices == [1] else ""
    merging = not k and len(data) >= _FEWEST_MERGED
    if boundaries and merging:
        labels, centers, doubt = _with_evidence(search, boundaries, labels, centers)

    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    order = np.lexsort([first, -sizes])
    labels, centers = np.argsort(order)[labels], centers[order]  # renumber, the largest first
    rows = np.union1d(random_sample(len(data), _MOST_MEASURED, np.random.default_rng(seed)), first)
    if len(rows) < len(data):
        note(
            f"The silhouette and mean distances were computed on a random {len(rows):,} of the "
            f"{len(data):,}."
        )
    silhouette, mean_distances = separation(points[rows], labels[rows])
    doubts = boundaries.doubts(labels) if boundaries and not merging else {}
    placed = [
        at_common_ages(data[labels == i], center) for i, center in enumerate(np.asarray(centers))
    ]
    return Clustering(
        ids=data.ids,
        labels=labels + 1,
        centers=like(data, np.array(placed), numbered(len(placed))),
        distances=distance_matrix(points, centers)[np.arange(len(points)), labels],
        silhouette=silhouette,
        mean_distances=mean_distances,
        tried=search.tried,
        doubt=_about_boundaries(labels, doubts) if doubts else doubt,
        data=data,
        genes=genes,
        doubtful_pairs=tuple((a + 1, b + 1) for a, b in doubts),
    )


def cluster_traits(result: Clustering, label: int) -> Traits:
    """Find what sets one cluster apart, other than the clades in `differences`."""
    if result.data is None:
        return Traits()
    clades = any(row.group == label for row in result.differing_clades)
    inside = result.labels == label
    return traits_of(result.data, result.genes, inside, ~inside, clades)


def pairs_with_the_same_clades(result: Clustering) -> dict[tuple[int, int], Traits]:
    """Find neighbouring clusters that differ in no clade, and return how they do differ.

    With three or more clusters, comparing each one with all the other trees would not reveal this.
    """
    if result.k < 3 or result.data is None:
        return {}
    nearest = (result.mean_distances + np.diag([np.inf] * result.k)).argmin(axis=1) + 1
    near = {(min(a, b), max(a, b)) for a, b in enumerate(nearest.tolist(), 1)}
    pairs = sorted(near - set(result.doubtful_pairs))
    groups = [(result.labels == a, result.labels == b) for a, b in pairs]
    differ = {
        row.group for row in compare_groups(result.data, result.genes, groups, ("frequency",))
    }
    return {
        pair: traits_of(result.data, result.genes, *two, clades=False)
        for number, (pair, two) in enumerate(zip(pairs, groups), 1)
        if number not in differ
    }


def with_all_taxa(result: Clustering, whole: Vectors) -> Clustering:
    """Recompute the centres on all taxa, for clusters that were found on only some of them."""
    if result.data is None or result.data.taxa == whole.taxa:
        return result

    def center_of(label: int) -> Points:
        members = whole[result.labels == label]
        return at_common_ages(members, exact_center(whole, points_of(members)))

    centers = np.array(list(parallel_map(center_of, range(1, result.k + 1), "Finding centres")))
    return replace(
        result,
        centers=like(whole, centers, result.centers.ids),
        data=whole,
        measured=(result.data, result.centers),
    )


class _Search:
    """Ranks the choices of k by approximate partitions, and computes exact ones on demand."""

    def __init__(
        self, data: Vectors, points: Points, choices: list[int], method: str, seed: int
    ) -> None:
        self._data, self._points, self._seed = data, points, seed
        self._rng, n = np.random.default_rng(seed), len(points)
        self._width = (
            points.m * _LINKS_PER_TAXON if isinstance(points, CompactTrees) else points.shape[1]
        )
        size = affordable_rows(self._width, _FEWEST_SAMPLED, _MOST_SAMPLED)
        rows = random_sample(n, size, self._rng)
        by_linkage = method != "kmeans" and choices != [1]
        self._cuts = dict(zip(choices, _cuts(points, method, choices))) if by_linkage else {}
        self.tried: dict[int, float] = {}
        self.rough = self._cuts or {k: np.full(n, -1) for k in choices}
        """The approximate labels for each k. Trees outside the sample have the label -1."""
        if len(choices) > 1:
            if len(rows) < n:
                note(f"The number of clusters was chosen on a random {len(rows):,} of the {n:,}.")
            sampled = _as_matrix(points, rows)[rows]
            among = distance_matrix(points[rows])

            def silhouette(k: int) -> float:
                if not by_linkage:
                    self.rough[k][rows] = rough_kmeans(sampled, k, seed)[0]
                return separation(among, self.rough[k][rows], measured=True)[0]

            self.tried = dict(zip(choices, parallel_map(silhouette, choices, "Choosing k")))
        self.ranked = sorted(choices, key=lambda k: -np.nan_to_num(self.tried.get(k, 0), nan=-1))

    def partition(self, k: int) -> tuple[Ints, Points]:
        """Return the labels of k clusters, from 0, and their exact centres."""
        if self._cuts:
            return self._cuts[k], self.centers(self._cuts[k])
        points, seed = self._points, self._seed
        size = max(k, _ROUGH_ELEMENTS // self._width, _FEWEST_SAMPLED)
        rows = random_sample(len(points), size, self._rng)
        matrix = _as_matrix(points, rows)
        sample = matrix[rows]
        measures: list[Callable[[Floats], Floats]] = [
            partial(distance_matrix, rough_kmeans(sample, k, seed)[1])
        ]
        if len(sample) < sample.shape[1] and k > 1:
            measures.append(partial(squared_distances, euclidean_means(sample, k, seed)))
        parts = blocks(*matrix.shape)
        starts = [np.hstack([to(matrix[part]) for part in parts]) for to in measures]
        return exact_kmeans(points, starts, self._center_of)

    def centers(self, labels: Ints) -> Points:
        """Return the exact centre of each cluster."""
        clusters = [self._points[labels == i] for i in range(labels.max() + 1)]
        return joined_points(list(parallel_map(self._center_of, clusters, "Finding centres")))

    def _center_of(self, members: Points) -> Points:
        center = exact_center(self._data, members)[None]
        return CompactTrees.of(center) if isinstance(self._points, CompactTrees) else center


def _with_evidence(
    search: _Search, boundaries: Boundaries, labels: Ints, centers: Points
) -> tuple[Ints, Points, str]:
    """Merge clusters until each boundary has evidence. If only one is left, also say why.

    The k with the best silhouette may split off a few outliers, halve a single group or join two
    groups, and so miss a boundary that another k finds. A lower-ranked k is therefore used if it
    has more clusters left after merging.
    """
    merged, reason = boundaries.merged(labels)
    doubt = _about_outliers(labels) or f"the best division was into {len(centers)}, but {reason}"
    for k in search.ranked[1:]:
        if k > merged.max() + 1 and boundaries.merged(search.rough[k])[0].max() > merged.max():
            other_labels, other_centers = search.partition(k)
            if (other := boundaries.merged(other_labels)[0]).max() > merged.max():
                merged, centers = other, other_centers
    left = merged.max() + 1
    if 1 < left < len(centers):
        note(f"Merged {len(centers)} clusters into {left}, so that each boundary has evidence.")
    if left < len(centers):
        centers = search.centers(merged)
    return merged, centers, doubt if left == 1 else ""


def _about_outliers(labels: Ints) -> str:
    """Return a warning if one cluster contains nearly all the trees, or else an empty string."""
    n, largest = len(labels), np.bincount(labels).max()
    if largest <= (1 - _OUTLIER_PROPORTION) * n:
        return ""
    return (
        f"all but {n - largest:,} of the {n:,} are in one cluster, so the others are outliers "
        "rather than groups. Remove them first with 'trop outliers'"
    )


def _about_boundaries(labels: Ints, doubts: dict[tuple[int, int], str]) -> str:
    """Say which boundaries lack evidence, and why."""
    if len(doubts) == math.comb(labels.max() + 1, 2) and (outliers := _about_outliers(labels)):
        return outliers
    clauses = []
    for reason in dict.fromkeys(doubts.values()):
        pairs = [f"{a + 1} from {b + 1}" for (a, b), why in doubts.items() if why == reason]
        if (more := len(pairs) - _MOST_NAMED_BOUNDARIES) > 1:
            pairs[_MOST_NAMED_BOUNDARIES:] = [f"{more:,} more pairs"]
        named = f"cluster {', '.join(pairs)}"
        clauses.append(
            reason.replace("them", named, 1)
            if reason in (NO_GAP, NO_CONFLICT)
            else f"missing taxa may separate {named}: {reason}"
        )
    return "; ".join(clauses)


def _as_matrix(points: Points, rows: Ints) -> Floats | Columns:
    """Return the points as a matrix, with enough columns for exact distances among `rows`."""
    if isinstance(points, CompactTrees):
        links = points[rows].links
        return Columns(points, links.a, links.b)
    return points


def _cuts(points: Points, method: str, choices: list[int]) -> list[Ints]:
    """Return the labels of a hierarchical clustering for each k in `choices`.

    The last k - 1 merges are undone. Cutting by height would give too few clusters at ties.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    n = len(points)
    if method.startswith("hull-"):
        require_memory(8 * n * points.shape[1], f"the vectors of {n:,} trees")
        return hull_cuts(np.asarray(points), method, choices)
    require_memory(16 * n * n, f"the distances among {n:,} trees", "Use --method kmeans, or --thin")
    merges = linkage(squareform(distance_matrix(points), checks=False), method)
    merges[:, 2] = np.arange(n - 1)
    return [fcluster(merges, n - k - 0.5, "distance").astype(np.intp) - 1 for k in choices]


def _count_distinct(points: Points, enough: int) -> int:
    """Count the distinct points, stopping at `enough`."""
    slack = tolerance(np.asarray(points[systematic_sample(len(points), 3)]))
    nearest = np.full(len(points), np.inf)
    found = 0
    while found < enough and nearest.max() > slack:
        nearest = np.minimum(nearest, distances_to(points, points[[nearest.argmax()]]))
        found += 1
    return found
