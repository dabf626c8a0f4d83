"""How many genes have each branch of a tree: the gene concordance factor of IQ-TREE."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.species._quartets import QuartetCounter
from tropcli.runtime import parallel_map
from tropcli.trees.splits import Hashes, find_last, node_splits, split_hash, taxon_keys
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import escaped


@dataclass(frozen=True, eq=False)
class Concordance:
    """Weighted counts of genes, with a row for each of ``tree.clades()``.

    The row of a clade that has no internal branch above it is NaN.
    """

    tree: Tree
    decisive: Floats
    """The genes that contain a taxon from each subtree around the branch."""
    held: Floats
    """Four columns of decisive genes: those that have the branch, its commoner alternative or its
    rarer one, and those that leave it unresolved. A branch at a polytomy has no alternatives."""

    @property
    def proportions(self) -> Floats:
        return self.held / np.where(self.decisive > 0, self.decisive, np.nan)[:, None]

    @property
    def rows(self) -> Ints:
        """The clades that have a branch to count, by their places in ``tree.clades()``."""
        return np.flatnonzero(~np.isnan(self.decisive))

    @property
    def mean(self) -> float:
        """The mean concordance of the branches, in percent."""
        values = branch_concordance(self.tree, self.proportions)
        return 100 * float(values.mean()) if len(values) else math.nan

    def table(self, ages: Floats) -> dict[str, Any]:
        """Return the columns of ``--clades``. `ages` has each clade's median and interval."""
        rows = self.rows
        layout, percent = Layout(self.tree), 100 * self.proportions[rows]
        names = np.array([escaped(name) for name in self.tree.taxa], object)
        clades = [np.sort(layout.taxa_below(layout.m + row)) for row in rows.tolist()]
        return {
            "clade": ["|".join(names[clade]) for clade in clades],
            "size": [len(clade) for clade in clades],
            "decisive": self.decisive[rows],
            "concordant": self.held[rows, 0],
            "concordance": percent[:, 0],
            **dict(zip(["age", "age_low", "age_high"], ages[rows].T)),
            "rival_1": percent[:, 1],
            "rival_2": percent[:, 2],
        }


def branch_concordance(tree: Tree, frequencies: Floats) -> Floats:
    """List the concordance of each internal branch of the unrooted tree that has decisive genes."""
    layout = Layout(tree)
    values = frequencies[[node - layout.m for node in layout.distinct_branches], 0]
    return values[~np.isnan(values)]


class Restricted:
    """The clades of a tree, as ranges of its leaf order, restricted to each gene's taxa."""

    def __init__(self, genes: TreeSet, layout: Layout) -> None:
        present = genes.present[:, np.tile(layout.order, 2)]
        keys = present * taxon_keys(layout.m)[np.tile(layout.order, 2)]
        self._counts, self._sums = (
            np.pad(x.cumsum(axis=1), [(0, 0), (1, 0)]) for x in (present, keys)
        )
        self.whole: Hashes = self._sums[:, [layout.m]]
        self._offsets, self._splits = genes.offsets, node_splits(genes)

    def sizes(self, runs: Ints) -> Ints:
        """Count the taxa that each gene (row) has of each run (column)."""
        return self._counts[:, runs[:, 1]] - self._counts[:, runs[:, 0]]

    def has(self, sides: Hashes) -> Bools:
        """Say whether each gene has a branch between the `sides` in its row and its other taxa."""
        return find_last(self._offsets, self._splits, split_hash(sides, self.whole)) >= 0

    def sums(self, runs: Ints) -> Hashes:
        return self._sums[:, runs[:, 1]] - self._sums[:, runs[:, 0]]


def concordance(genes: TreeSet, tree: Tree, estimated: bool = False) -> Concordance:
    """Count the genes for and against each internal branch.

    A gene is decisive if it has a taxon of every subtree around the branch. An `estimated` tree has
    polytomies where no gene has all the subtrees, so there two at each end of the branch suffice.
    """
    layout = Layout(tree)
    counts = np.full((layout.root + 1 - layout.m, 5), np.nan)
    if len(layout.branches):
        judge = _Branches(layout, estimated)

        def count(part: TreeSet) -> Floats:
            view = Restricted(part, layout)
            decisive = judge.decisive(view)
            a, c, d = (view.sums(judge.runs[judge.firsts + k]) for k in (0, 2, 3))
            sides = view.sums(judge.clades), a + c, a + d
            held = [decisive & view.has(side) for side in sides]
            unresolved = decisive & ~held[0] & part.has_polytomy[:, None]
            if unresolved.any():
                unresolved &= ~QuartetCounter(part, layout.order).contradicted(smaller)
            return np.array([part.weights @ genes for genes in (decisive, *held, unresolved)]).T

        smaller = np.zeros((len(judge.clades), 3, 2), np.intp)
        smaller[:, 0] = [layout.smaller_side(node) for node in layout.branches]
        found = np.sum(list(parallel_map(count, genes.parts(), "Counting concordance")), axis=0)
        found[:, 2:4] = np.sort(found[:, 2:4])[:, ::-1]
        found[np.diff(judge.firsts, append=len(judge.runs)) > 4, 2:4] = np.nan
        counts[np.array(layout.branches) - layout.m] = found
    return Concordance(tree, counts[:, 0], counts[:, 1:])


def concordance_by_set(genes: TreeSet, starts: Ints, layout: Layout) -> tuple[Floats, Floats]:
    """Count the concordant and the decisive genes of several sets, which begin at these rows.

    Both matrices have a row for each of ``layout.branches``, and a column for each set.
    """
    if not len(layout.branches):
        return np.empty((0, len(starts))), np.empty((0, len(starts)))
    judge = _Branches(layout, estimated=False)

    def judged(part: TreeSet) -> Bools:
        view = Restricted(part, layout)
        decisive = judge.decisive(view)
        return np.array([decisive & view.has(view.sums(judge.clades)), decisive])

    held, decisive = counts = np.zeros((2, len(layout.branches), len(starts)))
    sets, first = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(genes))), 0
    for found in parallel_map(judged, genes.parts()):
        rows = slice(first, first := first + found.shape[1])
        own, firsts = np.unique(sets[rows], return_index=True)
        counts[..., own] += np.add.reduceat(found.swapaxes(1, 2) * genes.weights[rows], firsts, 2)
    return held, decisive


class _Branches:
    """The runs of taxa below and around each internal branch of a tree."""

    def __init__(self, layout: Layout, estimated: bool) -> None:
        around = [layout.around(node) for node in layout.branches]
        self.runs = np.array([run for subtrees in around for run in subtrees])
        self.firsts = np.cumsum([0, *map(len, around[:-1])])
        self.clades = np.array([layout.run(node) for node in layout.branches])
        below = [len(layout.tree.children[node]) for node in layout.branches]
        self._ends = np.column_stack([self.firsts, self.firsts + below]).ravel()
        self._needed = 2 if estimated else np.diff(self._ends, append=len(self.runs))

    def decisive(self, view: Restricted) -> Bools:
        """Say whether each gene (row) is decisive for each branch (column)."""
        occupied = np.add.reduceat(view.sizes(self.runs) > 0, self._ends, axis=1, dtype=np.intp)
        return np.asarray((occupied >= self._needed).reshape(len(occupied), -1, 2).all(axis=2))
