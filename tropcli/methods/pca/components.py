"""Tropical principal component analysis: the best-fit polytope, and the data's place in it."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Floats
from tropcli.choices import PCA_METHODS
from tropcli.errors import TropError, count, require_at_least, require_choice
from tropcli.geometry.algebra import tolerance
from tropcli.geometry.metric import distances_to
from tropcli.geometry.polytope import coefficients, combine
from tropcli.memory import require_memory
from tropcli.methods.center.flow import solve
from tropcli.methods.consensus.rooting import warn_of_scattered_roots
from tropcli.methods.pca.polytope_fit import by_descent, by_hit_and_run
from tropcli.prepare.data import Data, as_vectors, gene_trees, warn_of_weights
from tropcli.runtime import blocks
from tropcli.trees.ultrametric import subdominant
from tropcli.trees.vectors import Vectors, like, numbered, placed


@dataclass(frozen=True, eq=False)
class Components:
    """The result of `pca`, in input order."""

    vertices: Vectors
    projections: Vectors
    scores: Floats
    """N x (k - 1). The points (0, scores) are as far apart as the projections are."""
    residuals: Floats
    """Each point's distance from its projection."""
    r2: float
    """F / (F + the sum of residuals), where F is the projections' Fermat-Weber objective."""

    def table(self) -> dict[str, Any]:
        """The columns that ``trop pca`` writes, by name. Only trees have a topology."""
        columns: dict[str, Any] = {"id": self.projections.ids}
        columns |= {f"pc{i}": scores for i, scores in enumerate(self.scores.T, 1)}
        columns["residual"] = self.residuals
        if self.projections.taxa:
            columns["topology"], columns["topology_rank"] = topologies(self.projections)
        return columns

    def summary(self) -> dict[str, Any]:
        """What ``trop pca`` adds to ``--summary``."""
        return {"residual": float(self.residuals.sum()), "r2": self.r2}


def pca(data: Data, k: int = 3, *, method: str = "descent", seed: int = 0) -> Components:
    """Map trees in a few dimensions, by tropical principal component analysis.

    This seeks the tropical polytope with `k` vertices that has the least sum of distances to the
    data, and projects each tree onto it. For ultrametric data the vertices are kept in tree space,
    so every projection is a tree too.

    Both methods are heuristics. Another seed may find other vertices that fit as well, so read the
    map, not the vertices alone. With a low `r2`, most of the variation is off the map.

    Args:
        data: Vectors from `vectorize`, trees, or an array with one point a row.
        k: How many vertices. The map has k - 1 dimensions, so 3 gives a plane.
        method: ``descent`` takes subgradient steps from many starts; ``mcmc`` is the published
            hit-and-run search.
        seed: Fixes the search's random choices.

    Returns:
        `Components`: the vertices, and each tree's projection, scores and residual.

    Source:
        Yoshida, Zhang and Zhang, doi:10.1007/s11538-018-0493-4.

    Example:
        >>> genes = tropcli.vectorize("sample_data/genes.nwk")
        >>> result = tropcli.pca(genes)
        >>> result.scores.shape
        (200, 2)
        >>> list(result.table())
        ['id', 'pc1', 'pc2', 'residual', 'topology', 'topology_rank']
    """
    data = as_vectors(data)
    warn_of_weights(data)
    require_choice("method", method, PCA_METHODS)
    require_at_least("k", k, 2)
    if len(data) < k:
        raise TropError(
            f"{k} vertices need at least {k} trees, but there are only {len(data)}. Lower -k"
        )
    if data.ultrametric:
        warn_of_scattered_roots(gene_trees(data))
    points = data.values
    require_memory(3 * points.nbytes, f"the projections of {count(len(data), 'tree')}")
    if method == "descent":
        vertices = by_descent(points, k, data.ultrametric, seed)
    else:
        vertices = by_hit_and_run(points, k, seed)
    vertices = placed(data, subdominant(vertices) if data.ultrametric else vertices)
    weights = coefficients(points, vertices)
    projections = combine(weights, vertices)
    residuals = np.concatenate(
        [np.ptp(points[r] - projections[r], axis=1) for r in blocks(*points.shape)]
    )
    residuals[residuals <= tolerance(vertices)] = 0
    # The map keeps distances, so the centre can be found there, in k coordinates.
    explained = math.fsum(distances_to(weights, solve(weights).point))
    return Components(
        vertices=like(data, vertices, numbered(k, "v")),
        projections=like(data, placed(data, projections), data.ids),
        scores=weights[:, 1:] - weights[:, :1],
        residuals=residuals,
        r2=explained / (explained + math.fsum(residuals)) if residuals.any() else 1.0,
    )


def topologies(trees: Vectors) -> tuple[list[str], list[int]]:
    """Each tree as Newick without lengths, and that topology's rank from 1 for the commonest."""
    texts = [tree.newick(lengths=False) for tree in trees.trees()]
    ranks = {text: rank for rank, (text, _) in enumerate(Counter(texts).most_common(), 1)}
    return texts, [ranks[text] for text in texts]
