"""Single-copy views of gene families, in which each copy can be scored separately.

The view of a copy is the family restricted to that copy and the nearest copy of every other taxon.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Ints
from tropcli.memory import require_memory
from tropcli.prepare._copies import spread_nearest
from tropcli.prepare.measure import TreeMeasure
from tropcli.runtime import blocks, track
from tropcli.trees.treeset import TreeSet

# The approximate memory needed for each pair of a tip and a taxon, including its node in a view.
_BYTES_PER_PAIR = 100


class CopyViews(NamedTuple):
    """Single-copy trees in which every tip of a set of genes can be assessed.

    Each gene copy appears in a tree (a "view") with the nearest copy of every other taxon. A gene
    with no repeated taxa has one view, which is the gene tree itself.
    """

    trees: TreeSet
    genes: Ints
    """The gene that each view shows."""
    judged: dict[int, dict[int, int]]
    """For each view of a family, the taxa whose tips it was made for, with their node numbers."""


def copy_views(measure: TreeMeasure, records: Ints, repeated: Bools) -> CopyViews:
    """Return the views of these records, of which the `repeated` ones have several copies."""
    single = np.flatnonzero(~repeated)
    sets, genes = [measure.tidy_trees(records[single])] if len(single) else [], single.tolist()
    judged: dict[int, dict[int, int]] = {}
    for row in track(np.flatnonzero(repeated).tolist(), "Separating copies", int(repeated.sum())):
        record = int(records[row])
        family, tips = measure.trees.take(slice(record, record + 1)), measure.tips_of(record)
        taxon_of = {node: taxon for node, (taxon, _) in tips.items()}
        views: dict[tuple[int, ...], dict[int, int]] = {}
        for node, nearest in zip(taxon_of, _nearest_copies(family, taxon_of).tolist()):
            views.setdefault(tuple(nearest), {})[taxon_of[node]] = node
        judged |= enumerate(views.values(), len(genes))
        genes += [row] * len(views)
        sets += _restricted(family, np.array(list(views)), taxon_of, measure)
    return CopyViews(TreeSet.joined(sets), np.array(genes), judged)


def _nearest_copies(family: TreeSet, taxon_of: dict[int, int]) -> Ints:
    """Return, for each tip, the node of the nearest copy of every taxon that the family has."""
    tips, parents = list(taxon_of), family.parents
    columns = np.unique(list(taxon_of.values()), return_inverse=True)[1]
    # Lengthen every branch slightly, so that ties go to the copy that is fewer branches away.
    lengths = np.maximum(np.nan_to_num(family.lengths), 0)
    lengths += 1e-9 * (lengths.mean() or 1)
    what = f"the nearest copies in a family of {len(tips):,} tips"
    require_memory(
        _BYTES_PER_PAIR * len(tips) * (columns.max() + 1), what, "Use fewer taxa (--taxa)"
    )
    distances = np.full((len(parents), columns.max() + 1), np.inf)
    nearest = np.zeros(distances.shape, np.intp)
    distances[tips, columns], nearest[tips, columns] = 0, tips
    spread_nearest(parents, lengths, distances, nearest)
    return nearest[tips]


def _restricted(
    family: TreeSet, chosen: Ints, taxon_of: dict[int, int], measure: TreeMeasure
) -> Iterator[TreeSet]:
    """Restrict the family to each row of `chosen` tips in turn, without visiting its other nodes.

    The internal nodes of a restricted tree are the common ancestors of tips that are adjacent in
    preorder. The parent of each node is its common ancestor with the node before it.
    """
    options = replace(
        measure.options, taxon_map={}, taxon_pattern=None, copies="error", lengths="zero"
    )
    lengths = np.maximum(np.nan_to_num(family.lengths), 0)
    if measure.options.lengths == "unit":
        lengths[:] = 1
    taxa = np.full(len(lengths), -1, np.intc)
    taxa[list(taxon_of)] = list(taxon_of.values())
    order = _Preorder(family.parents.tolist())
    depths, taxa = replace(family, lengths=lengths).depths()[order.nodes], taxa[order.nodes]
    for part in blocks(len(chosen), 8 * chosen.shape[1]):
        tips = np.sort(order.ranks[chosen[part]])
        # Each row lists the nodes of one view by preorder rank. Repeats are then dropped.
        ranks = np.sort(np.hstack([tips, order.common_ancestors(tips[:, :-1], tips[:, 1:])]))
        view, column = np.nonzero(np.diff(ranks, prepend=-1))
        ranks, offsets = ranks[view, column], np.searchsorted(view, np.arange(len(tips) + 1))
        below, above = np.flatnonzero(column), ranks.copy()
        above[below] = order.common_ancestors(ranks[below - 1], ranks[below])
        # Find each parent's position by a key that sorts by view and then by rank.
        parents = np.searchsorted(view * len(taxa) + ranks, view * len(taxa) + above)
        parents = np.where(column, parents - offsets[view], -1).astype(np.intc)
        nodes = offsets, parents, depths[ranks] - depths[above], taxa[ranks]
        marks = family.rooted.repeat(len(tips)), family.weights.repeat(len(tips))
        trees = TreeSet(measure.taxa, *nodes, *marks)
        yield TreeMeasure(trees, measure.taxa, options).tidy_trees(np.arange(len(tips)))


class _Preorder:
    """The nodes of one tree ranked in preorder, with common ancestors found in constant time."""

    def __init__(self, parents: list[int]) -> None:
        n = len(parents)
        sizes, ranks, taken = [1] * n, [0] * n, [1] * n
        for node in range(n - 1, 0, -1):
            sizes[parents[node]] += sizes[node]
        for node, parent in enumerate(parents[1:], 1):
            ranks[node] = ranks[parent] + taken[parent]
            taken[parent] += sizes[node]
        self.ranks, self.nodes = np.array(ranks), np.argsort(ranks)
        # A sparse table for range minima: entry (k, r) is the least rank among the parents of the
        # nodes with ranks r to r + 2^k - 1.
        self._least = np.tile(self.ranks[parents][self.nodes], (n.bit_length(), 1))
        for k, (shorter, longer) in enumerate(pairwise(self._least)):
            longer[: -(1 << k)] = np.minimum(shorter[: -(1 << k)], shorter[1 << k :])

    def common_ancestors(self, earlier: Ints, later: Ints) -> Ints:
        """Return the rank of the most recent common ancestor of each pair, earlier < later."""
        k = np.frexp(later - earlier)[1] - 1
        return np.minimum(self._least[k, earlier + 1], self._least[k, later + 1 - (1 << k)])
