"""How much each branch and each quartet of a gene tree counts toward the species tree.

Short branches are often estimated wrongly, and long terminal paths mislead. So quartets are
weighted as in weighted ASTRAL (Zhang and Mirarab 2022), but by lengths relative to the gene's mean
branch. The weights then need no support values, and do not depend on the unit or the gene's rate.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.species._weighted_quartets import QuartetWeigher
from tropcli.runtime import parallel_map
from tropcli.trees.treeset import TreeSet


@dataclass(frozen=True)
class Settings:
    """The constants of the search. Lengths are in units of the gene's mean branch length."""

    reliability_rate: float = 4
    """A branch of length r has reliability 1 - exp(-rate x r). Higher trusts short ones more."""
    decay_rate: float = 0.2
    """Terminal paths of length r scale a quartet by exp(-rate x r). Higher favours close taxa."""
    no_signal: float = 1e-3
    """A shorter branch has no substitution on it, and is the tree search's arbitrary choice."""
    weak_majority: float = 0.05
    """A majority bipartition whose mean length is below this can be outvoted by longer branches."""
    radius: int = 2
    """How many branches a subtree can cross in one move. More escapes more local optima."""
    promising: float = 0.5
    """A subtree moves on only past branches where it keeps this much weight. Lower is slower."""
    neighbours: int = 8
    """The last step looks at about this many taxa of each subtree in each gene. More are slower."""
    vote_quantile: float = 0.9
    """In the last step, each gene's vote is capped at this quantile of the votes. With no cap, a
    few genes whose outgroups happen to be short would decide the deep branches."""
    nearness: float = 1.4
    """In the last step, a taxon's weight is divided by this for each further branch to it."""


SETTINGS = Settings()
# Sums of weights that differ by less than this proportion differ only through rounding.
ROUNDING = 1e-9


def relative_lengths(genes: TreeSet) -> Floats:
    """Return each branch's length divided by the mean branch length of its unrooted tree."""
    branches = np.diff(genes.offsets) - 1 - genes.has_bifurcating_root
    means = np.add.reduceat(genes.lengths, genes.offsets[:-1]) / branches
    return genes.lengths / np.where(means > 0, means, 1)[genes.tree_of_node]


def reliabilities(genes: TreeSet, unrooted: bool = False) -> Floats:
    """Return, for each branch, a value from 0 to 1 for how far it can be trusted.

    With `unrooted`, both branches at a bifurcating root get the value of the two together.
    """
    lengths = relative_lengths(genes)
    if unrooted:
        lengths = replace(genes, lengths=lengths).unrooted_lengths()
    return np.where(
        lengths < SETTINGS.no_signal, 0, -np.expm1(-SETTINGS.reliability_rate * lengths)
    )


class Queries(NamedTuple):
    """Sets of four groups of taxa, in the form that `QuartetWeigher.weigh` describes."""

    starts: Ints
    taxa: Any
    weights: Floats
    open_ended: Any

    @classmethod
    def of(cls, sets: Iterable[Sequence[Ints]], m: int, weights: Floats | None = None) -> "Queries":
        """Pack sets of four groups, whose taxa have these `weights` in the same order, or else 1.

        Where unweighted groups cover all m taxa, the largest is not listed.
        """
        groups, open_ended = [], []
        for four in sets:
            sizes = list(map(len, four))
            open_ended.append(weights is None and sum(sizes) == m)
            # An exclusive or of the groups' numbers keeps which resolution is which.
            turn = sizes.index(max(sizes)) ^ 3 if open_ended[-1] else 0
            groups += [four[turn], four[turn ^ 1], four[turn ^ 2]]
            groups.append(np.empty(0, np.intc) if open_ended[-1] else four[3])
        taxa = np.concatenate([np.empty(0, np.intc), *groups], dtype=np.intc, casting="same_kind")
        starts = np.cumsum([0, *map(len, groups)])
        weights = np.ones(len(taxa)) if weights is None else weights
        return cls(starts, taxa, weights, np.array(open_ended, np.uint8))


def weigh_quartets(
    genes: TreeSet, sets: Iterable[Sequence[Ints]], weighted: bool, weights: Floats | None = None
) -> Iterator[tuple[TreeSet, Floats]]:
    """Weigh AB|CD, AC|BD and AD|BC in each gene, for each set of four groups A, B, C and D.

    Args:
        genes: The gene trees.
        sets: The sets of four groups of taxa.
        weighted: Whether to weigh quartets by their branch lengths. If not, each counts 1.
        weights: The weights of the taxa, in the order of `sets`. By default each counts 1.

    Yields:
        Each block of the genes, with the array that `QuartetWeigher.weigh` gives for it.
    """
    queries = Queries.of(sets, len(genes.names), weights)
    if not len(queries.open_ended):
        return

    def weigh(part: TreeSet) -> tuple[TreeSet, Floats]:
        trust = decays = np.ones(len(part.lengths))
        if weighted:
            trust = reliabilities(part)
            decays = np.exp(-SETTINGS.decay_rate * relative_lengths(part))
        return part, QuartetWeigher(part, trust, decays).weigh(*queries)

    yield from parallel_map(weigh, genes.parts(), "Weighing quartets")


def without_substitutions(genes: TreeSet) -> Bools:
    """Mark the internal branches that are too short to have a substitution on them.

    A tree search resolves such a branch by a rule, which can favour one side in every gene.
    """
    empty = np.concatenate([reliabilities(part, unrooted=True) == 0 for part in genes.parts()])
    return empty & (genes.tips < 0) & (genes.parents >= 0)
