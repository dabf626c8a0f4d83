"""Imputes the taxa that a tree lacks, by placing them where the other trees have them."""

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import note
from tropcli.geometry.medians import BAND, coordinate_medians
from tropcli.prepare._impute import Attacher
from tropcli.prepare.scaling import remove_compact_rates, remove_rates
from tropcli.records.recipe import Guide
from tropcli.runtime import blocks, parallel_map
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.ultrametric import pair_count, pair_taxa, taxa_present

# If the vectors would have more elements than this, the guide tree is built from a systematic
# sample of the trees. Using more trees is slower and gives nearly the same medians.
_MOST_ELEMENTS = 50_000_000
# The sample has at least this many trees, and is extended until each taxon occurs this many times.
_FEWEST_TREES, _FEWEST_OCCURRENCES = 60, 5


def complete(guide: Guide, vectors: Floats, scale: str) -> None:
    """Impute the missing distances of scaled rows in place, and scale those rows again."""
    partial = np.flatnonzero(np.isnan(vectors).any(axis=1))
    if not len(partial):
        return
    rows = vectors[partial]
    present = taxa_present(rows)
    Attacher(guide.heights, guide.medians, present.shape[1]).fill_vectors(
        rows, present.view(np.uint8)
    )
    remove_rates(rows, scale)
    vectors[partial] = rows


def complete_compact(guide: Guide, compact: CompactTrees, scale: str) -> None:
    """Do the same as `complete` for trees in the compact form."""
    partial = np.flatnonzero(np.isinf(compact.gaps[:, -1]))
    if len(partial):
        some = compact[partial]
        Attacher(guide.heights, guide.medians, some.m).fill_compact(some.order, some.gaps)
        remove_compact_rates(some, scale)
        compact.order[partial], compact.gaps[partial] = some.order, some.gaps


def guide_sample(present: Bools) -> Ints:
    """Choose the trees for the guide, given a trees-by-taxa matrix of presence."""
    n, m = present.shape
    most = max(_FEWEST_TREES, _MOST_ELEMENTS // pair_count(m))
    if n <= most:
        return np.arange(n)
    rows = systematic_sample(n, most)
    for taxon in np.flatnonzero(present[rows].sum(axis=0) < _FEWEST_OCCURRENCES):
        rows = np.union1d(rows, np.flatnonzero(present[:, taxon])[:_FEWEST_OCCURRENCES])
    note(f"The guide for missing taxa was made from {len(rows):,} of the {n:,} trees.")
    return rows


def pair_medians(observed: Floats | CompactTrees) -> Floats:
    """Return each pair's median distance in the trees that contain both taxa, or else infinity."""
    if not isinstance(observed, CompactTrees):
        return np.nan_to_num(coordinate_medians(observed), nan=np.inf)

    def medians(band: slice) -> Floats:
        pairs = pair_taxa(np.arange(band.start, band.stop), observed.m)
        block = observed.at(np.arange(len(observed)), *pairs)
        block[np.isinf(block)] = np.nan
        return np.nan_to_num(coordinate_medians(block), nan=np.inf)

    bands = blocks(observed.shape[1], len(observed), BAND)
    return np.concatenate(list(parallel_map(medians, bands, "Building the guide tree")))
