"""What is usual in a set of genes, as the yardstick for each tip and small clade.

A pair of taxa is seen in two views. Its path length, at a matched rate, shows a long branch. The
branches between the two, less those in the consensus on the same taxa, show a misplaced tip. In
each view the pair's residual from its median is divided by its usual residual.

A clade's misfit is the root mean square over its pairs with the other taxa, less the median misfit
of that gene's tips, and less what is usual for its own taxa. Its score adds the two views.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import note
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.consensus.estimation import estimate
from tropcli.methods.prune._search import Judge
from tropcli.methods.subsets import even_sample
from tropcli.prepare.foreign import flatten, tree_set
from tropcli.prepare.genes import GeneTrees
from tropcli.trees.topology import Layout, rooted
from tropcli.trees.treeset import TreeSet

# Each taxon is compared with at most so many others to each side in the consensus: all its nearest,
# and an even spread of the rest. More are slower, and see little more.
_NEAR, _FAR = 20, 36
# What is usual is learnt from between so many genes, and within that from about so many numbers.
_FEWEST_GENES, _MOST_GENES, _NUMBERS = 100, 500, 5_000_000
# The quantile of its ratios that gives a gene's rate. Lower resists long branches, but is noisier.
_RATE_QUANTILE = 0.45
# A fault must be large in itself, also where genes hardly differ. So no usual residual is less than
# this share of the mean path length, or this many branches. Higher misses small faults.
_LEAST_DEVIATION = 0.03, 0.3
# Each pair's usual residual gains this share of a typical one: a pair may be quiet by luck.
_SHRINKAGE = 0.25
# No residual counts for more than so many median ones, so that faults cannot become usual.
_WINSOR = 5
# Rates vary by nature more than places do, so lengths count for less. Higher finds more long tips.
_LENGTH_WEIGHT = 0.6
# Clades of up to so many tips are judged as one. Larger ones that move are the gene's own history.
LARGEST_CLADE = 10


@dataclass(frozen=True, eq=False)
class Norms:
    """Arrays have one row a view: path lengths, then branch counts."""

    consensus: TreeSet
    pairs: tuple[Ints, Ints]
    typical: Floats
    sharpness: Floats
    """One over each pair's usual residual; 0 for a pair that no gene holds."""
    usual: Floats
    """Each taxon's median misfit."""
    view_weights: Floats
    rate_quantile: float

    def judge(self, genes: TreeSet) -> Judge:
        return Judge(genes, self.consensus, *self.pairs)


def learn(reference: GeneTrees) -> Norms:
    """From an even sample of the genes, if they are many."""
    genes = reference.take(even_sample(len(reference), _MOST_GENES)).trees()
    neighbours = estimate(genes, refine=False)
    tree, _ = rooted(genes.names, neighbours)
    consensus = tree_set([flatten(tree)], genes.names)
    pairs = _pairs(Layout(tree))
    n = max(_FEWEST_GENES, _NUMBERS // len(pairs[0]))
    if n < len(genes):
        genes = reference.take(even_sample(len(reference), n)).trees()
    if len(genes) < len(reference):
        note(f"What is usual was learnt from {len(genes):,} of the {len(reference):,} trees.")
    views: Any = np.empty((2, len(genes), len(pairs[0])), np.float32)
    Judge(genes, consensus, *pairs).views(views)
    _match_rates(views[0])
    m = len(genes.names)
    each = [_norm(view, least, pairs, m) for view, least in zip(views, _LEAST_DEVIATION)]
    typical, sharpness, usual = (np.array(arrays, float) for arrays in zip(*each))
    weights = np.array([_LENGTH_WEIGHT * reference.has_lengths, 1])
    return Norms(consensus, pairs, typical, sharpness, usual, weights, _RATE_QUANTILE)


def _pairs(layout: Layout) -> tuple[Ints, Ints]:
    """Taxa at fixed distances round the consensus's drawing order: all pairs, if it is small."""
    m = layout.m
    far = _NEAR + even_sample(max(m // 2 - _NEAR, 0), _FAR)
    gaps = 1 + np.concatenate([np.arange(min(_NEAR, m // 2)), far])
    first, gap = (axis.ravel() for axis in np.meshgrid(np.arange(m), gaps, indexing="ij"))
    once = (2 * gap < m) | (first < gap)
    return layout.order[first[once]], layout.order[(first + gap)[once] % m]


def _match_rates(lengths: Floats) -> None:
    """Bring all genes to one rate, at which the mean path length is about 1. In place."""
    for row in lengths:
        row /= np.nansum(row) / max(np.count_nonzero(~np.isnan(row)), 1) or 1
    typical = coordinate_medians(lengths)
    probes = np.flatnonzero(typical > 0)
    for row in lengths:
        ratios = row[probes] / typical[probes]
        if len(ratios := ratios[ratios > 0]):
            place = int(_RATE_QUANTILE * (len(ratios) - 1))
            row /= np.partition(ratios, place)[place]


def _norm(view: Floats, least: float, pairs: tuple[Ints, Ints], m: int) -> tuple[Floats, ...]:
    """Each pair's median and sharpness, and each taxon's usual misfit. Overwrites the view."""
    typical, held = coordinate_medians(view), ~np.isnan(view)
    seen = held.sum(axis=0)
    sizes = np.abs(np.subtract(view, typical, out=view), out=view)
    medians = coordinate_medians(sizes)
    cap = _WINSOR * (medians + np.nanmedian(medians) + least)
    deviations = np.minimum(sizes, cap).sum(axis=0, where=held) / np.maximum(seen, 1)
    shrinkage = _SHRINKAGE + 1 / np.maximum(seen, 1)
    sharpness = (seen > 0) / (deviations + shrinkage * np.median(deviations[seen > 0]) + least)
    misfits = np.full((len(view), m), np.nan)
    for misfit, row, has in zip(misfits, sizes, held):
        squares = np.where(has, row * sharpness, 0) ** 2
        total, n = (sum(np.bincount(side, x, m) for side in pairs) for x in (squares, has))
        if np.any(n):
            np.sqrt(total / np.maximum(n, 1), out=misfit, where=n > 0)
            misfit -= np.median(misfit[n > 0])
    return np.nan_to_num(typical), sharpness, np.nan_to_num(coordinate_medians(misfits))
