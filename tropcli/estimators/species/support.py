"""Quartet support for the branches of a species tree, under the multispecies coalescent.

The statistics are those of Sayyari and Mirarab (2016, 2018), as ASTRAL-III computes them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.species.weights import weigh_quartets, without_substitutions
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet

# The birth rate of the Yule prior on branch lengths. This value makes the prior on q1 flat.
_YULE_RATE = 0.5
# The chi-squared test for a polytomy needs more than 5 genes expected for each resolution.
_TOO_FEW_FOR_TEST = 15
# Beside a polytomy with more subtrees than this, only neighbouring subtrees are paired.
_ALL_PAIRS = 6
# Support is counted a second time, without the branches that have no substitutions, only if they
# exceed this proportion of the internal branches. A lower value costs time on more sets.
_RARE = 0.005

Run = tuple[int, int]


@dataclass(frozen=True, eq=False)
class QuartetSupport:
    """The genes' votes, with one row for each of a tree's clades. A row is NaN for no branch."""

    votes: Floats
    """For the branch, for its commoner alternative and for its rarer one."""
    alternatives: list[tuple[Ints, Ints] | None]
    """The taxa of the clades that those alternatives make. None beside a polytomy."""

    def take(self, rows: Ints) -> "QuartetSupport":
        """Select some of the clades."""
        return QuartetSupport(self.votes[rows], [self.alternatives[row] for row in rows.tolist()])

    @property
    def genes(self) -> Floats:
        """The number of genes that voted, or NaN if none did."""
        total = self.votes.sum(axis=1)
        return np.where(total > 0, total, np.nan)

    @property
    def frequencies(self) -> Floats:
        """The quartet frequencies q1, q2 and q3."""
        return self.votes / self.genes[:, None]

    @property
    def local_posterior(self) -> Floats:
        """The probability that the branch is right, given that the four subtrees around it are."""
        from scipy.special import betainc, betaln, softmax

        a, b = self.votes + 1, self.genes[:, None] - self.votes + 2 * _YULE_RATE
        with np.errstate(divide="ignore"):
            logs = self.votes * math.log(2) + betaln(a, b) + np.log(betainc(b, a, 2 / 3))
        return np.asarray(softmax(logs, axis=1)[:, 0])

    @property
    def coalescent_length(self) -> Floats:
        """The maximum a posteriori length of the branch, in coalescent units."""
        q1 = self.votes[:, 0] / (self.genes + 2 * _YULE_RATE)
        return np.maximum(0, -np.log(1.5 * (1 - q1)))

    @property
    def polytomy_p(self) -> Floats:
        """The p-value of the hypothesis that all three resolutions are equally frequent."""
        expected = np.where(self.genes > _TOO_FEW_FOR_TEST + 1e-9, self.genes / 3, np.nan)
        return np.exp(-((self.votes - expected[:, None]) ** 2).sum(axis=1) / expected / 2)

    @property
    def asymmetry_p(self) -> Floats:
        """The p-value of the hypothesis that the two alternatives are equally frequent."""
        return self._equality_p(self.votes[:, 1:])

    @property
    def minor_asymmetry_p(self) -> Floats:
        """The same for the two rarest resolutions, which is valid even if the branch is wrong."""
        return self._equality_p(-np.sort(-self.votes)[:, 1:])

    def _equality_p(self, pairs: Floats) -> Floats:
        """Test each branch's greater and lesser vote by chi-squared, on one degree of freedom."""
        return np.array(
            [
                math.erfc((more - less) / math.sqrt(2 * (more + less)))
                if clades is not None and more > 0
                else math.nan
                for (more, less), clades in zip(pairs.tolist(), self.alternatives)
            ]
        )


def firm_support(genes: TreeSet, tree: Tree, loci: Floats) -> QuartetSupport | None:
    """Count the votes again without the branches that have no substitution, if those are common."""
    arbitrary = without_substitutions(genes)
    if arbitrary.sum() <= _RARE * ((genes.tips < 0).sum() - len(genes)):
        return None
    return quartet_support(genes.contracted(arbitrary), tree, loci)


def quartet_support(genes: TreeSet, tree: Tree, loci: Floats | None = None) -> QuartetSupport:
    """Give each gene one vote at each branch, divided as its resolved quartets are.

    Beside a polytomy, the votes are the mean over the choices of two subtrees at each end.
    Where several trees share the weight of one gene, `loci` has the weights of the genes.
    """
    layout = Layout(tree)
    choices = [list(_fours_around(layout, node)) for node in layout.branches]
    sets = [[layout.taxa_in(run) for run in four] for fours in choices for four in fours]

    found = np.zeros((len(sets), 3))
    for part, each in weigh_quartets(genes, sets, weighted=False):
        resolved = each[..., :3].sum(axis=2, keepdims=True)
        found += np.einsum("g,gqr->qr", part.weights, each[..., :3] / np.maximum(resolved, 1))
    # Weighted genes count as their effective number, so that large weights do not inflate support.
    loci = genes.weights if loci is None else loci
    found *= loci.sum() / (loci**2).sum()
    votes = np.full((layout.root + 1 - layout.m, 3), np.nan)
    alternatives: list[tuple[Ints, Ints] | None] = [None] * len(votes)
    first, ranks = 0, genes.taxon_ranks()

    def size(taxa: Ints) -> tuple[int, float]:
        return len(taxa), float(ranks[taxa].sum())

    for node, fours in zip(layout.branches, choices):
        own, first = found[first : first + len(fours)], first + len(fours)
        votes[node - layout.m] = np.column_stack([own[:, 0], -np.sort(-own[:, 1:])]).mean(axis=0)
        if len(fours) == 1:
            a, b, c, d = sets[first - 1]
            # At a bifurcating root, either far subtree could be called the sister.
            if layout.root_partner(node) is not None and size(d) < size(c):
                a, b, c = b, a, d
            in_order = (-own[0, 1].round(9), size(a)) <= (-own[0, 2].round(9), size(b))
            clades = np.append(a, c), np.append(b, c)
            alternatives[node - layout.m] = clades if in_order else clades[::-1]
    return QuartetSupport(votes, alternatives)


def _fours_around(layout: Layout, node: int) -> Iterator[list[Run]]:
    """Yield each choice of two subtrees below the branch above a node, and two beyond it."""
    around, below = layout.around(node), len(layout.tree.children[node])
    for near, far in product(_pairs(around[:below]), _pairs(around[below:])):
        yield [*near, *far]


def _pairs(subtrees: list[Run]) -> list[tuple[Run, Run]]:
    if len(subtrees) <= _ALL_PAIRS:
        return list(combinations(subtrees, 2))
    return list(zip(subtrees, [*subtrees[1:], subtrees[0]]))
