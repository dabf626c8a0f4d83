"""What sets a cluster apart other than its clades: one taxon, its node ages or its missing taxa.

As in `estimators/differences.py`, the tests only screen out sampling noise. They do not show that
the clusters are real.
"""

from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.differences import Difference, compare_groups
from tropcli.estimators.missing_taxa import mostly_lacking
from tropcli.estimators.species.joining import mean_distances
from tropcli.estimators.terminal_branches import long_terminal_branches, relative_terminal_branches
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.corrections import critical_z
from tropcli.stats.subsamples import systematic_sample
from tropcli.stats.two_samples import rank_statistic
from tropcli.trees.splits import above, below
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import Vectors

# Taxa are compared on at most this many trees inside the cluster, and this many outside it.
_MOST_TREES = 200
# The positions of this many taxa are tested, each relative to this many of its nearest relatives in
# the other trees. More taxa are slower.
_MOST_POSITIONS, _RELATIVES = 20, 3
# A taxon is named only if its median differs by this factor.
_LEAST_RATIO = 1.5


class TaxonChange(NamedTuple):
    """One taxon's median inside a cluster and outside it."""

    taxon: str
    measure: str
    """Either ``position`` or ``branch``.

    The position is the mean number of nodes between the taxon and its nearest relatives in the
    other trees. The branch is its terminal branch, as a proportion of the total tree length.
    """
    inside: float
    outside: float


class Traits(NamedTuple):
    """The ways in which one cluster differs from the other trees."""

    lacking: tuple[str, ...] = ()
    """The taxa that its trees mostly lack."""
    long_taxa: tuple[str, ...] = ()
    """The taxa with a very long terminal branch, if most of its trees and few others have one."""
    long_proportions: tuple[float, float] = (0, 0)
    """The proportion of trees with such a branch at those taxa, inside and outside."""
    taxon: TaxonChange | None = None
    age: Difference | None = None


def traits_of(
    data: Vectors, genes: InferredTrees | None, inside: Bools, outside: Bools, clades: bool
) -> Traits:
    """Describe a cluster. Changes in one taxon or an age are sought only if `clades` is false."""
    found = Traits()
    if genes is not None:
        trees = genes.trees()
        lacking = np.flatnonzero(mostly_lacking(trees.present, inside, outside))
        found = Traits(tuple(trees.names[taxon] for taxon in lacking))
        # In a clock tree a terminal branch is only the age of a node.
        branches = genes.has_lengths and not genes.clock_like
        if branches:
            long = long_terminal_branches(trees)
            taxa, counts = np.unique(long[inside & (long >= 0)], return_counts=True)
            own, other = (float(np.isin(long[group], taxa).mean()) for group in (inside, outside))
            if own > 0.5 > other:
                names = tuple(trees.names[taxon] for taxon in taxa[np.argsort(-counts)])
                return found._replace(long_taxa=names, long_proportions=(own, other))
        if not clades:
            found = found._replace(taxon=_taxon_change(trees, inside, outside, branches))
    if clades or found.taxon:
        return found
    ages = compare_groups(data, genes, [(inside, outside)], ("age",))
    return found._replace(age=next(iter(ages), None))


def _taxon_change(
    trees: TreeSet, inside: Bools, outside: Bools, branches: bool
) -> TaxonChange | None:
    """Find the taxon whose position differs most, or failing that its terminal branch."""
    groups = [
        trees.select(rows[systematic_sample(len(rows), _MOST_TREES)])
        for rows in (np.flatnonzero(inside), np.flatnonzero(outside))
    ]
    common = np.flatnonzero(np.min([group.present.mean(axis=0) for group in groups], axis=0) > 0.5)
    if len(common) <= _RELATIVES:
        return None
    critical = critical_z(len(common)) ** 2

    def strongest(measure: str, values: dict[int, list[Floats]]) -> TaxonChange | None:
        changes = []
        for taxon, both in values.items():
            a, b = (each[np.isfinite(each)] for each in both)
            if rank_statistic(a, b) >= critical:
                medians = float(np.median(a)), float(np.median(b))
                if max(medians) > _LEAST_RATIO * min(medians):
                    changes.append(TaxonChange(trees.names[taxon], measure, *medians))
        return max(changes, key=lambda change: abs(change.inside - change.outside), default=None)

    own, baseline = (mean_distances(group, _branches)[np.ix_(common, common)] for group in groups)
    np.fill_diagonal(baseline, np.inf)
    relatives = np.argsort(baseline, axis=1, kind="stable")[:, :_RELATIVES]
    shifts = np.take_along_axis(own - baseline, relatives, axis=1).mean(axis=1)
    positions = {
        common[i]: [_nodes_between(group, common[i], common[relatives[i]]) for group in groups]
        for i in np.argsort(-np.abs(shifts), kind="stable")[:_MOST_POSITIONS]
    }
    if (moved := strongest("position", positions)) or not branches:
        return moved
    ratios = [relative_terminal_branches(group).T for group in groups]
    return strongest("branch", {i: [r[i] / (1 + r[i]) for r in ratios] for i in common.tolist()})


def _branches(trees: TreeSet) -> Floats:
    """Give every branch of the unrooted trees the length 1."""
    return np.where(trees.at_bifurcating_root, 0.5, 1.0) * (trees.parents >= 0)


def _nodes_between(trees: TreeSet, taxon: int, relatives: Ints) -> Floats:
    """Return each tree's mean number of nodes between a taxon and its relatives, or NaN."""
    marked = (np.arange(len(trees.names)) == taxon).astype(np.uint64)
    on_path, steps, tree = below(trees, marked) > 0, _branches(trees), trees.tree_of_node
    depth = np.bincount(tree, steps * on_path)[tree]
    nodes = depth + above(trees, np.where(on_path, -steps, steps)) - 1
    counted = np.isin(trees.tips, relatives) & trees.present[tree, taxon]
    sums, counts = np.bincount(tree, nodes * counted), np.bincount(tree, counted)
    return np.divide(sums, counts, out=np.full(len(trees), np.nan), where=counts > 0)
