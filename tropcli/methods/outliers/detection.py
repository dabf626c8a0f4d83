"""Unusual genes, and the taxon to blame in each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats
from tropcli.errors import TropError, count, quoted, require_at_least, require_positive
from tropcli.methods.outliers.blame import misfits, tree_views, typical_sample, vector_view
from tropcli.methods.outliers.density import ROUNDING, KernelDensity, LocalDensity
from tropcli.prepare.data import Data, as_vectors, gene_trees, recipe_of
from tropcli.trees.logscale import from_log
from tropcli.trees.vectors import Vectors, rows_of

FEWEST_TREES = 5
# The coalescent alone gives scores a long tail. Between the fence and one this many times as far
# out, only the worst few genes are flagged.
_OUTER_FENCE, _WORST_FEW = 3, 0.02
# The distance to a neighbour goes as density^(-1 / dimension), so few dimensions lengthen the tail.
_LOW_DIMENSION = 6
# A taxon is suspect in a gene if it fits worst there, and by so many usual deviations.
_SUSPECT = 6.0


@dataclass(frozen=True, eq=False)
class Outliers:
    """The result of `find_outliers`, in input order."""

    ids: tuple[str, ...]
    scores: Floats
    """Minus the log density, up to a constant: the higher, the more unusual."""
    threshold: float
    flagged: Bools
    """Whether the score is above the threshold."""
    blamed: tuple[str | None, ...]
    """The taxon that fits worst. None for plain points, and where all fit perfectly."""
    taxa: tuple[str, ...]
    misfit: Floats
    """Trees x taxa: how badly each fits, in usual deviations. NaN where a taxon is absent."""
    _imputed: Floats | float = field(default=0.0, repr=False)

    def table(self) -> dict[str, Any]:
        """The columns that ``trop outliers`` writes, with one row a tree."""
        return {
            "id": self.ids,
            "score": self.scores,
            "outlier": self.flagged,
            "taxon": self.blamed,
            "imputed": np.broadcast_to(self._imputed, len(self.ids)),
        }

    def summary(self) -> dict[str, Any]:
        """The keys that ``trop outliers --summary`` adds."""
        return {"n_outliers": int(self.flagged.sum()), "threshold": self.threshold}

    def taxon_report(self) -> dict[str, Any]:
        """Columns with one row a taxon, the most often suspect first."""
        if not self.taxa:
            raise TropError("these points have no taxa to report on. Leave out --taxon-report")
        present = ~np.isnan(self.misfit)
        blamed = np.array(self.blamed, object)[:, None] == np.array(self.taxa, object)
        suspect = (blamed & (self.misfit > _SUSPECT)).sum(axis=0)
        columns = {
            "taxon": np.array(self.taxa, object),
            "suspect": suspect,
            "outliers": blamed[self.flagged].sum(axis=0),
            "blamed": blamed.sum(axis=0),
            "present": present.sum(axis=0),
            "suspect_share": suspect / np.maximum(present.sum(axis=0), 1),
        }
        order = np.lexsort([-columns[key] for key in ("blamed", "outliers", "suspect")])
        return {name: column[order] for name, column in columns.items()}


def find_outliers(
    data: Data,
    *,
    reference: Data | None = None,
    bandwidth: str | float = "auto",
    fence: float = 3.0,
) -> Outliers:
    """Score each tree by its tropical kernel density among the others, or among a `reference`.

    The scores are exact, but the fence is a rule of thumb, not a test: a gene may be unusual by
    deep coalescence alone. A fault that many genes share is not unusual; see `Outliers.misfit`.

    Args:
        data: The trees to judge.
        reference: The trees that say what is usual; by default `data`. One with a query's id and
            vector is left out of that query's score.
        bandwidth: ``auto`` for a k-nearest-neighbour estimate, ``nn`` for TML's, or a number.
        fence: Flagging starts so many times (Q3 - median) above the third quartile of the
            reference's scores. It moves outward, within a bound, to leave at most 2% beyond it.

    Source: Yoshida et al., doi:10.1109/TCBB.2024.3420815.

    Example:
        >>> found = tropcli.find_outliers(tropcli.vectorize("sample_data/genes.nwk"))
        >>> found.ids[57], bool(found.flagged[57]), found.blamed[57]
        ('58', True, 'Ginkgo')
    """
    require_at_least("fence", fence, 0)
    if reference is None:
        data = reference = as_vectors(data)
    else:
        reference = as_vectors(reference)
        data = as_vectors(data, recipe_of(reference))
    if len(reference) < FEWEST_TREES:
        raise TropError(
            f"{count(len(reference), 'tree')} are too few to say what is usual. Give at least "
            f"{FEWEST_TREES}, or a larger --reference"
        )
    density = _density(reference, bandwidth)
    scores = density.scores if data is reference else _score_against(density, data, reference)
    threshold = _threshold(density.scores, fence, _dimension(reference))

    misfit, blamed = np.empty((len(data), 0)), (None,) * len(data)
    if data.taxa:
        misfit = _misfits(data, reference, density.scores)
        worst = np.nanargmax(misfit, axis=1).tolist()
        all_fit = np.fmax.reduce(np.abs(misfit), axis=1) < 1e-2
        blamed = tuple(None if fits else data.taxa[i] for i, fits in zip(worst, all_fit))
    flagged = scores > threshold
    return Outliers(data.ids, scores, threshold, flagged, blamed, data.taxa, misfit, data.imputed)


def _misfits(data: Vectors, reference: Vectors, scores: Floats) -> Floats:
    genes, usual = gene_trees(data), gene_trees(reference)
    if genes and usual:
        views, norm = tree_views(genes), tree_views(usual)
    else:
        views, norm = vector_view(data), vector_view(reference)
    return misfits(
        views, len(data), data.values.shape[1], norm, typical_sample(reference.values, scores)
    )


def _density(reference: Vectors, bandwidth: str | float) -> LocalDensity | KernelDensity:
    if bandwidth == "auto":
        return LocalDensity(reference.values, reference.ultrametric)
    if bandwidth == "nn":
        return KernelDensity(reference.values, None)
    if isinstance(bandwidth, str):
        raise TropError(f"bandwidth must be auto, nn or a number, not {quoted(bandwidth)}")
    require_positive("bandwidth", bandwidth)
    return KernelDensity(reference.values, max(bandwidth, 1e-200))


def _score_against(
    density: LocalDensity | KernelDensity, data: Vectors, reference: Vectors
) -> Floats:
    """A query that is in the reference gets its leave-one-out score there."""
    row_of = {name: row for row, name in enumerate(reference.ids)}
    scores = np.full(len(data), np.nan)
    for i, name in enumerate(data.ids):
        if name in row_of and _is_twin(data, i, reference.values[row_of[name]]):
            scores[i] = density.scores[row_of[name]]
    if (new := np.isnan(scores)).any():
        scores[new] = density.score(data.values if new.all() else data.values[new])
    return scores


def _is_twin(data: Vectors, row: int, other: Floats) -> bool:
    """Imputed pairs do not count, nor the scale they set: a table's guide is not its trees'."""
    pair = np.array([data.values[row], other])
    if data.imputed[row]:
        pair = pair[:, ~rows_of(data).absent_pairs(np.array([row]))[0]]
        pair = from_log(pair) if data.logged else pair
        pair /= np.maximum(pair.max(axis=1, keepdims=True), 1e-300)
    return bool(np.ptp(pair, axis=0).max() <= ROUNDING * np.abs(pair).max())


def _dimension(data: Vectors) -> int:
    return len(data.taxa) - 2 if data.ultrametric else data.values.shape[1] - 1


def _threshold(scores: Floats, fence: float, dimension: int) -> float:
    """Only the upper half of the box sets the fence, which allows for skew."""
    median, upper = np.quantile(scores, [0.5, 0.75])
    step = fence * max(upper - median, 1e-2)  # equal scores may still differ by rounding
    few = int(_WORST_FEW * len(scores))
    below_few = np.sort(scores)[::-1][few - 1 : few + 1].mean() if few else np.inf
    outer = _OUTER_FENCE * max(1, _LOW_DIMENSION / dimension)
    return float(np.clip(below_few, upper + step, upper + outer * step))
