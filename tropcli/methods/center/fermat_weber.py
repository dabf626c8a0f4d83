"""The Fermat-Weber centre of a set of trees or points, with its tree and bootstrap support.

The centre is a point y that minimises sum_i w_i d(x_i, y), the tropical analogue of the median.
`estimators/median/` finds it. This module converts it to a tree, and compares that with the genes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, warn
from tropcli.estimators.ages import age_unit, node_ages
from tropcli.estimators.energy import warn_if_inputs_differ
from tropcli.estimators.median.center import (
    at_common_ages,
    distances_from,
    tree_below,
    weighted_center,
)
from tropcli.estimators.median.regularized import regularized_center
from tropcli.estimators.species.concordance import Concordance, concordance
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.memory import require_memory
from tropcli.methods.center.contradiction import contradicted
from tropcli.runtime import parallel_map
from tropcli.trees.design import Design
from tropcli.trees.metric import Points, points_of
from tropcli.trees.tree import Tree
from tropcli.trees.ultrametric import complete_linkage
from tropcli.trees.vectors import Vectors, like, rows_of, source_column

# The tree replaces the point if its sum of distances is larger by at most this proportion. A larger
# value would accept data that are only nearly ultrametric, and a smaller one would mistake rounding
# error for a real difference.
_SAME_SUM = 1e-11
# Warn if more than this proportion of the bipartitions are contradicted. A lower value would warn
# about one or two stray branches, which mislead nobody.
_MANY_CONTRADICTED = 0.1


@dataclass(frozen=True, eq=False)
class Center:
    """The result of `fermat_weber`."""

    point: Floats
    objective: float
    """The sum of the distances to `point`."""
    gap: float
    """The duality gap: it is proven that no point has a sum below ``objective - gap``."""
    ids: tuple[str, ...]
    distances: Floats
    """The distance from each input to `point`."""
    tree: Tree | None
    """The centre as a tree, or None if the inputs are numeric vectors without taxa."""
    tree_objective: float | None
    """The sum of the distances to `tree`. It exceeds `objective` if the tree is approximate."""
    support: tuple[float, ...] | None
    """For each of ``tree.clades()``, the proportion of bootstrap centres that contain it."""
    data: Vectors | None = field(default=None, repr=False)
    """The trees or points whose centre this is."""
    _counts: Concordance | None = field(default=None, repr=False)
    _species: SpeciesTree | None = field(default=None, repr=False)

    @property
    def frequencies(self) -> Floats | None:
        """The gene-tree frequencies for each of ``tree.clades()``, as `Consensus.frequencies`."""
        return None if self._counts is None else self._counts.proportions

    @property
    def unit(self) -> str:
        """The unit of the ages of `tree`, in words."""
        return "" if self.data is None else age_unit(self.data, timed=False)

    def table(self) -> dict[str, Any]:
        """Return the columns of ``trop fw --distances``, by name."""
        imputed = np.zeros(len(self.ids)) if self.data is None else self.data.imputed
        columns = {"id": self.ids, "distance": self.distances, "imputed": imputed}
        return columns | source_column(self.data)

    def clade_table(self) -> dict[str, Any]:
        """Return the columns of ``trop fw --clades``: the frequency and age of each branch."""
        if self._counts is None or self.data is None or self._species is None:
            raise TropError("these points have no taxa, so their centre has no clades")
        ages = node_ages(self.data, self._species.gene_trees, self._counts.tree)
        return self._counts.table(ages)

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop fw`` adds to its summary."""
        return {
            "objective": self.objective,
            "gap": self.gap,
            "point": self.point,
            "tree_objective": self.tree_objective,
            "mean_concordance": self._counts and self._counts.mean,
        }

    def newick(self) -> str:
        """Return the tree as Newick, with any bootstrap support as percentages on its clades."""
        if self.tree is None:
            raise TropError("these points have no taxa, so their centre is not a tree")
        if self.support is None:
            return self.tree.newick()
        return self.tree.newick([*(f"{100 * value:.0f}" for value in self.support[:-1]), ""])


def find_center(
    data: Vectors,
    design: Design,
    species: SpeciesTree | None,
    bootstrap: int,
    penalty: float,
    seed: int,
) -> Center:
    """Find the Fermat-Weber point. For trees, check its bipartitions against the genes."""
    require_memory(8 * rows_of(data).shape[1], "the vector of the centre")
    warn_if_inputs_differ(data, design)
    weights = design.weights
    if penalty and not data.ultrametric:
        weights = np.ones(len(data))

    def center_of(points: Points, weights: Floats) -> tuple[Points, float]:
        point, bound = weighted_center(points, weights)
        if penalty and not data.ultrametric:
            point = regularized_center(np.asarray(points), penalty, np.asarray(point))
        return point, bound

    points = points_of(data)
    point, bound = center_of(points, weights)
    point = at_common_ages(data, point)
    distances = distances_from(points, point)
    tree = tree_objective = support = None
    if data.taxa:
        heights, tree = _tree_of(data, point)
        tree_distances = distances_from(points, heights)
        tree_objective = math.fsum(weights * tree_distances)
        if not data.ultrametric:
            warn("the vectors are not all ultrametric, so the tree only approximates the centre")
        elif tree_objective <= math.fsum(weights * distances) * (1 + _SAME_SUM):
            point, distances = heights, tree_distances
    if tree and bootstrap:
        support = _bootstrap(data, tree, distances, weights, center_of, bootstrap, seed)
    counts = _checked_against_genes(species, tree) if tree and species else None
    objective = math.fsum(weights * distances)
    gap = max(objective - float(bound), 0.0)
    return Center(
        np.asarray(point).ravel(),
        objective,
        gap,
        data.ids,
        distances,
        tree,
        tree_objective,
        support,
        data,
        counts,
        species,
    )


def _bootstrap(
    data: Vectors,
    tree: Tree,
    distances: Floats,
    weights: Floats,
    center_of: Callable[[Points, Floats], tuple[Points, float]],
    n: int,
    seed: int,
) -> tuple[float, ...]:
    """Return the proportion of `n` bootstrap centres that contain each clade of the tree."""
    points = points_of(data)
    # Resample in a canonical order, so that support does not depend on the input order.
    first = rows_of(data).at(np.arange(len(data)), np.array([0]), np.array([1]))[:, 0]
    order = np.lexsort([first, rows_of(data).means(), distances])
    probabilities = weights[order] / weights.sum() if np.ptp(weights) > 0 else None

    def replicate(stream: np.random.SeedSequence) -> set[frozenset[str]]:
        rows = np.random.default_rng(stream).choice(order, len(data), p=probabilities)
        point, _ = center_of(points[rows], np.ones(len(rows)))
        return set(_tree_of(data, point)[1].clades())

    clades = tree.clades()
    found = parallel_map(replicate, np.random.SeedSequence(seed).spawn(n), "Bootstrapping")
    return tuple(np.mean([[clade in seen for clade in clades] for seen in found], axis=0).tolist())


def _checked_against_genes(species: SpeciesTree, tree: Tree) -> Concordance:
    """Return the tree's concordance with the genes, and warn if they contradict much of it."""
    counts = concordance(species.evidence, tree)
    against, splits = contradicted(species, counts)
    if against > _MANY_CONTRADICTED * splits:
        warn(
            f"{against:,} of the centre's {splits:,} splits conflict with splits that far more of "
            "the trees have. Do not read it as a species tree: use 'trop consensus' for that"
        )
    return counts


def _tree_of(data: Vectors, center: Points) -> tuple[Points, Tree]:
    """Return the ultrametric that represents the centre, and the same as a `Tree`."""
    heights = tree_below(center) if data.ultrametric else complete_linkage(np.asarray(center))
    heights = at_common_ages(data, heights)
    return heights, next(like(data, heights, ("center",)).trees())
