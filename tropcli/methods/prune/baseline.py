"""The baseline against which `prune` scores each tip and clade of a gene tree.

A clade gets two scores, and `_search.pyx` computes them. docs/methods/prune.md has the equations.

The score for being misplaced rests on two distances for each pair of taxa: the patristic distance
at a common rate, and the internode distance minus that in the consensus restricted to the same
taxa. Both are standardised as `estimators/residuals.py` describes.

The score for being long compares the clade's stem with the diameter of the rest of the tree. Where
a whole clade is fast or slow, its branches lengthen or shorten together and none stands out.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import note
from tropcli.estimators.residuals import (
    RateModel,
    ResidualModel,
    center_rows,
    divide_by_rates,
    mean_rates,
    scales_winsorising_values,
)
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.geometry.medians import coordinate_medians
from tropcli.methods.prune._search import Judge
from tropcli.runtime import SMALL_BLOCK, blocks
from tropcli.stats.subsamples import affordable_rows, systematic_sample
from tropcli.trees.topology import Layout, Unrooted, rooted
from tropcli.trees.treeset import TreeSet


@dataclass(frozen=True)
class Settings:
    """The tuning constants of `prune`."""

    near_taxa: int = 20
    """Each taxon is paired with this many neighbours on each side in the consensus's leaf order.
    More are slower, and detect little more."""
    far_taxa: int = 36
    """It is also paired with a systematic sample of this many others on each side, with the same
    trade-off."""
    min_trees: int = 100
    """The baseline is learnt from at least this many trees, if there are enough. Fewer are faster
    with many taxa, but give noisier scales."""
    max_trees: int = 500
    """It is learnt from at most this many trees. More are slower, and hardly more precise."""
    max_elements: int = 5_000_000
    """Between those limits, trees x pairs is about this large. More take more time and memory."""
    rate_quantile: float = 0.45
    """The quantile of a tree's ratios to the median distances that gives its rate. A lower value
    resists long branches better, but is noisier."""
    scale_offsets: tuple[float, float] = (0.03, 0.3)
    """Added to each pair's scales, as a proportion of the mean patristic distance and in branches,
    so that an error must be large even where trees hardly differ. Higher values miss small ones."""
    shrinkage: float = 0.25
    """Each pair's scale gains this proportion of the median scale. A lower value is more sensitive
    in pairs that vary little, including those that do so by chance."""
    winsor_limit: float = 5
    """Residuals are capped at this multiple of their median when scales are learnt. A lower value
    keeps frequent errors out of the scales, but understates natural variation."""
    length_weight: float = 0.6
    """The weight of patristic relative to internode distances in the score for being misplaced. A
    higher value finds shorter moves, and takes more changes of rate for moves."""
    rate_shift: float = 1.5
    """Paths that differ from their expected length by this factor on average count only beyond
    their neighbours'. A higher value takes more shifts of rate for moves."""
    short_proportion: float = 0.25
    """A move makes some paths too short, and a long branch makes none. Patristic distances count in
    full if this proportion of their squared residuals is negative. Higher finds fewer transfers."""
    length_limit: float = 3
    """Otherwise they add at most this multiple of what internode distances give. A higher value
    finds shorter moves, and calls more long tips misplaced."""
    stem_scale: float = 0.125
    """The excess length of a stem that scores 1, in diameters of its tree. A lower value finds
    smaller extensions, and removes more correct tips."""
    own_scale: float = 0.45
    """That excess is at least this proportion of the stem's expected length. A higher value
    spares more naturally long tips, and misses more errors in them."""
    stem_spread: float = 2
    """It is also at least this multiple of the median absolute deviation of the taxon's relative
    stem. A higher value spares more variable taxa, and misses more errors in them."""
    central_discount: float = 4
    """How much more excess length is needed in a tip that joins its tree nearer to the centre than
    it normally does, as a deep coalescence would. A higher value also spares some real errors."""


SETTINGS = Settings()


@dataclass(frozen=True, eq=False)
class Baseline:
    """What the search needs. Arrays have a row for patristic, then for internode distances."""

    topology: Unrooted
    consensus: TreeSet
    pairs: tuple[Ints, Ints]
    medians: Floats
    """Each pair's median distance."""
    inverse_scales: Floats
    """The reciprocal of each pair's scale, or 0 for a pair that no tree contains."""
    taxon_baselines: Floats
    """Each taxon's median residual, measured from the median tip of each tree."""
    stems: Floats
    """Each taxon's median terminal branch, relative to the diameter of the rest of its tree."""
    stem_scales: Floats
    """The excess relative stem that scores 1: first for a clade, and then for each taxon."""
    centralities: Floats
    """Each taxon's median centrality, which is 1 where all other tips are equally far."""
    median_rate: float
    has_lengths: bool
    settings: Settings

    def judge(self, genes: TreeSet) -> Judge:
        """Return a searcher for these trees. Each thread needs its own."""
        return Judge(genes, self.consensus, *self.pairs)


def learn(species: SpeciesTree) -> Baseline:
    """Learn the baseline from the reference, or from a systematic sample of a large one."""
    reference = species.genes
    neighbours = species.approximate(SETTINGS.max_trees)
    tree, _ = rooted(reference.taxa, neighbours)
    consensus = TreeSet.of_tree(tree)
    pairs = _pairs(Layout(tree))
    n = affordable_rows(
        len(pairs[0]), SETTINGS.min_trees, SETTINGS.max_trees, SETTINGS.max_elements
    )
    if n < len(reference):
        note(f"The baseline was learnt from {n:,} of the {len(reference):,} trees.")
    genes = reference.take(systematic_sample(len(reference), n)).copy_views().trees
    genes = genes.select(systematic_sample(len(genes), n))
    distances: Any = np.full((2, len(genes), len(pairs[0])), np.nan, np.float32)
    stems, centralities = np.full((2, len(genes), len(genes.names)), np.nan)
    Judge(genes, consensus, *pairs).measure(distances, stems, centralities)
    median_rate = _match_rates(distances[0])
    models = [
        _fit(values, offset, pairs, len(genes.names))
        for values, offset in zip(distances, SETTINGS.scale_offsets)
    ]
    median_stems = np.nan_to_num(coordinate_medians(stems))
    deviations = coordinate_medians(np.abs(stems - median_stems))
    return Baseline(
        neighbours,
        consensus,
        pairs,
        medians=np.array([model.medians for model in models], float),
        inverse_scales=np.array([1 / model.scales for model in models]),
        taxon_baselines=np.array([model.baselines for model in models]),
        stems=median_stems,
        stem_scales=np.fmax(np.append(0, SETTINGS.stem_spread * deviations), SETTINGS.stem_scale),
        centralities=np.nan_to_num(coordinate_medians(centralities)),
        median_rate=median_rate,
        has_lengths=reference.has_lengths,
        settings=SETTINGS,
    )


def _pairs(layout: Layout) -> tuple[Ints, Ints]:
    """Pair taxa at fixed gaps around the consensus's leaf order. A small tree gets all pairs."""
    m, near = layout.m, SETTINGS.near_taxa
    far = near + systematic_sample(max(m // 2 - near, 0), SETTINGS.far_taxa)
    gaps = 1 + np.concatenate([np.arange(min(near, m // 2)), far])
    first, gap = (axis.ravel() for axis in np.meshgrid(np.arange(m), gaps, indexing="ij"))
    once = (2 * gap < m) | (first < gap)
    return layout.order[first[once]], layout.order[(first + gap)[once] % m]


def _match_rates(lengths: Floats) -> float:
    """Bring all trees to a common rate in place, and return their median rate.

    At the common rate, the mean distance is about 1.
    """
    parts = blocks(len(lengths), lengths.shape[1], SMALL_BLOCK)
    rates = np.concatenate([mean_rates(lengths[part]) for part in parts])
    divide_by_rates(lengths, rates, out=lengths)
    model = RateModel.fit(lengths, SETTINGS.rate_quantile)
    factors = np.concatenate([model.rates(lengths[part], skip_zeros=True) for part in parts])
    divide_by_rates(lengths, factors, out=lengths)
    return float(np.nan_to_num(coordinate_medians(rates * factors)).item())


def _fit(values: Floats, offset: float, pairs: tuple[Ints, Ints], m: int) -> ResidualModel:
    """Fit the model of one distance type on `m` taxa. Overwrites `values`."""
    model, _ = ResidualModel.fit(
        values,
        lambda r: scales_winsorising_values(r, SETTINGS.winsor_limit, SETTINGS.shrinkage, offset),
        partial(_taxon_means, pairs, m),
        center_taxa=center_rows,
        # The search multiplies by reciprocals, which rounds differently from dividing.
        standardize=lambda residuals, scales: residuals * (1 / scales),
    )
    return model


def _taxon_means(pairs: tuple[Ints, Ints], m: int, values: Floats) -> Floats:
    """Average each row over each taxon's pairs, ignoring NaN. A taxon with none gets NaN."""
    means = np.full((len(values), m), np.nan)
    for mean, row, present in zip(means, values, ~np.isnan(values)):
        terms = np.where(present, row, 0), present
        totals, counts = (sum(np.bincount(side, x, m) for side in pairs) for x in terms)
        np.divide(totals, counts, out=mean, where=counts > 0)
    return means
