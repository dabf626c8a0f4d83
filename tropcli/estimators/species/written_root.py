"""Recognises a root that the user gave to all the gene trees."""

import numpy as np

from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.splits import below, split_hash, taxa_below, taxon_keys

# Fewer trees than this could be written with the same root by chance.
_FEWEST_TREES = 3
# More trees than this would take longer to check, and give the same answer.
_MOST_TREES = 500
# This proportion of the trees must agree. In the rest, the outgroup may not be monophyletic.
_AGREEMENT = 0.9


def share_a_root(inferred: InferredTrees) -> bool:
    """Say whether the genes were written with one and the same bifurcating root.

    Some programs write every unrooted tree with its first taxon at the root, and no length on the
    other side. So a root beside a single tip counts only if both its branches have a length.
    """
    genes = inferred.take(systematic_sample(len(inferred), _MOST_TREES)).trees()
    if not genes.has_bifurcating_root.all():
        return False
    m, roots, at_root = len(genes.names), genes.offsets[:-1], genes.at_bifurcating_root
    beside_tip = (genes.tips[at_root] >= 0).reshape(-1, 2).any(axis=1)
    measured = (genes.lengths[at_root] > 0).reshape(-1, 2).all(axis=1) & inferred.has_lengths
    if (beside_tip & ~measured).mean() > 0.5:
        return False
    present = genes.present
    fullest = int(present.sum(axis=1).argmax())
    side = np.isin(np.arange(m), taxa_below(genes, fullest, roots[fullest] + 1))
    keys = taxon_keys(m) * present[fullest]
    sums = below(genes, keys)
    wanted = below(genes, keys * side)[roots]
    comparable = (wanted != 0) & (wanted != sums[roots])
    same = split_hash(sums[roots + 1], sums[roots]) == split_hash(wanted, sums[roots])
    enough = max(_FEWEST_TREES, len(genes) / 2, _AGREEMENT * comparable.sum())
    return bool((same & comparable).sum() >= enough)
