"""`cluster`: groups of similar trees."""

from tropcli.api.arguments import Data, as_study, warn_of_weights
from tropcli.errors import warn
from tropcli.methods.cluster.clustering import Clustering, find_clusters, with_all_taxa
from tropcli.study.grouping import Grouping, for_groups
from tropcli.trees.vectors import Vectors


def cluster(
    data: Data, k: int | None = None, *, method: str = "kmeans", seed: int = 0
) -> Clustering:
    """Group similar trees into clusters by their tropical distances.

    A clustering algorithm will divide even a homogeneous set, so each pair of clusters is tested
    for a gap between them. Without `k`, clusters with no gap are merged, and a `TropWarning` says
    so if only one is left. With `k`, the clusters are kept and the warning names those pairs.

    Args:
        data: Trees (paths, Newick text or tree objects), `Vectors` from `vectorize`, or an array
            with one point per row. Non-clock gene trees are normally given the root of their
            species tree and quantile scaling, and are measured on the taxa that best show their
            strongest conflicts, if any (see docs/preparing.md). `Vectors` are used as they are.
        k: The number of clusters. By default the search starts from the k between 2 and 8 with the
            best mean silhouette, and then merges clusters as above.
        method: ``kmeans`` is a local search that minimises the sum of distances to the clusters'
            Fermat-Weber points. The other methods are hierarchical, and keep all pairwise distances
            in memory. They are the standard ``average``, ``complete`` and ``single`` linkages, and
            TML's ``hull-average``, ``hull-complete`` and ``hull-single``, which use distances to
            each cluster's tropical convex hull.
        seed: The random seed for the starts of k-means, and for any sample of a large set.

    Returns:
        A `Clustering`, with each tree's cluster, the centres and the mean silhouette.

    Source:
        Tropical k-means and the hull linkages are from Barnhill and Yoshida,
        doi:10.3390/math11153433. The test for gaps and the default preparation of gene trees are
        trop's own.

    Example:
        >>> result = tropcli.cluster([[0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 8, 9], [0, 9, 8]])
        >>> result.labels.tolist()
        [1, 1, 1, 2, 2]
        >>> result.summary()["sizes"]
        [3, 2]
    """
    study = as_grouping(data)
    warn_of_weights(study)
    result = clusters_in(study, k, method, seed)
    if result.doubt and result.has_groups:
        warn(f"some of the boundaries may be arbitrary: {result.doubt}. Try a lower -k, or none")
    elif result.doubt and result.k == 1:
        warn(f"there is no clear structure, so the trees are left in one cluster: {result.doubt}")
    elif result.doubt:
        warn(f"there is no clear structure, so the clusters may be arbitrary: {result.doubt}")
    return result


def as_grouping(data: Data) -> Grouping:
    """Prepare trees so as to reveal groups of genes. `Vectors` stay as they are."""
    if isinstance(data, Grouping):
        return data
    study = as_study(data)
    return Grouping(study.vectors) if isinstance(data, Vectors) else for_groups(study)


def clusters_in(study: Grouping, k: int | None, method: str, seed: int) -> Clustering:
    """Do the work of `cluster`, without its warnings about the result."""
    conflicts = study.conflicts_of_topologies()
    found = find_clusters(study.measured, study.inferred, k, method, seed, conflicts)
    return with_all_taxa(found, study.vectors)
