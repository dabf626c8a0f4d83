"""Tests whether one discordant quartet is more frequent than its mirror image.

Take two nodes of the species tree, with the subtrees A and S at one and B and T at the other. Under
the multispecies coalescent, a lineage of A and one of S are exchangeable above their node. So AB|ST
and AT|SB are equally frequent, whatever the population sizes and whichever taxa a gene lacks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.species.weights import weigh_quartets
from tropcli.stats.two_samples import signed_root
from tropcli.trees.treeset import TreeSet

# A relationship's genes must outnumber its mirror image's by this many standard errors.
CLEAR_EXCESS = 2


class Votes(NamedTuple):
    """The outcome of some contrasts, with one array element a contrast."""

    statistic: Floats
    """The signed root of the likelihood ratio, which is standard normal under the null."""
    excess: Floats
    """The proportion of the decisive genes that have AB|ST, less the proportion with AT|SB."""


def vote(genes: TreeSet, groups: Sequence[Sequence[Ints]], block: int = 1) -> Votes:
    """Test each four groups A, S, B, T. A gene's one vote is divided as its quartets are.

    Dividing votes only lowers their variance, so the binomial test is conservative. With linked
    trees, each `block` of neighbours has one vote between them.
    """
    totals = np.zeros((3, len(groups)))
    for _, found in weigh_quartets(genes, groups, weighted=False):
        possible = np.where(found[..., 3] > 0, found[..., 3], 1)
        totals[:2] += (found[..., 1:3] / possible[..., None]).sum(axis=0).T
        totals[2] += (found[..., 3] > 0).sum(axis=0)
    first, mirror, decisive = totals
    return Votes(
        signed_root(first / block, mirror / block), (first - mirror) / np.maximum(decisive, 1)
    )
