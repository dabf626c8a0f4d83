"""Absent taxa, placed where the other genes have them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, listing
from tropcli.geometry.medians import coordinate_medians
from tropcli.memory import require_memory
from tropcli.prepare._impute import attach
from tropcli.prepare.scaling import remove_rates
from tropcli.runtime import blocks
from tropcli.trees.ultrametric import average_linkage, holds_taxa, single_linkage

# Medians need whole columns. Large sets are measured several times, for a band of columns each.
_BAND = 1 << 24
_MOST_PASSES = 8


@dataclass(frozen=True, eq=False)
class Guide:
    """The typical tree of a set."""

    medians: Floats
    """Each pair's median over the trees that hold both; infinite if none does."""
    heights: Floats
    """The average-linkage ultrametric of the medians."""

    @classmethod
    def of(cls, medians: Floats, taxa: tuple[str, ...]) -> "Guide":
        """Build the guide, if all taxa are linked by trees that hold them together."""
        (order,), (gaps,) = single_linkage(medians[None])
        if np.isinf(gaps).any():
            cut = int(np.isinf(gaps).argmax()) + 1
            one, other = (listing([taxa[i] for i in side], 3) for side in np.split(order, [cut]))
            raise TropError(
                f"the taxa {one} never meet {other} in a tree, directly or through others. If "
                "tips are named by gene, use --taxon-map; else choose one group with --taxa"
            )
        return cls(medians, average_linkage(medians))

    def complete(self, vectors: Floats, scale: str) -> None:
        """Fill the absent pairs of scaled rows, in place, and scale those rows again."""
        partial = np.flatnonzero(np.isnan(vectors).any(axis=1))
        if not len(partial):
            return
        rows = vectors[partial]
        attach(rows, holds_taxa(rows).view(np.uint8), self.heights, self.medians)
        remove_rates(rows, scale)
        vectors[partial] = rows


def column_medians(measure: Callable[[], Iterable[Floats]], n: int, width: int) -> Floats:
    """The median of each column without its NaNs, over the `n` rows that `measure` yields."""
    medians = np.empty(width)
    for band in blocks(width, n, max(_BAND, n * -(-width // _MOST_PASSES))):
        require_memory(8 * n * (band.stop - band.start), "the guide for missing taxa")
        columns, done = np.empty((band.stop - band.start, n)), 0
        for block in measure():
            columns[:, done : done + len(block)] = block[:, band].T
            done += len(block)
        medians[band] = coordinate_medians(columns.T)
        del columns
    return np.nan_to_num(medians, nan=np.inf)
