"""Groups of similar trees: tropical k-means, and hierarchical clustering."""

import math
from dataclasses import dataclass

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.choices import CLUSTER_METHODS
from tropcli.errors import TropError, count, require_at_least, require_choice, warn
from tropcli.geometry.algebra import tolerance
from tropcli.geometry.metric import distance_matrix, distances_to
from tropcli.memory import require_memory
from tropcli.methods.center.fermat_weber import exact_center
from tropcli.methods.cluster.kmeans import kmeans
from tropcli.methods.cluster.separation import doubt_about, separation
from tropcli.methods.subsets import affordable_rows, random_sample
from tropcli.prepare.data import Data, as_vectors
from tropcli.runtime import parallel_map
from tropcli.trees.vectors import Vectors, like, numbered, placed

_MOST_CLUSTERS = 8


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


def cluster(
    data: Data, k: int | None = None, *, method: str = "kmeans", seed: int = 0
) -> Clustering:
    """Split the data into `k` clusters, by default the k from 2 to 8 with the best silhouette.

    ``kmeans`` minimises the sum of distances to exact centres, by a local search from seeded
    starts. The other methods are SciPy's linkages, and hold all N x N distances.

    Any data can be split. A `TropWarning` says so where the clusters do not stand apart.
    """
    data = as_vectors(data)
    require_choice("method", method, CLUSTER_METHODS)
    points = data.values
    require_memory(3 * points.nbytes, "the clusters' working copies")
    if k is not None:
        require_at_least("k", k, 1)
    distinct = _count_distinct(points, k or _MOST_CLUSTERS + 1)
    if k is not None and k > distinct:
        raise TropError(f"{count(distinct, 'distinct tree')} cannot fill {k} clusters. Lower -k")
    choices = (
        [k] if k else list(range(2, min(distinct, _MOST_CLUSTERS, len(points) - 1) + 1)) or [1]
    )
    labels, tried = _best_partition(points, choices, method, seed)

    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    labels = np.argsort(np.lexsort([first, -sizes]))[labels]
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
    """The labels for the k with the best silhouette, and every k's, judged on a sample if large."""
    enough = affordable_rows(points, 300, 2000) if len(choices) > 1 else len(points)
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
