"""Tropical principal component analysis.

Classical PCA fits a linear subspace. Tropical PCA fits a polytope with k vertices, to minimise the
sum of the tropical distances from the points to their projections (`polytope_fit.py`). A projection
is max_i (w_i + v_i), and the scores of a point are its weights w_i - w_1 for i = 2, ..., k. If the
vertices are ultrametric trees, so are all the projections.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Floats
from tropcli.choices import PCA_METHODS
from tropcli.errors import TropError, count, listing, note, require_at_least, require_choice, warn
from tropcli.estimators.differences import Difference, along_axes, difference_table, ends_of
from tropcli.estimators.median.flow import solve
from tropcli.estimators.missing_taxa import mostly_lacking
from tropcli.estimators.species.rooting import warn_of_scattered_roots
from tropcli.geometry.algebra import tolerance
from tropcli.geometry.metric import distances_to
from tropcli.geometry.polytope import coefficients, combine
from tropcli.memory import require_memory
from tropcli.methods.pca.polytope_fit import OntoTrees, by_descent, by_hit_and_run
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.stats.subsamples import random_sample
from tropcli.trees.compact import Columns, CompactTrees
from tropcli.trees.metric import Points, points_of
from tropcli.trees.ultrametric import subdominant
from tropcli.trees.vectors import (
    Vectors,
    like,
    mean_value,
    numbered,
    placed,
    source_column,
    zero_distance,
)

# Above this many array elements or taxa, the search uses only the pairs of taxa that are links in
# some tree (see `trees/compact.py`). That is several times faster, and the residual stays within
# about 2%.
_MOST_DENSE, _MOST_DENSE_TAXA = 1 << 22, 100
# If the links still take more array elements than this, the search uses a random sample of the
# trees. A higher limit fits more closely, but takes longer.
_MOST_SEARCHED = 1 << 25
# The sample shrinks by this factor until it fits. Nearer 1 keeps more trees, but takes more tries.
_SAMPLE_SHRINKS = 2 / 3


@dataclass(frozen=True, eq=False)
class Components:
    """The result of `pca`, in input order."""

    vertices: Vectors
    """The vertices of the polytope. They and the projections have only the measured taxa."""
    projections: Vectors
    scores: Floats
    """N x (k - 1). The points (0, scores) are as far apart as the projections are."""
    residuals: Floats
    """Each point's distance from its projection."""
    r2: float
    """F / (F + the sum of residuals), where F is the projections' Fermat-Weber objective."""
    data: Vectors | None = field(default=None, repr=False)
    """The trees or points that were mapped."""
    genes: InferredTrees | None = field(default=None, repr=False)
    """The trees as they were inferred, unless the input was a table."""

    @cached_property
    def _topologies(self) -> tuple[list[str], list[int]]:
        return topologies(self.projections)

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop pca`` writes, by name. Only trees have a topology."""
        columns: dict[str, Any] = {"id": self.projections.ids}
        columns |= {f"pc{i}": scores for i, scores in enumerate(self.scores.T, 1)}
        columns["residual"] = self.residuals
        if self.projections.taxa:
            columns["topology"], columns["topology_rank"] = self._topologies
        return columns | source_column(self.data)

    @cached_property
    def differing_clades(self) -> list[Difference]:
        """The rows of `differences`, as plots and reports use them."""
        return along_axes(self.data, self.genes, self.scores)

    def differences(self) -> dict[str, Any]:
        """Return the columns of ``--differences``: the clades that differ along each axis."""
        columns = difference_table(self.data, self.differing_clades, "axis", "low", "high")
        return columns | {"measure": [row.measure for row in self.differing_clades]}

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop pca`` adds to its summary."""
        residual = float(self.residuals.sum())
        return {"residual": residual, "r2": self.r2, "measured_taxa": self.vertices.taxa}


def fit_components(
    data: Vectors, genes: InferredTrees | None, k: int, method: str, seed: int
) -> Components:
    """Fit a polytope with `k` vertices. `genes` are the trees behind the vectors, if any."""
    require_choice("method", method, PCA_METHODS)
    require_at_least("k", k, 2)
    if len(data) < k:
        raise TropError(
            f"{k} vertices need at least {k} trees, but there are only {len(data)}. Lower -k"
        )
    if data.ultrametric:
        warn_of_scattered_roots(genes)
    points = points_of(data)
    projections: Points
    large = math.prod(points.shape) > _MOST_DENSE or len(data.taxa) > _MOST_DENSE_TAXA
    if isinstance(points, CompactTrees) and large:
        vertices = placed(data, _fit_on_links(points, k, method, seed))
        weights = -CompactTrees.of(vertices).excess(points).T
        projections, residuals = _project_compact(points, weights, vertices, data)
    else:
        points = data.values
        require_memory(3 * points.nbytes, f"the projections of {count(len(data), 'tree')}")
        vertices = placed(
            data, _fit(points, k, subdominant if data.ultrametric else None, method, seed)
        )
        weights = coefficients(points, vertices)
        images = combine(weights, vertices)
        parts = blocks(*points.shape)
        residuals = np.concatenate([np.ptp(points[r] - images[r], axis=1) for r in parts])
        projections = placed(data, images)
    residuals[residuals <= tolerance(vertices)] = 0
    # The weights are as far apart as the projections, so the Fermat-Weber objective can be computed
    # in k coordinates instead of e.
    explained = math.fsum(distances_to(weights, solve(weights).point))
    return Components(
        vertices=like(data, vertices, numbered(k, "v")),
        projections=like(data, projections, data.ids),
        scores=weights[:, 1:] - weights[:, :1],
        residuals=residuals,
        r2=explained / (explained + math.fsum(residuals)) if residuals.any() else 1.0,
        data=data,
        genes=genes,
    )


def warn_of_missing_taxa(result: Components) -> None:
    """Warn of each axis whose two ends differ greatly in the taxa that their trees have."""
    if (genes := result.genes) is None or genes.present.all():
        return
    for axis, scores in enumerate(result.scores.T, 1):
        low, high = ends_of(scores)
        if not (low.any() and high.any()):
            continue
        clauses = [
            f"most trees at its {end} end lack {listing(genes.taxa[i] for i in taxa)}"
            for end, groups in (("low", (low, high)), ("high", (high, low)))
            if len(taxa := np.flatnonzero(mostly_lacking(genes.present, *groups)))
        ]
        if clauses:
            warn(
                f"pc{axis} follows missing taxa, so it may show no difference in history: "
                f"{', and '.join(clauses)}. Map the trees again without those taxa"
            )


def _fit(
    points: Floats, k: int, trees: OntoTrees | None, method: str, seed: int, reduced: bool = False
) -> Floats:
    """Return the k vertices that the chosen search finds, as ultrametrics if `trees` is given."""
    vertices = (
        by_descent(points, k, trees, seed, reduced)
        if method == "descent"
        else by_hit_and_run(points, k, seed)
    )
    return trees(vertices) if trees else vertices


def _fit_on_links(compact: CompactTrees, k: int, method: str, seed: int) -> Floats:
    """Fit on the pairs of taxa that are links in some tree, and return full vertex vectors.

    These pairs are few, and they determine all the tropical distances between the trees.
    """
    rng, n = np.random.default_rng(seed), len(compact)
    columns = Columns.spanning(compact)
    while math.prod(columns.shape) > _MOST_SEARCHED and len(columns) > 2 * k:
        columns = Columns.spanning(
            compact[random_sample(n, int(len(columns) * _SAMPLE_SHRINKS), rng)]
        )
    require_memory(2 * 8 * math.prod(columns.shape), f"the search on {count(len(columns), 'tree')}")
    if len(columns) < n:
        note(f"The polytope was fitted to a random {len(columns):,} of the {n:,} trees.")

    def trees(vertices: Floats) -> Floats:
        return columns.trees_below(vertices).at(np.arange(k), columns.a, columns.b)

    return np.asarray(columns.trees_below(_fit(columns[:], k, trees, method, seed, True)))


def _project_compact(
    compact: CompactTrees, weights: Floats, vertices: Floats, data: Vectors
) -> tuple[CompactTrees, Floats]:
    """Return the projections in the compact form, at the data's mean height, and the residuals."""
    corners = CompactTrees.of(vertices)

    def project(part: slice) -> tuple[CompactTrees, Floats]:
        images = corners.combined(weights[part])
        order = images.order.astype(np.intp)
        own = compact.at(np.arange(part.start, part.stop), order[:, :-1], order[:, 1:])
        return images, (own - images.gaps).max(axis=1)

    runs = blocks(len(compact), compact.m, SMALL_BLOCK)
    parts, residuals = zip(*parallel_map(project, runs, "Projecting"))
    images = CompactTrees.joined(list(parts))
    shift = np.maximum(
        mean_value(data) - images.means(), zero_distance(data) - images.gaps.min(axis=1)
    )
    return images.with_gaps(images.gaps + shift[:, None]), np.concatenate(residuals)


def topologies(trees: Vectors) -> tuple[list[str], list[int]]:
    """Return each tree's topology as Newick, and its rank by frequency (1 is the commonest)."""
    texts = [tree.newick(lengths=False) for tree in trees.trees()]
    ranks = {text: rank for rank, (text, _) in enumerate(Counter(texts).most_common(), 1)}
    return texts, [ranks[text] for text in texts]
