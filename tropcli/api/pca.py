"""`pca`: tropical principal component analysis."""

from dataclasses import replace

from tropcli.api.arguments import Data, warn_of_weights
from tropcli.api.cluster import as_grouping
from tropcli.methods.pca.components import Components, fit_components, warn_of_missing_taxa


def pca(data: Data, k: int = 3, *, method: str = "descent", seed: int = 0) -> Components:
    """Map trees in a few dimensions by tropical principal component analysis.

    This searches for the tropical polytope with `k` vertices that minimises the sum of distances to
    the data, and projects each tree onto it. For ultrametric data the vertices are kept
    ultrametric, so every projection is also a tree.

    Both methods are heuristic. Another seed may find different vertices that fit equally well, so
    interpret the map rather than the vertices alone. A low `r2` means that the map shows little of
    the variation.

    Args:
        data: Trees (paths, Newick text or tree objects), `Vectors` from `vectorize`, or an array
            with one point per row. Non-clock gene trees are normally given the root of their
            species tree and quantile scaling, and are measured on the taxa that best show their
            strongest conflicts, if any (see docs/preparing.md). `Vectors` are used as they are.
        k: The number of vertices. The map has k - 1 dimensions, so 3 gives a plane.
        method: ``descent`` is subgradient descent from many starting points. ``mcmc`` is a
            hit-and-run search, as in TML.
        seed: The random seed for the search.

    Returns:
        `Components`, with the vertices and each tree's projection, scores and residual.

    Source:
        Tropical PCA is from Yoshida, Zhang and Zhang, doi:10.1007/s11538-018-0493-4, and ``mcmc``
        follows TML. The ``descent`` search and the default preparation of gene trees are trop's
        own.

    Example:
        >>> genes = tropcli.vectorize("sample_data/genes.nwk")
        >>> result = tropcli.pca(genes)
        >>> result.scores.shape
        (200, 2)
        >>> list(result.table())
        ['id', 'pc1', 'pc2', 'residual', 'topology', 'topology_rank']
    """
    study = as_grouping(data)
    warn_of_weights(study)
    result = fit_components(study.measured, study.inferred, k, method, seed)
    warn_of_missing_taxa(result)
    return replace(result, data=study.vectors)
