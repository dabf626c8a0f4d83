"""The trees as they were inferred, for methods that look past their vectors."""

from dataclasses import dataclass, replace

from tropcli.arrays import Floats, Ints
from tropcli.prepare.measure import TreeMeasure


@dataclass(frozen=True, eq=False)
class GeneTrees:
    """Trees with their tips renamed and cut to the taxa in use, but not dated, scaled or filled."""

    _measure: TreeMeasure
    _records: Ints

    def __len__(self) -> int:
        return len(self._records)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self._measure.taxa

    def take(self, rows: Ints) -> "GeneTrees":
        return replace(self, _records=self._records[rows])

    def path_lengths(self, rows: Ints) -> Floats:
        """For each of these trees, the distance between each two taxa; NaN if it lacks one."""
        return self._measure.distances(self._records[rows])

    def branch_counts(self, rows: Ints) -> Floats:
        """As `path_lengths`, but counting the branches of the unrooted tree."""
        return self._measure.distances(self._records[rows], count_branches=True)
