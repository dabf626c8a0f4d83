"""Summarises each clade of a tree over a posterior sample: its probability, age and length."""

import numpy as np

from tropcli.arrays import Floats
from tropcli.choices import TOLERANCE
from tropcli.estimators.ages import MEDIAN_AND_RANGE, clade_ages
from tropcli.estimators.species.concordance import Concordance
from tropcli.geometry.medians import weighted_quantiles
from tropcli.runtime import parallel_map
from tropcli.trees.splits import below, count_splits, look_up, node_splits, taxon_keys
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet

# The probability outside a highest posterior density (HPD) interval.
_HPD_TAILS = 0.05


def clade_probabilities(sample: TreeSet, tree: Tree) -> Concordance:
    """Weigh the rooted trees that have each clade of `tree`, and those that have its alternatives.

    An alternative joins one of the clade's two children to the clade's sister.
    """
    layout = Layout(tree)
    clades = layout.clades()
    wanted = np.zeros((layout.root - layout.m, 3), np.uint64)
    binary = np.zeros(len(wanted), bool)
    for row, node in enumerate(range(layout.m, layout.root)):
        children, parent = list(tree.children[node]), layout.parents[node]
        wanted[row, 0] = clades[node]
        if len(children) == len(tree.children[parent]) == 2:
            wanted[row, 1:], binary[row] = clades[[parent]] - clades[children], True
    distinct, which = np.unique(wanted, return_inverse=True)
    weights = count_splits(sample, distinct, rooted=True)
    counts = np.full((len(wanted) + 1, 4), np.nan)
    counts[:-1, :3] = weights[which].reshape(-1, 3)
    counts[:, 1:3] = np.sort(counts[:, 1:3])[:, ::-1]
    counts[:-1][~binary, 1:] = np.nan
    return Concordance(tree, np.where(np.isnan(counts[:, 0]), np.nan, sample.weights.sum()), counts)


def sampled_ages(sample: TreeSet, tree: Tree) -> Floats:
    """Summarise each node's age over the time trees that have its clade, as TreeAnnotator does.

    Returns:
        For every node, tips included: the median, the 2.5% and 97.5% quantiles, and the two ends of
        the 95% HPD interval. They are NaN for a clade that no tree has.
    """
    layout = Layout(tree)
    parts = parallel_map(lambda p: clade_ages(p, layout, p.present), sample.parts(), "Dating nodes")
    ages = np.concatenate(list(parts))
    rounding = TOLERANCE * np.median(ages[:, -1])
    tips = ages[:, : layout.m]
    if tips.max() <= rounding:  # the tips are contemporaneous
        tips[:] = 0
    intervals = [hpd_interval(column, sample.weights) for column in ages.T]
    return np.hstack([weighted_quantiles(ages, sample.weights, MEDIAN_AND_RANGE), intervals])


def hpd_interval(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the shortest interval with 95% of the weight, ignoring NaNs.

    The smallest weight counts as one draw. Ten draws or fewer give no interval, which is then NaN.
    """
    used = np.flatnonzero(~np.isnan(values) & (weights > 0))
    used = used[np.argsort(values[used])]
    draws = weights[used] / weights[used].min(initial=np.inf)
    outside = round(_HPD_TAILS * float(draws.sum()))
    if outside == 0 or len(used) < 2:
        return np.nan, np.nan
    totals = np.append(0, draws.cumsum())
    inside = (totals[-1] - outside + 1) * (1 - 1e-12)
    last = np.searchsorted(totals, totals[:-1] + inside) - 1
    first = np.flatnonzero(last < len(used))
    ranked = values[used]
    best = first[np.argmin(ranked[last[first]] - ranked[first])]
    return float(ranked[best]), float(ranked[last[best]])


def sampled_lengths(sample: TreeSet, tree: Tree, rooted: bool) -> Floats:
    """Return each branch's mean and median length in the trees that have it, as ``sumt`` does.

    In unrooted trees the two branches at a bifurcating root are one, so both get its whole length.
    A branch that no tree has gets NaN.
    """
    layout, keys = Layout(tree), taxon_keys(len(tree.taxa))
    wanted = layout.clades() if rooted else layout.splits()

    def lengths_in(part: TreeSet) -> Floats:
        hashes = below(part, keys) if rooted else node_splits(part)
        lengths = part.lengths if rooted else part.unrooted_lengths()
        return look_up(part, hashes, lengths, np.tile(wanted, (len(part), 1)))

    each = np.concatenate(list(parallel_map(lengths_in, sample.parts(), "Measuring branches")))
    weights = sample.weights @ ~np.isnan(each)
    means = sample.weights @ np.nan_to_num(each) / np.where(weights > 0, weights, np.nan)
    return np.column_stack([means, weighted_quantiles(each, sample.weights, [0.5])])
