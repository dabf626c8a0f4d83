"""Whether MCMC runs have converged, or groups of genes differ."""

from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, count, listing, note, quoted, warn
from tropcli.estimators.median.center import center_distances
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.methods.compare.frequencies import Frequencies
from tropcli.methods.compare.pairs import Pairs
from tropcli.methods.compare.samples import FEWEST_TREES, Sample
from tropcli.methods.compare.separation import regression_auc
from tropcli.methods.compare.verdict import Verdict
from tropcli.trees.design import Design, side_by_side
from tropcli.trees.metric import joined_points, points_of
from tropcli.trees.vectors import Vectors, escaped, like, rows_of

# With more sets than this, fitting a classifier to every pair would take too long.
MOST_SETS_FITTED = 6


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`."""

    names: tuple[str, ...]
    differ: bool
    """Whether the verdict is ``differ``. False does not mean that the sets agree."""
    asdsf: float
    """The average standard deviation of split frequencies, over all the sets."""
    ess: dict[str, float]
    """Each set's effective sample size, from its trace of tropical distances."""
    _pairs: list[dict[str, Any]] = field(repr=False)
    _frequencies: Frequencies = field(repr=False)
    _all: Vectors = field(repr=False)
    _sources: tuple[str, ...] = field(repr=False)
    _trace: Floats = field(repr=False)
    verdict: Verdict = "undecided"
    """``differ`` if any two sets differ, ``agree`` if every two agree, or else ``undecided``."""
    topological_ess: dict[str, float | None] = field(default_factory=dict)
    """The same for topologies alone; None for weighted trees, or if only the lengths vary."""
    suggested_burnin: dict[str, int] = field(default_factory=dict)
    """How many more trees to drop from the start of each set, as it was compared."""
    independent: bool = False
    """Whether the trees were taken as independent genes, whose order means nothing."""

    @property
    def data(self) -> Vectors:
        """The trees of all the sets, one set after another."""
        return self._all

    @property
    def frequencies(self) -> Floats:
        """A matrix with the frequency of each bipartition (row) in each set (column)."""
        return self._frequencies.proportions

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop compare`` writes, with one row for each pair of sets."""
        return {key: [pair[key] for pair in self._pairs] for key in self._pairs[0]}

    def split_table(self) -> dict[str, Any]:
        """The columns of ``--splits``: each set's frequency, the most different split first."""
        proportions, sides = self._frequencies.proportions, self._frequencies.sides()
        differences = np.ptp(proportions, axis=1)
        order = np.lexsort([-proportions.sum(axis=1), -differences.round(12)])
        taxa = list(map(escaped, self._all.taxa))
        headings = [f"{name}_" if name in ("split", "difference") else name for name in self.names]
        return {
            "split": ["|".join(taxa[taxon] for taxon in sides[i]) for i in order],
            **dict(zip(headings, proportions[order].T)),
            "difference": differences[order],
        }

    def trace_table(self) -> dict[str, Any]:
        """The columns of ``--trace``: each tree's distance from the centre of all."""
        return {"id": self._all.ids, "source": self._sources, "distance": self._trace}

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop compare`` adds to ``--summary``."""
        return {
            "asdsf": self.asdsf,
            "ess": self.ess,
            "differ": self.differ,
            "verdict": self.verdict,
            "topological_ess": self.topological_ess,
            "suggested_burnin": self.suggested_burnin,
        }


def compare_sets(
    named: dict[str, Vectors], designs: list[Design], species: list[SpeciesTree], seed: int
) -> Comparison:
    """Compare sets that were prepared alike."""
    designs = side_by_side(designs)
    for (name, data), design in zip(named.items(), designs):
        if len(data) < FEWEST_TREES and not design.weighted:
            raise TropError(
                f"{quoted(name)} has {count(len(data), 'tree')}. Give at least {FEWEST_TREES}"
            )
    names, each = tuple(named), list(named.values())
    points = joined_points([points_of(data) for data in each])
    pooled = like(each[0], points, tuple(name for data in each for name in data.ids))
    trace = center_distances(pooled, np.concatenate([design.weights for design in designs]))
    independent = designs[0].independent
    # Trees that are all marked as rooted are compared by their clades, as MrBayes does.
    by_clades = all(tree.gene_trees.rooted.all() for tree in species)
    starts = np.cumsum([0, *map(len, each)])
    samples = [
        Sample(name, species[i], points[rows], trace[rows], designs[i], by_clades, (seed, i))
        for i, (name, rows) in enumerate(zip(names, map(slice, starts, starts[1:])))
    ]
    scaled = rows_of(each[0]).scale != "none"
    pairs = Pairs(samples, scaled, seed)
    if max(len(sample.series) for sample in samples) > pairs.most_tested:
        which = "random" if independent else "evenly spaced"
        note(f"The test used at most {pairs.most_tested:,} {which} trees of each set.")
    if len(samples) <= MOST_SETS_FITTED:
        tested = [start + rows for start, rows in zip(starts, pairs.tested)]
        aucs = [regression_auc(pooled, tested[i], tested[k], seed) for i, k in pairs.indices]
    else:
        note("With this many sets, the AUC is that of each tree's mean distance to the two sets.")
        aucs = pairs.nearest_set_aucs
    _warn_of_doubts(pairs)
    _warn_of_burnin(pairs, scaled, seed)
    return Comparison(
        names=names,
        differ=pairs.verdict == "differ",
        asdsf=pairs.frequencies.asdsf(range(len(samples))),
        ess={sample.name: sample.ess for sample in samples},
        verdict=pairs.verdict,
        topological_ess={sample.name: sample.topological_ess for sample in samples},
        suggested_burnin={sample.name: sample.burnin for sample in samples},
        independent=independent,
        _pairs=_rows(pairs, aucs),
        _frequencies=pairs.frequencies,
        _all=pooled,
        _sources=tuple(name for name, data in named.items() for _ in data.ids),
        _trace=trace,
    )


def _rows(pairs: Pairs, aucs: list[float]) -> list[dict[str, Any]]:
    """Make the row of the table for each pair."""
    return [
        {
            "a": pairs.samples[i].name,
            "b": pairs.samples[k].name,
            "auc": aucs[row],
            "p_value": pairs.p_values[row],
            "asdsf": pairs.asdsf[row],
            "max_split_difference": pairs.frequencies.largest_difference(i, k),
            "differ": pairs.verdicts[row] == "differ",
            "verdict": pairs.verdicts[row],
        }
        for row, (i, k) in enumerate(pairs.indices)
    ]


def _warn_of_doubts(pairs: Pairs) -> None:
    """Warn of an undecided verdict, and of what any verdict leaves out."""
    if any(sample.design.weighted for sample in pairs.samples):
        warn("weighted trees have lost their order, so the test takes their samples as independent")
    if stuck := [sample.name for sample in pairs.samples if sample.stuck]:
        warn(f"all the trees within {listing(stuck)} are identical. An MCMC run like that is stuck")
    if pairs.verdict == "undecided":
        which = f" for {len(pairs.doubts):,} of {len(pairs.indices):,} pairs"
        warn(f"the verdict is undecided{which if pairs.indices[1:] else ''}: {pairs.doubts[0]}")
    if pairs.hidden_lengths:
        warn(pairs.hidden_lengths)


def _warn_of_burnin(pairs: Pairs, scaled: bool, seed: int) -> None:
    """Warn if removing the suggested burn-in would change the verdict."""
    longest = max(pairs.samples, key=lambda sample: sample.burnin / len(sample.trace))
    untouched = [not (pairs.samples[i].burnin or pairs.samples[k].burnin) for i, k in pairs.indices]
    if all(untouched) or "differ" in compress(pairs.verdicts, untouched):
        return
    verdict = Pairs([sample.after_burnin() for sample in pairs.samples], scaled, seed).verdict
    if verdict != pairs.verdict:
        warn(
            f"{quoted(longest.name)} still seems to begin with {count(longest.burnin, 'tree')} of "
            f"burn-in, out of {len(longest.trace):,}. Without the burn-in of each set, the verdict "
            f"would be '{verdict}'. Raise --burnin"
        )
