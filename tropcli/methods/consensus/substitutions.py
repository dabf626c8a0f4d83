"""Branch lengths of a species tree in substitutions, from the genes' mean path lengths."""

from dataclasses import replace

import numpy as np

from tropcli.arrays import Floats
from tropcli.estimators.species.joining import mean_distances
from tropcli.estimators.species.support import QuartetSupport
from tropcli.geometry.medians import weighted_quantiles
from tropcli.trees.splits import below
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet

# No branch counts for more than this multiple of the longest branch of a typical gene.
_LONGEST = 5
# The genes' rates are refitted until none changes by this proportion, or for this many rounds.
_RATE_TOLERANCE, _MOST_ROUNDS = 0.005, 10
# A terminal branch keeps this proportion of its length. Errors in gene trees look like lineage
# sorting, so an unlimited correction erases real branches. More leaves short ones too long.
_LEAST_KEPT = 0.25


def substitution_lengths(genes: TreeSet, tree: Tree, quartets: QuartetSupport) -> Floats:
    """Return the length above each node. Both children of a bifurcating root get their sum."""
    layout = Layout(tree)
    lengths = np.maximum(balanced_lengths(layout, _rate_adjusted_distances(genes)), 0)
    if unit := _coalescent_unit(layout, lengths, quartets):
        tips = lengths[: layout.m]
        shortened = tips - unit * _lineage_rates(layout, lengths)
        lengths[: layout.m] = np.maximum(shortened, _LEAST_KEPT * tips)
    if len(tree.children[-1]) == 2:
        lengths[max(tree.children[-1])] = lengths[min(tree.children[-1])]
    return lengths


def _rate_adjusted_distances(genes: TreeSet) -> Floats:
    """Divide each pair's summed path lengths by the summed rates of the genes that have it."""
    lengths = np.where(genes.parents < 0, 0, np.maximum(genes.lengths, 0))
    whole = replace(genes, lengths=lengths).unrooted_lengths()
    longest = np.maximum.reduceat(whole, genes.offsets[:-1])
    if not longest.any():
        return np.zeros((len(genes.names),) * 2)
    limit = _LONGEST * np.median(longest[longest > 0])
    genes = replace(genes, lengths=lengths * (limit / np.maximum(whole, limit)))
    distances = mean_distances(genes, lambda part: part.lengths)
    if genes.complete:
        return distances
    present, totals = genes.present.astype(float), _summed_path_lengths(genes)
    rates = np.ones(len(genes))
    for _ in range(_MOST_ROUNDS):  # the rates and the distances depend on each other
        expected = ((present @ distances) * present).sum(axis=1) / 2
        last, rates = rates, np.divide(totals, expected, out=np.ones(len(genes)), where=totals > 0)
        rates /= np.average(rates, weights=genes.weights)
        if np.abs(rates / last - 1).max() < _RATE_TOLERANCE:
            break
        scaled = genes.lengths / rates[genes.tree_of_node]
        at_mean_rate = replace(genes, lengths=scaled, weights=genes.weights * rates)
        distances = mean_distances(at_mean_rate, lambda part: part.lengths)
    return distances


def _summed_path_lengths(genes: TreeSet) -> Floats:
    """Sum each gene's path lengths over its pairs of tips."""
    sizes = below(genes, np.ones(len(genes.names), np.uint64)).astype(float)
    tree = genes.tree_of_node
    pairs = sizes * (sizes[genes.offsets[:-1]][tree] - sizes)
    return np.asarray(np.bincount(tree, pairs * genes.lengths, len(genes)), float)


def balanced_lengths(layout: Layout, distances: Floats) -> Floats:
    """Fit lengths by balanced least squares, in which the subtrees at a node count equally.

    A branch's length is the mean distance across it, less half of the mean distance between the
    subtrees at each of its ends.
    """
    m, root, children = layout.m, layout.root, layout.tree.children
    # For the subtree below and above each node: its taxa's weights, and its distance to each taxon.
    down, up = np.zeros((2, root + 1, 2, m))
    down[:m, 0], down[:m, 1] = np.eye(m), distances
    within_down, within_up = np.zeros((2, root + 1))
    for node in range(m, root):
        subtrees = down[list(children[node])]
        down[node] = subtrees.mean(axis=0)
        within_down[node] = _between(subtrees.sum(axis=0), _own(subtrees).sum(), len(subtrees))
    for node in range(root, m - 1, -1):
        below_node = list(children[node])
        if node == root and len(below_node) == 2:
            up[below_node] = down[below_node[::-1]]
            within_up[below_node] = within_down[below_node[::-1]]
            continue
        subtrees = down[below_node]
        if node != root:
            subtrees = np.concatenate([subtrees, up[[node]]])
        total, own, others = subtrees.sum(axis=0), _own(subtrees), len(subtrees) - 1
        for k, child in enumerate(below_node):
            up[child] = (total - down[child]) / others
            within_up[child] = _between(total - down[child], own.sum() - own[k], others)
    return np.asarray((down[:, 0] * up[:, 1]).sum(axis=1) - (within_down + within_up) / 2)


def _own(subtrees: Floats) -> Floats:
    """Return each subtree's mean distance to itself."""
    return np.asarray((subtrees[:, 0] * subtrees[:, 1]).sum(axis=1))


def _between(total: Floats, own: float, count: int) -> float:
    """Return the mean distance between two different subtrees, from the sum of `count` of them."""
    return float(total[0] @ total[1] - own) / (count * (count - 1))


def _coalescent_unit(layout: Layout, lengths: Floats, quartets: QuartetSupport) -> float:
    """Estimate the substitutions in one coalescent unit, or 0 if no branch can tell.

    Each branch's ratio counts by its precision, which is 0 if it is saturated or has no length.
    """
    rows = np.array(layout.distinct_branches, int) - layout.m
    units, q1 = quartets.coalescent_length[rows], quartets.frequencies[rows, 0]
    usable = (units > 0) & (q1 < 1 - 1e-9) & (lengths[rows + layout.m] > 0)
    if not usable.any():
        return 0
    rows, units, q1 = rows[usable], units[usable], q1[usable]
    precision = units**2 * quartets.genes[rows] * (1 - q1) / q1
    ratios = lengths[rows + layout.m] / units
    unit = weighted_quantiles(ratios[:, None], precision, [0.5]).item()
    # Every terminal branch includes the unit, whereas errors in the genes inflate the ratios.
    return float(min(unit, np.quantile(lengths[: layout.m], 0.1)))


def _lineage_rates(layout: Layout, lengths: Floats) -> Floats:
    """Compare each tip's depth below its side of the root with the median, within a factor of 2."""
    depths = np.zeros(len(lengths))
    for node in reversed(range(layout.root)):
        if (parent := layout.parents[node]) != layout.root:
            depths[node] = depths[parent] + lengths[node]
    return np.clip(depths[: layout.m] / (float(np.median(depths[: layout.m])) or 1), 0.5, 2)
