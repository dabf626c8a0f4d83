"""Whether MCMC runs have converged, or groups of genes differ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import TropError, count, note, quoted, warn
from tropcli.methods.center.fermat_weber import center_distances
from tropcli.methods.classify.classifier import DEFAULT_PENALTY
from tropcli.methods.classify.logistic import fit
from tropcli.methods.compare.caveats import hidden_lengths, weak_evidence
from tropcli.methods.compare.frequencies import Frequencies, split_frequencies
from tropcli.methods.energy import LEVEL, autocorrelation_time, energy_test
from tropcli.methods.pair_sample import sample_pairs, values_at
from tropcli.methods.roc import auc
from tropcli.methods.subsets import even_sample
from tropcli.prepare.data import (
    Data,
    as_topologies,
    as_vectors,
    preparation_of,
    recipe_of,
    trees_behind,
)
from tropcli.runtime import parallel_map
from tropcli.trees.metric import distance_matrix, joined_points, points_of
from tropcli.trees.vectors import Vectors, escaped, like, numbered, rows_of

_FOLDS = 5
# Sets are thinned to so many trees for the test, and for the classifier; which also takes pairs of
# taxa up to so many numbers. More see smaller differences, and take longer.
_MOST_TESTED, _MOST_CLASSIFIED, _CLASSIFIED_NUMBERS = 2000, 500, 1_000_000


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`."""

    names: tuple[str, ...]
    differ: bool
    """Whether any two of the sets do."""
    asdsf: float
    """The average standard deviation of split frequencies, over all the sets."""
    ess: dict[str, float]
    """Each set's effective sample size."""
    _pairs: list[dict[str, Any]] = field(repr=False)
    _frequencies: Frequencies = field(repr=False)
    _all: Vectors = field(repr=False)
    _sources: tuple[str, ...] = field(repr=False)
    _trace: Floats = field(repr=False)
    _caveats: list[str] = field(repr=False)

    def table(self) -> dict[str, Any]:
        """The columns that ``trop compare`` writes, with one row a pair of sets."""
        return {key: [pair[key] for pair in self._pairs] for key in self._pairs[0]}

    def split_table(self) -> dict[str, Any]:
        """The columns of ``--splits``: each set's frequency, the most different split first."""
        shares, sides = self._frequencies.shares, self._frequencies.sides()
        differences = np.ptp(shares, axis=1)
        order = np.lexsort([-shares.sum(axis=1), -differences.round(12)])
        taxa = list(map(escaped, self._all.taxa))
        headings = [f"{name}_" if name in ("split", "difference") else name for name in self.names]
        return {
            "split": ["|".join(taxa[taxon] for taxon in sides[i]) for i in order],
            **dict(zip(headings, shares[order].T)),
            "difference": differences[order],
        }

    def trace_table(self) -> dict[str, Any]:
        """The columns of ``--trace``: each tree's distance from the centre of all."""
        return {"id": self._all.ids, "source": self._sources, "distance": self._trace}

    def summary(self) -> dict[str, Any]:
        """What ``trop compare`` adds to ``--summary``."""
        return {"asdsf": self.asdsf, "ess": self.ess, "differ": self.differ}


def compare(*sets: Data | Mapping[str, Data], seed: int = 0) -> Comparison:
    """Test whether sets of trees differ, in topology or in branch lengths.

    The test moves whole blocks of neighbouring trees, so it holds for autocorrelated MCMC samples.
    Keep each run in its own order, and remove its burn-in. No difference found is no proof of
    convergence: runs that are stuck in the same place agree too.

    Args:
        sets: Two or more sets of trees; or a dictionary of them, by name; or one `Vectors` that was
            read from several inputs. Separate sets are prepared as the first was.
        seed: Fixes the permutations.

    Returns:
        A `Comparison`: a verdict for each pair, and the splits in which they differ.

    Source:
        The ASDSF is MrBayes's. The classifier is that of Aliatimis et al.,
        doi:10.1007/s11538-024-01327-8.

    Example:
        >>> both = tropcli.vectorize(["sample_data/class_a.nwk", "sample_data/class_b.nwk"])
        >>> tropcli.compare(both).differ
        True
    """
    named = _named(sets)
    names, each = tuple(named), list(named.values())
    rng = np.random.default_rng(seed)
    trees = [trees_behind(data).trees() for data in each]
    frequencies = split_frequencies(trees)
    points = joined_points([points_of(data) for data in each])
    pooled = like(each[0], points, tuple(name for data in each for name in data.ids))
    trace = center_distances(pooled, np.concatenate([rows_of(data).weights for data in each]))

    starts = np.cumsum([0, *map(len, each)])
    series = [start + _series(rows_of(data).weights, rng) for start, data in zip(starts, each)]
    ess = {name: len(rows) / autocorrelation_time(trace[rows]) for name, rows in zip(names, series)}
    if max(map(len, series)) > _MOST_TESTED:
        note(f"The test used at most {_MOST_TESTED:,} evenly spaced trees of each set.")
    series = [rows[even_sample(len(rows), _MOST_TESTED)] for rows in series]

    indices = list(combinations(range(len(each)), 2))
    tests = [
        energy_test(distance_matrix(points[np.append(series[i], series[k])]), len(series[i]), rng)
        for i, k in indices
    ]
    pairs: list[dict[str, Any]] = [
        {
            "a": names[i],
            "b": names[k],
            "auc": _blocked_auc(pooled, series[i], series[k], seed),
            "p_value": test.p_value,
            "asdsf": frequencies.asdsf([i, k]),
            "max_split_difference": frequencies.largest_difference(i, k),
            "differ": differ,
        }
        for (i, k), test, differ in zip(indices, tests, _holm([test.p_value for test in tests]))
    ]
    differ = any(pair["differ"] for pair in pairs)
    asdsf = frequencies.asdsf()

    caveats = [] if differ else weak_evidence(tests, ess, asdsf)
    preparation = preparation_of(each[0])
    if preparation is not None and preparation.options.scale != "none":
        caveats += hidden_lengths(names, trees, series, rng)
    sources = tuple(name for name, data in named.items() for _ in data.ids)
    return Comparison(
        names, differ, asdsf, ess, pairs, frequencies, pooled, sources, trace, caveats
    )


def _named(sets: Any) -> dict[str, Vectors]:
    """Each set by name, all prepared alike."""
    if len(sets) == 1:
        (sets,) = sets
    if isinstance(sets, Vectors):
        sources = rows_of(sets).sources
        sets = {
            name: sets[sources == name]
            for name in dict.fromkeys(() if sources is None else sources)
        }
    if not isinstance(sets, Mapping):
        sets = dict(zip(numbered(len(sets)), sets))
    if len(sets) < 2:
        raise TropError("there must be two or more sets of several trees. Give each as one input")
    first, *others = sets.values()
    first = as_topologies(first)
    recipe = recipe_of(first)
    named = dict(zip(map(str, sets), [first, *(as_vectors(data, recipe) for data in others)]))
    for name, data in named.items():
        if len(data) < _FOLDS and not np.ptp(rows_of(data).weights):
            raise TropError(
                f"{quoted(name)} has {count(len(data), 'tree')}. Give at least {_FOLDS}"
            )
    return named


def _series(weights: Floats, rng: np.random.Generator) -> Ints:
    """A set's rows in order. Weighted trees become the sample in which the rarest occurs once."""
    if not np.ptp(weights):
        return np.arange(len(weights))
    warn("weighted trees have lost their order, so the test takes their samples as independent")
    n = int(np.clip(round(weights.sum() / weights[weights > 0].min()), _FOLDS, _MOST_TESTED))
    return rng.permutation(
        np.searchsorted(weights.cumsum(), (np.arange(n) + 0.5) / n * weights.sum())
    )


def _blocked_auc(data: Vectors, first: Ints, second: Ints, seed: int) -> float:
    """Each fold is a stretch of each series: neighbours are alike, so random folds would leak."""
    rows = [own[even_sample(len(own), _MOST_CLASSIFIED)] for own in (first, second)]
    both = data[np.concatenate(rows)]
    points = values_at(both, sample_pairs(both, _CLASSIFIED_NUMBERS, seed))
    classes = np.repeat([0, 1], list(map(len, rows)))
    folds = np.concatenate([np.arange(len(own)) * _FOLDS // len(own) for own in rows])

    def held_out(fold: int) -> float:
        rest, own = folds != fold, folds == fold
        rule = fit(points[rest], classes[rest], "refined", DEFAULT_PENALTY["refined"], True)
        return auc(rule.probabilities(points[own])[:, 1], classes[own] == 1)

    return float(np.mean(list(parallel_map(held_out, range(_FOLDS), "Classifying"))))


def _holm(p_values: list[float]) -> list[bool]:
    """Which are significant, by Holm's correction for the number of pairs."""
    order = np.argsort(p_values, kind="stable")
    passed = np.array(p_values)[order] <= LEVEL / np.arange(len(order), 0, -1)
    return np.logical_and.accumulate(passed)[np.argsort(order)].tolist()
