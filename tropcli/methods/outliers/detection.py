"""Unusual genes, and the taxon to blame in each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats
from tropcli.errors import TropError, quoted, require_at_least, require_positive
from tropcli.methods.outliers.blame import misfits, tree_views, typical_sample, vector_view
from tropcli.methods.outliers.density import ROUNDING, KernelDensity
from tropcli.methods.outliers.local import LocalScore
from tropcli.methods.prune.norms import require_enough
from tropcli.prepare.data import Data, as_vectors, gene_trees, recipe_of, warn_of_weights
from tropcli.trees.logscale import from_log
from tropcli.trees.vectors import Vectors, rows_of

# Under a kernel, each step of the fence is so many times (Q3 - median). Fewer flag more of the long
# tail that the coalescent alone gives.
_KERNEL_STEP = 2
# A taxon is suspect in a gene if it fits worst there, and by so many usual deviations.
_SUSPECT = 6.0


@dataclass(frozen=True, eq=False)
class Outliers:
    """The result of `find_outliers`, in input order."""

    ids: tuple[str, ...]
    scores: Floats
    """The higher, the more unusual."""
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
        reference: The trees that say what is usual; by default `data`. One with a query's
            vector is left out of that query's score.
        bandwidth: ``auto`` for a k-nearest-neighbour estimate, ``nn`` for TML's, or a number.
        fence: Higher flags fewer. Under ``auto`` it is the threshold itself; a typical gene scores
            0. Else the threshold is twice so many times (Q3 - median) above the third quartile.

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
    require_enough(len(reference))
    warn_of_weights(reference)
    density = _density(reference, bandwidth)
    scores = density.scores if data is reference else _score_against(density, data, reference)
    threshold = float(fence) if bandwidth == "auto" else _kernel_fence(density.scores, fence)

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


def _density(reference: Vectors, bandwidth: str | float) -> LocalScore | KernelDensity:
    if bandwidth == "auto":
        return LocalScore(reference)
    if bandwidth == "nn":
        return KernelDensity(reference.values, None)
    if isinstance(bandwidth, str):
        raise TropError(f"bandwidth must be auto, nn or a number, not {quoted(bandwidth)}")
    require_positive("bandwidth", bandwidth)
    return KernelDensity(reference.values, max(bandwidth, 1e-200))


def _score_against(
    density: LocalScore | KernelDensity, data: Vectors, reference: Vectors
) -> Floats:
    """A query that is in the reference, under any id, gets its leave-one-out score there."""
    by_id = {name: row for row, name in enumerate(reference.ids)}
    by_value = {hash(values.tobytes()): row for row, values in enumerate(reference.values)}
    scores = np.full(len(data), np.nan)
    for i, name in enumerate(data.ids):
        for row in by_id.get(name), by_value.get(hash(data.values[i].tobytes())):
            if row is not None and _is_twin(data, i, reference.values[row]):
                scores[i] = density.scores[row]
                break
    if (new := np.isnan(scores)).any():
        scores[new] = density.score(data if new.all() else data[new])
    return scores


def _is_twin(data: Vectors, row: int, other: Floats) -> bool:
    """Imputed pairs do not count, nor the scale they set: a table's guide is not its trees'."""
    pair = np.array([data.values[row], other])
    if data.imputed[row]:
        pair = pair[:, ~rows_of(data).absent_pairs(np.array([row]))[0]]
        pair = from_log(pair) if data.logged else pair
        pair /= np.maximum(pair.max(axis=1, keepdims=True), 1e-300)
    return bool(np.ptp(pair, axis=0).max() <= ROUNDING * np.abs(pair).max())


def _kernel_fence(scores: Floats, fence: float) -> float:
    """Only the upper half of the box sets the fence, which allows for skew."""
    median, upper = np.quantile(scores, [0.5, 0.75])
    return float(
        upper + _KERNEL_STEP * fence * max(upper - median, 1e-2)
    )  # ties differ by rounding
