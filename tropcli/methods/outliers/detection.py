"""Scores genes as outliers, sets the threshold, and names the taxon responsible in each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError, note, quoted, require_positive, warn
from tropcli.estimators.pair_sample import Pairs, sample_pairs, values_at, width_of
from tropcli.memory import require_memory
from tropcli.methods.outliers.blame import absent_at, misfits
from tropcli.methods.outliers.density import NEGLIGIBLE, KernelDensity, LocalDensity
from tropcli.methods.outliers.displacement import Displacement
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import blocks, parallel_map
from tropcli.stats.subsamples import affordable_rows, systematic_sample
from tropcli.trees.logscale import from_log
from tropcli.trees.vectors import Vectors, source_column


@dataclass(frozen=True)
class Settings:
    """The tuning constants of the outlier threshold and of the taxon report.

    The threshold lies ``--fence`` steps above the bulk of the scores. Q3 is their upper quartile.
    """

    step: float = 0.55
    """The size of a step for the default score of trees. A lower value finds more errors, and
    flags more of the genes that are only noisy."""
    group_step: float = 1 / 3
    """The threshold is at least Q3 + fence * group_step * (Q3 - median), which spares a second
    group of genes. Lower values flag more of it; higher ones let similar errors hide each other."""
    quartile_step: float = 3
    """The size of a step for scores that have no natural scale, in units of Q3 - median. A lower
    value flags more."""
    suspect: float = 6
    """A taxon is suspect in a gene if it fits worst there, and its misfit is above this. A lower
    value counts smaller errors, and more noise."""


SETTINGS = Settings()
# The range for the number of trees from which the baselines are learnt. More give steadier
# baselines, and need more memory.
_FEWEST_LEARNT, _MOST_LEARNT = 200, 1000
# A larger reference is represented by a sample of this many trees. Fewer are faster, but rank the
# trees less well where genes disagree much. The workflows have the same default.
_REFERENCE_TREES = 5000
# If the reference has more array elements than this, a sample of the pairs of taxa is used. A lower
# limit is faster, but misses more small errors.
_MOST_ELEMENTS = 25_000_000
# Warn if more than this proportion of the trees are outliers, or are spared as a second group.
_MANY = 0.2
# If no misfit in a tree reaches this value, all its taxa fit and none is named.
_PERFECT_FIT = 1e-2


@dataclass(frozen=True, eq=False)
class Outliers:
    """The result of `find_outliers`, in input order."""

    ids: tuple[str, ...]
    scores: Floats
    """Each tree's outlier score. Higher scores are more unusual."""
    threshold: float
    flagged: Bools
    """Whether the score is above the threshold."""
    blamed: tuple[str | None, ...]
    """In a flagged gene, the taxon that raised its score, or None if no one taxon did. In other
    genes, and with a kernel bandwidth, the taxon that fits worst. None for unlabelled numeric
    vectors, and where all taxa fit perfectly."""
    taxa: tuple[str, ...]
    misfit: Floats
    """How badly each taxon fits in each tree, as a matrix with NaN where the taxon is absent.

    The value is the taxon's root-mean-square standardised residual, minus its median over the trees
    and divided by its spread.
    """
    _last_columns: dict[str, Any] = field(default_factory=dict, repr=False)

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop outliers`` writes, with one row for each tree."""
        return {
            "id": self.ids,
            "score": self.scores,
            "outlier": self.flagged,
            "taxon": self.blamed,
            **self._last_columns,
        }

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop outliers`` adds to ``--summary``."""
        return {"n_outliers": int(self.flagged.sum()), "threshold": self.threshold}

    def taxon_report(self) -> dict[str, Any]:
        """Return the columns of ``--taxon-report``, with the most often suspect taxon first."""
        if not self.taxa:
            raise TropError("these points have no taxa to report on. Leave out --taxon-report")
        present = ~np.isnan(self.misfit)
        blamed = np.array(self.blamed, object)[:, None] == np.array(self.taxa, object)
        worst = _worst_taxa(self.misfit)[:, None] == np.arange(len(self.taxa))
        suspect = (worst & (self.misfit > SETTINGS.suspect)).sum(axis=0)
        columns = {
            "taxon": np.array(self.taxa, object),
            "suspect": suspect,
            "outliers": blamed[self.flagged].sum(axis=0),
            "blamed": worst.sum(axis=0),
            "present": present.sum(axis=0),
            "suspect_share": suspect / np.maximum(present.sum(axis=0), 1),
        }
        order = np.lexsort([-columns[key] for key in ("blamed", "outliers", "suspect")])
        return {name: column[order] for name, column in columns.items()}


def score_trees(
    data: Vectors,
    reference: Vectors,
    inferred: tuple[InferredTrees, InferredTrees] | None,
    bandwidth: str | float = "auto",
    fence: float = 3.0,
    seed: int = 0,
) -> Outliers:
    """Score `data` against `reference`. `inferred` has the trees of both, unless one is a table.

    A score is the sum of two terms. `by_density` measures how far a tree is from its neighbours.
    `added` comes from `Displacement`, which looks for one taxon out of place. It is zero with a
    kernel bandwidth, or if the reference is not ultrametric.
    """
    is_own_reference = data is reference
    chosen = _reference_rows(len(reference), bandwidth)
    if len(chosen) < len(reference):
        reference = reference[chosen]
        inferred = inferred and (inferred[0], inferred[1].take(chosen))
    pairs = sample_pairs(reference, _MOST_ELEMENTS, seed)
    # Up to three copies of the reference are in memory at once, and two of the misfits.
    elements = 3 * len(reference) * width_of(reference, pairs) * (bandwidth == "auto")
    require_memory(8 * (elements + 2 * len(data) * len(data.taxa)), "the search for outliers")
    density = _density(reference, bandwidth, pairs)
    size = affordable_rows(width_of(reference, pairs), _FEWEST_LEARNT, _MOST_LEARNT)
    sample = np.argsort(density.scores, kind="stable")[systematic_sample(len(reference), size)]
    # Each tree's row in the reference, or -1. A tree that is there reuses its score.
    duplicates = (
        np.arange(len(data)) if data is reference else _rows_in_reference(data, reference, pairs)
    )
    by_density, new = density.scores[duplicates], duplicates < 0
    if new.any():
        by_density[new] = density.score(data if new.all() else data[new])

    added, displaced = np.zeros(len(data)), np.full(len(data), -1, np.intp)
    if bandwidth == "auto" and reference.ultrametric:
        displacement = Displacement(reference, sample, pairs)
        added, displaced = displacement.score(data)
        reference_added = added[chosen] if is_own_reference else displacement.score(reference)[0]
        added = np.where(new, added, reference_added[duplicates])
        threshold = _threshold_for_trees(density.scores + reference_added, density.scores, fence)
    else:
        threshold = _quartile_threshold(density.scores, fence * SETTINGS.quartile_step)
    scores = by_density + added
    flagged = scores > threshold

    misfit, named = np.empty((len(data), 0)), displaced
    if data.taxa:
        misfit = misfits(data, reference, inferred, sample, pairs)
        named = _worst_taxa(misfit)
        if isinstance(density, LocalDensity) and (rows := np.flatnonzero(flagged)).size:
            terms = by_density[rows], added[rows], displaced[rows]
            named[rows] = _responsible(density, data[rows], named[rows], *terms, threshold)
    blamed = tuple(None if i < 0 else data.taxa[i] for i in named.tolist())
    if is_own_reference and flagged.mean() > _MANY:
        warn(
            f"{flagged.mean():.0%} of the trees are outliers, and so many can hide smaller errors. "
            "To find those too, run again with the trees of --keep as the --reference"
        )
    last = {"imputed": data.imputed} | source_column(data)
    return Outliers(data.ids, scores, threshold, flagged, blamed, data.taxa, misfit, last)


def _reference_rows(n: int, bandwidth: str | float) -> Ints:
    """Return the rows of the reference to use. The kernel estimators always use all of them."""
    if bandwidth != "auto" or n <= _REFERENCE_TREES:
        return np.arange(n)
    note(
        f"Took the neighbours and the threshold from an evenly spaced sample of "
        f"{_REFERENCE_TREES:,} of the {n:,} trees."
    )
    return systematic_sample(n, _REFERENCE_TREES)


def _density(
    reference: Vectors, bandwidth: str | float, pairs: Pairs | None
) -> LocalDensity | KernelDensity:
    if bandwidth == "auto":
        return LocalDensity(reference, pairs)
    if bandwidth == "nn":
        return KernelDensity(reference, None)
    if isinstance(bandwidth, str):
        raise TropError(f"bandwidth must be auto, nn or a number, not {quoted(bandwidth)}")
    require_positive("bandwidth", bandwidth)
    return KernelDensity(reference, max(bandwidth, 1e-200))


def _worst_taxa(misfit: Floats) -> Ints:
    """Return the taxon with the largest misfit in each tree, or -1 where all fit."""
    all_fit = np.fmax.reduce(np.abs(misfit), axis=1) < _PERFECT_FIT
    return np.where(all_fit, -1, np.nan_to_num(misfit, nan=-np.inf).argmax(axis=1))


def _responsible(
    density: LocalDensity,
    flagged: Vectors,
    worst: Ints,
    by_density: Floats,
    added: Floats,
    displaced: Ints,
    threshold: float,
) -> Ints:
    """Return the taxon that raised the score of each flagged tree, or -1 if no one taxon did.

    Each tree's score is `by_density` + `added`, and there are two candidates. The `displaced` taxon
    qualifies if `added` took the tree over the threshold or exceeds one step. The taxon that fits
    `worst` is named instead if it contributed more than `added`. If no displaced taxon qualifies,
    the worst one must account for over half of the score's excess above the median.
    """
    median = np.median(density.scores)
    counts = (displaced >= 0) & ((by_density <= threshold) | (added > SETTINGS.step))
    needed = np.where(counts, added, (by_density + added - median) / 2)
    raised = by_density * density.contributions(flagged, worst) + added * (worst == displaced)
    return np.where(raised > needed, worst, np.where(counts, displaced, -1))


def _rows_in_reference(data: Vectors, reference: Vectors, pairs: Pairs | None) -> Ints:
    """Return each query's row in the reference, under any id, or -1 if it is not there.

    A query that is in the reference gets its leave-one-out score there.
    """
    known = values_at(reference, pairs)
    by_id = {name: row for row, name in enumerate(reference.ids)}
    by_value = {hash(values.tobytes()): row for row, values in enumerate(known)}
    imputed = data.imputed

    def find(i: int, values: Floats) -> int:
        for row in by_id.get(data.ids[i]), by_value.get(hash(values.tobytes())):
            if row is not None and (
                (not imputed[i] and np.array_equal(values, known[row]))
                or _are_duplicates(np.array([values, known[row]]), data, i, pairs)
            ):
                return row
        return -1

    def find_all(part: slice) -> list[int]:
        return [find(*each) for each in enumerate(values_at(data, pairs, part), part.start)]

    parts = blocks(len(data), known.shape[1])
    return np.concatenate(list(parallel_map(find_all, parts, "Matching the reference")))


def _are_duplicates(both: Floats, data: Vectors, row: int, pairs: Pairs | None) -> bool:
    """Say whether two vectors are the same tree, to within rounding.

    For an incomplete tree, the imputed pairs and the overall scale are ignored. Both depend on the
    guide tree, which can differ between a table and the trees that it was made from.
    """
    if data.imputed[row]:
        both = both[:, ~absent_at(data, pairs, np.array([row]))[0]]
        both = from_log(both) if data.logged else both
        both /= np.maximum(both.max(axis=1, keepdims=True, initial=0), 1e-300)
    return bool(both.size and np.ptp(both, axis=0).max() <= NEGLIGIBLE * np.abs(both).max())


def _threshold_for_trees(scores: Floats, by_density: Floats, steps: float) -> float:
    """Return the threshold: `steps` steps above the median, or higher if the trees form groups.

    Only trees with near neighbours can raise the threshold, since only they can belong to a group.
    """
    threshold = float(np.median(scores)) + steps * SETTINGS.step
    spreads = steps * SETTINGS.group_step
    if np.median(by_density) <= NEGLIGIBLE < by_density.max():
        # Most trees are duplicates, so having no near neighbour is not evidence of an outlier.
        warn(
            "most of the trees are copies of each other, as is common without branch lengths, so "
            "any other tree scores high. Use 'trop prune' to find tips that have moved far"
        )
        return max(threshold, _quartile_threshold(scores, spreads))
    moved = max(threshold, _quartile_threshold(scores[by_density <= threshold], spreads))
    if (spared := (scores > threshold) & (scores <= moved)).mean() > _MANY:
        warn(
            f"{spared.sum():,} of the {len(scores):,} trees are unusual in a similar way, so they "
            "were taken for a group and not flagged. See 'trop cluster', and --taxon-report"
        )
    return moved


def _quartile_threshold(scores: Floats, spreads: float) -> float:
    """Return Q3 + spreads * (Q3 - median). Ignoring the lower quartile allows for skew."""
    median, upper = np.quantile(scores, [0.5, 0.75])
    spread = max(upper - median, 1e-2)  # equal scores may still differ by rounding
    return float(upper + spreads * spread)
