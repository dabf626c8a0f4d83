"""The rules that turn the evidence about two sets into `differ`, `agree` or `undecided`."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, TypeAlias

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import quoted
from tropcli.methods.compare.frequencies import LEAST_FREQUENCY
from tropcli.methods.compare.samples import Sample
from tropcli.stats.corrections import LEVEL, critical_z

Verdict: TypeAlias = Literal["differ", "agree", "undecided"]

# The usual minimum for an effective sample size, and the largest ASDSF that MrBayes accepts.
_ENOUGH_ESS, _ACCEPTABLE_ASDSF = 100, 0.05
# PhyloBayes calls these largest differences in a bipartition's frequency good and acceptable.
_GOOD_GAP, _ACCEPTABLE_GAP = 0.1, 0.3
# Sets of genes agree only if they rule out a difference of this size in any bipartition.
_GENE_MARGIN = 0.2
# The error rate of evidence that overrules other evidence.
STRICT_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class Contrast:
    """Two sets, and the bipartitions that are common in either. Matrices have a column a set."""

    samples: tuple[Sample, Sample]
    frequencies: Floats
    sizes: Floats
    """The number of trees behind each frequency."""
    asdsf: float
    n_pairs: int
    """How many pairs of sets are being compared in all."""

    @property
    def gaps(self) -> Floats:
        """The absolute difference in each bipartition's frequency."""
        return np.abs(self.frequencies[:, 0] - self.frequencies[:, 1]).round(12)

    def is_gross(self) -> bool:
        """Say whether a bipartition differs by more than is acceptable, and not by chance.

        Chance is judged by the number of trees, not the ESS: poor mixing does not excuse a run.
        """
        limit = _GOOD_GAP if self.samples[0].design.independent else _ACCEPTABLE_GAP
        return self._exceeds(limit, self.sizes, STRICT_LEVEL)

    def obstacle(self) -> str | None:
        """Return the first reason why the sets cannot be said to agree, or None if they can."""
        if self.samples[0].design.independent:
            return self._obstacle_for_genes()
        if self._are_copies:
            return f"{self._names} are the same run twice, which is no evidence of convergence"
        for sample, frequencies in zip(self.samples, self.frequencies.T):
            if reason := _poor_mixing(sample, frequencies):
                return reason
        if self.asdsf > _ACCEPTABLE_ASDSF:
            return (
                f"{self._names} have an ASDSF of {self.asdsf:.3f}, and agreement needs at most "
                f"{_ACCEPTABLE_ASDSF}. Sample more trees"
            )
        effective = np.array([sample.topological_ess or sample.ess for sample in self.samples])
        largest = self.gaps.max(initial=0)
        if largest > _ACCEPTABLE_GAP or self._exceeds(_GOOD_GAP, effective[None], LEVEL):
            return (
                f"a split's frequency differs by {largest:.2f} between {self._names}, which is "
                "too much for their effective sample sizes. Sample more trees"
            )
        return None

    @property
    def _are_copies(self) -> bool:
        first, second = self.samples
        return bool(np.ptp(first.trace)) and np.array_equal(first.trace, second.trace)

    @property
    def _names(self) -> str:
        return " and ".join(quoted(sample.name) for sample in self.samples)

    def _obstacle_for_genes(self) -> str | None:
        """Require equivalence: each difference's 95% upper confidence bound is within a margin."""
        smaller = min(self.samples, key=lambda sample: sample.ess)
        if smaller.ess < _ENOUGH_ESS:
            return (
                f"no difference was found, but {quoted(smaller.name)} has only {smaller.ess:.0f} "
                f"genes, and showing agreement takes at least {_ENOUGH_ESS}"
            )
        if not len(self.gaps):
            return f"no split is common enough in {self._names} to show that they agree"
        adjusted = (self.frequencies * self.sizes + 1) / (self.sizes + 2)  # Agresti and Caffo's
        errors = np.sqrt((adjusted * (1 - adjusted) / (self.sizes + 2)).sum(axis=1))
        bound = (self.gaps + NormalDist().inv_cdf(1 - LEVEL) * errors).max()
        if bound > _GENE_MARGIN:
            return (
                f"no difference was found, but a split's frequency could differ by {bound:.2f} "
                f"between {self._names}. Showing agreement, to within {_GENE_MARGIN}, takes more "
                "genes"
            )
        return None

    def _exceeds(self, limit: float, sizes: Floats, level: float) -> bool:
        """Say whether any difference above `limit` is significant, in samples of these sizes.

        The test is that of two proportions, with Yates's and Bonferroni's corrections.
        """
        gaps = self.gaps
        if not (gaps > limit).any():
            return False
        pooled = np.clip((self.frequencies * sizes).sum(axis=1) / sizes.sum(axis=1), 0, 1)
        spread = (1 / sizes).sum(axis=1)
        critical = critical_z(len(gaps) * self.n_pairs, level)
        by_chance = spread / 2 + critical * np.sqrt(pooled * (1 - pooled) * spread)
        return bool((gaps > np.maximum(limit, by_chance)).any())


def overall(verdicts: list[Verdict]) -> Verdict:
    """The sets differ if any two do, and agree only if every two do."""
    if "differ" in verdicts:
        return "differ"
    return "undecided" if "undecided" in verdicts else "agree"


def _poor_mixing(sample: Sample, frequencies: Floats) -> str | None:
    """Return why one run is no evidence of convergence, or None if it mixes well enough."""
    name = quoted(sample.name)
    if sample.design.weighted:
        return f"{name} has weighted trees, which do not show how a run mixed. Give its samples"
    if sample.stuck:
        return f"{name} never moves, so it is no evidence of convergence"
    sizes = {"an effective sample size": sample.ess}
    # Where every bipartition is nearly certain or nearly absent, there is nothing to mix between.
    uncertain = np.minimum(frequencies, 1 - frequencies).max(initial=0) >= LEAST_FREQUENCY
    if uncertain and sample.topological_ess is not None:
        sizes["a topological effective sample size"] = sample.topological_ess
    what = min(sizes, key=sizes.__getitem__)
    if sizes[what] < _ENOUGH_ESS:
        return (
            f"the sets hold too few independent trees to tell. {name} has {what} of "
            f"{int(sizes[what])}, and agreement needs {_ENOUGH_ESS}. Sample more trees"
        )
    return None
