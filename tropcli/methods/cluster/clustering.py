"""Groups of similar trees: tropical k-means, and hierarchical clustering."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.choices import CLUSTER_METHODS
from tropcli.errors import TropError, count, require_at_least, require_choice, warn
from tropcli.geometry.algebra import tolerance
from tropcli.geometry.metric import distance_matrix, distances_to
from tropcli.memory import require_memory
from tropcli.methods.center.fermat_weber import exact_center
from tropcli.methods.cluster.kmeans import kmeans
from tropcli.methods.cluster.separation import doubt_about, separation, within_and_between
from tropcli.methods.consensus.rooting import warn_of_scattered_roots
from tropcli.methods.subsets import affordable_rows, random_sample
from tropcli.prepare.data import Data, as_vectors, gene_trees, warn_of_weights
from tropcli.runtime import parallel_map
from tropcli.trees.vectors import Vectors, like, numbered, placed

# The largest k that is tried unasked. Each one more costs another clustering.
_MOST_CLUSTERS = 8
# k is chosen on a sample within these sizes: a surer silhouette against quadratic time.
_FEWEST_JUDGED, _MOST_JUDGED = 300, 2000


@dataclass(frozen=True, eq=False)
class Clustering:
    """The result of `cluster`, in input order."""

    ids: tuple[str, ...]
    labels: Ints
    """From 1, the largest cluster first."""
    centers: Vectors
    """Each cluster's exact Fermat-Weber point."""
    distances: Floats
    """From each tree to its cluster's centre."""
    silhouette: float
    """The mean, between -1 and 1. NaN for one cluster."""
    mean_distances: Floats
    """k x k, between the members of two clusters; on the diagonal, within one."""
    tried: dict[int, float]
    """The silhouette of each k that was considered."""

    @property
    def k(self) -> int:
        return len(self.centers)

    @property
    def objective(self) -> float:
        """The sum of `distances`."""
        return math.fsum(self.distances)

    def table(self) -> dict[str, Any]:
        """The columns that ``trop cluster`` writes, by name."""
        return {"id": self.ids, "cluster": self.labels, "distance": self.distances}

    def summary(self) -> dict[str, Any]:
        """What ``trop cluster`` adds to ``--summary``."""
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
        }


def cluster(
    data: Data, k: int | None = None, *, method: str = "kmeans", seed: int = 0
) -> Clustering:
    """Split trees into groups of similar ones, by tropical distance.

    Any data can be split, even one cloud. A `TropWarning` says so where the clusters do not stand
    apart: do not read those as distinct histories.

    Args:
        data: Vectors from `vectorize`, trees, or an array with one point a row.
        k: How many clusters. By default, the k from 2 to 8 with the best mean silhouette.
        method: ``kmeans`` is a local search for the least sum of distances to Fermat-Weber
            centres. The others are SciPy's hierarchical linkages, such as ``average``, and hold
            all N x N distances in memory.
        seed: Fixes the starts of k-means, and the sample on which a large set's k is chosen.

    Returns:
        A `Clustering`: each tree's cluster, the centres and the silhouette.

    Source:
        Barnhill and Yoshida, doi:10.3390/math11153433.

    Example:
        >>> result = tropcli.cluster([[0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 8, 9], [0, 9, 8]])
        >>> result.labels.tolist()
        [1, 1, 1, 2, 2]
        >>> result.summary()["sizes"]
        [3, 2]
    """
    data = as_vectors(data)
    warn_of_weights(data)
    require_choice("method", method, CLUSTER_METHODS)
    if data.ultrametric:
        warn_of_scattered_roots(gene_trees(data))
    points = data.values
    require_memory(3 * points.nbytes, "the clusters' working copies")
    if k is not None:
        require_at_least("k", k, 1)
    distinct = _count_distinct(points, k or _MOST_CLUSTERS + 1)
    if k is not None and k > distinct:
        raise TropError(f"{count(distinct, 'distinct tree')} cannot fill {k} clusters. Lower -k")
    largest = min(distinct, _MOST_CLUSTERS, len(points) - 1)
    choices = [k] if k else (list(range(2, largest + 1)) or [1])
    labels, tried = _best_partition(points, choices, method, seed)

    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    labels = np.argsort(np.lexsort([first, -sizes]))[labels]  # renumber, the largest first
    groups = [np.flatnonzero(labels == label) for label in range(len(sizes))]
    centers = placed(
        data, np.array(list(parallel_map(lambda rows: exact_center(data, points[rows]), groups)))
    )
    silhouette, mean_distances = separation(points, labels)
    if k != 1 and (doubt := doubt_about(points, labels, silhouette)):
        warn(f"there is no clear structure, so the clusters may be arbitrary: {doubt}")
    return Clustering(
        ids=data.ids,
        labels=labels + 1,
        centers=like(data, centers, numbered(len(groups))),
        distances=distance_matrix(points, centers)[np.arange(len(points)), labels],
        silhouette=silhouette,
        mean_distances=mean_distances,
        tried=tried,
    )


def _best_partition(
    points: Floats, choices: list[int], method: str, seed: int
) -> tuple[Ints, dict[int, float]]:
    """Choose k by silhouette, on a sample if large. Return its labels, and each k's silhouette."""
    enough = (
        affordable_rows(points, _FEWEST_JUDGED, _MOST_JUDGED) if len(choices) > 1 else len(points)
    )
    rows = random_sample(len(points), enough, np.random.default_rng(seed))
    if method == "kmeans" or choices == [1]:
        judged = points[rows]
        partitions = list(parallel_map(lambda k: kmeans(judged, k, seed), choices, "Clustering"))
    else:
        partitions = _cuts(points, method, choices)
    if len(choices) == 1:
        return partitions[0], {}
    among = distance_matrix(points[rows])
    seen = (labels[rows] if len(labels) > len(rows) else labels for labels in partitions)
    tried = {k: separation(among, labels, measured=True)[0] for k, labels in zip(choices, seen)}
    best = int(np.nan_to_num(list(tried.values()), nan=-1).argmax())
    labels = partitions[best]
    return (labels if len(labels) == len(points) else kmeans(points, choices[best], seed)), tried


def _cuts(points: Floats, method: str, choices: list[int]) -> list[Ints]:
    """Undo the last k - 1 merges. SciPy's own cut gives fewer clusters where heights tie."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    n = len(points)
    require_memory(16 * n * n, f"the distances among {n:,} trees", "Use --method kmeans, or --thin")
    merges = linkage(squareform(distance_matrix(points), checks=False), method)
    merges[:, 2] = np.arange(n - 1)
    return [fcluster(merges, n - k - 0.5, "distance").astype(np.intp) - 1 for k in choices]


def _count_distinct(points: Floats, enough: int) -> int:
    """How many different points there are, counting no further than is needed."""
    slack, nearest = tolerance(points), np.full(len(points), np.inf)
    found = 0
    while found < enough and nearest.max() > slack:
        nearest = np.minimum(nearest, distances_to(points, points[nearest.argmax()]))
        found += 1
    return found
