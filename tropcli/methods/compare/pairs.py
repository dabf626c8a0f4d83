"""The tests and the verdict for every pair of sets."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import quoted
from tropcli.estimators.energy import EnergyTest
from tropcli.memory import require_memory
from tropcli.methods.compare.frequencies import FEWER_SETS, split_frequencies
from tropcli.methods.compare.samples import Sample
from tropcli.methods.compare.separation import nearest_set_auc
from tropcli.methods.compare.verdict import STRICT_LEVEL, Contrast, Verdict, overall
from tropcli.runtime import track
from tropcli.stats.corrections import holm, level_of_each
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.metric import distance_matrix

# The tests use about this many trees in all, but at least this many of each set.
_TESTED_IN_ALL, _FEWEST_TESTED = 4000, 100
# Tree lengths that differ by less than this factor change no conclusion.
_NOTABLE_RATIO = 1.05
# With fewer trees than this in a set, lengths can lie far apart by chance.
_FEWEST_APART = 10
# A pair's results take about this many bytes, with its row of the table.
_PAIR_BYTES = 1000


class Pairs:
    """Judges each pair of samples. Every list has an entry for each of `indices`."""

    def __init__(self, samples: Sequence[Sample], scaled: bool, seed: int) -> None:
        n_pairs = math.comb(len(samples), 2)
        require_memory(_PAIR_BYTES * n_pairs, f"comparing {n_pairs:,} pairs of sets", FEWER_SETS)
        self.samples = samples
        self.indices = list(combinations(range(len(samples)), 2))
        self.frequencies = split_frequencies([s.species for s in samples], samples[0].by_clades)
        self.most_tested = max(_TESTED_IN_ALL // len(samples), _FEWEST_TESTED)
        self.tested = [
            s.series[systematic_sample(len(s.series), self.most_tested)] for s in samples
        ]
        self.asdsf = [self.frequencies.asdsf(pair) for pair in self.indices]
        self.p_values: list[float] = []
        self.nearest_set_aucs: list[float] = []
        self.verdicts: list[Verdict] = []
        self.doubts: list[str] = []
        """Why each undecided pair is undecided."""
        self.hidden_lengths: str | None = None
        """A sentence on the two sets that differ most in a tree length which scaling removed."""
        independent = not any(sample.design.is_chain for sample in samples)
        self._test = EnergyTest(seed, level_of_each(n_pairs), independent)
        self._measure()
        self._judge()
        if scaled:
            self._check_lengths(EnergyTest(seed, level_of_each(len(samples) ** 2), independent))

    @property
    def verdict(self) -> Verdict:
        """The verdict on all the sets together."""
        return overall(self.verdicts)

    def _measure(self) -> None:
        """Run the energy test on the tropical distances of each pair."""
        points = [sample.points[rows] for sample, rows in zip(self.samples, self.tested)]
        within = [distance_matrix(own) for own in points]
        times = [s.design.autocorrelation_time(d) for s, d in zip(self.samples, within)]
        for i, k in track(self.indices, "Comparing sets", len(self.indices)):
            between = distance_matrix(points[i], points[k])
            distances = np.block([[within[i], between], [between.T, within[k]]])
            self.p_values.append(self._test(distances, len(between), (times[i], times[k])).p_value)
            self.nearest_set_aucs.append(nearest_set_auc(distances, len(between)))

    def _judge(self) -> None:
        """Combine each test with the evidence of the bipartitions and of the runs' mixing."""
        # Converged runs fail the test at its nominal rate, so it needs more to overrule the rest.
        strict = max(level_of_each(len(self.indices), STRICT_LEVEL), self._test.smallest_p)
        evidence = zip(self.indices, self.asdsf, self.p_values, holm(self.p_values))
        for (i, k), asdsf, p_value, significant in track(
            evidence, "Comparing splits", len(self.indices)
        ):
            a, b = self.samples[i], self.samples[k]
            frequencies, sizes = self.frequencies.common([i, k])
            sizes = sizes * self._trees_per_weight[[i, k]]
            contrast = Contrast((a, b), frequencies, sizes, asdsf, len(self.indices))
            if contrast.is_gross() or (significant and (a.design.independent or p_value <= strict)):
                self.verdicts.append("differ")
            elif obstacle := contrast.obstacle():
                self.verdicts.append("differ" if significant else "undecided")
                self.doubts += [] if significant else [obstacle]
            elif significant:
                self.verdicts.append("undecided")
                self.doubts.append(
                    f"{quoted(a.name)} and {quoted(b.name)} meet the criteria of convergence, but "
                    f"the test hints at a difference (p = {p_value:.2g}). Sample more trees"
                )
            else:
                self.verdicts.append("agree")

    @cached_property
    def _trees_per_weight(self) -> Floats:
        return np.array([len(s.series) / s.design.weights.sum() for s in self.samples])

    def _check_lengths(self, test: EnergyTest) -> None:
        """Test the total lengths of the trees. Sets that differ in them cannot agree.

        A set that lacks taxa is shorter for that reason, so it is left out.
        """
        logs = [sample.log_lengths[rows] for sample, rows in zip(self.samples, self.tested)]
        times = [
            sample.design.autocorrelation_time(np.abs(own[:, None] - own))
            for sample, own in zip(self.samples, logs)
        ]
        complete = [sample.species.gene_trees.complete for sample in self.samples]
        gaps = np.array([abs(logs[i].mean() - logs[k].mean()) for i, k in self.indices])
        for pair in track(np.argsort(-gaps, kind="stable"), "Comparing lengths", len(gaps)):
            if gaps[pair] < np.log(_NOTABLE_RATIO):
                break
            i, k = self.indices[pair]
            agree = self.verdicts[pair] == "agree"
            if not (complete[i] and complete[k]) or (self.hidden_lengths and not agree):
                continue
            both = np.append(logs[i], logs[k]).round(9)
            if not _far_apart(logs[i], logs[k]) and not test.rejects(
                np.abs(both[:, None] - both), len(logs[i]), (times[i], times[k])
            ):
                continue
            names = f"{quoted(self.samples[i].name)} and {quoted(self.samples[k].name)}"
            self.hidden_lengths = self.hidden_lengths or (
                f"the lengths of whole trees differ between {names}, by a factor of "
                f"{np.exp(min(gaps[pair], 700)):.2f}. Scaling hid that from the test; "
                "--scale none keeps it"
            )
            if agree:
                self.verdicts[pair] = "undecided"
                self.doubts.append(f"the trees of {names} agree in shape, but not in length")


def _far_apart(first: Floats, second: Floats) -> bool:
    """Say whether two samples hardly overlap, which a test with few blocks cannot establish."""
    apart = abs(first.mean() - second.mean()) > 2 * (first.std() + second.std())
    return bool(apart) and min(len(first), len(second)) >= _FEWEST_APART
