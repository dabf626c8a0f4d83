"""`Design`: what counts as evidence in a set of trees. No method decides that for itself."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.stats.autocorrelation import slowest_time
from tropcli.trees.compact import CompactTrees
from tropcli.trees.linkage import dependent_lags, linked_run
from tropcli.trees.treeset import TreeSet


@dataclass(frozen=True, eq=False)
class Design:
    """How the trees were obtained. Each array has one element a tree."""

    kind: str
    """``genes`` for loci, or ``posterior`` for the samples of an MCMC run."""
    weights: Floats
    sources: Any
    """The input or run that each tree came from, or None if there is only one."""
    absent: Floats
    """The proportion of the taxa that each tree lacks."""
    alone: Bools
    """Which trees have a file of their own."""
    settled: bool | None
    """Whether the trees are `independent`, if the user, their program or other sets have said."""

    @property
    def posterior(self) -> bool:
        return self.kind == "posterior"

    @property
    def weighted(self) -> bool:
        """Whether the trees have unequal weights, and so have lost their order."""
        return bool(np.ptp(self.weights))

    @cached_property
    def independent(self) -> bool:
        """Whether the trees are known to be genes, and not only assumed to be.

        The evidence is that each has its own file, or that those of one input differ in their taxa.
        """
        if self.settled is not None:
            return self.settled
        inputs = self.inputs().values()
        return all(self.alone[rows].all() or np.ptp(self.absent[rows]) > 0 for rows in inputs)

    @cached_property
    def is_chain(self) -> bool:
        """Whether the order of the trees may be that of an MCMC run."""
        return not (self.independent or self.weighted)

    def inputs(self) -> dict[str, Ints]:
        """Return the rows of each source, by name."""
        if self.sources is None:
            return {"": np.arange(len(self.weights))}
        rows = defaultdict(list)
        for row, name in enumerate(self.sources):
            rows[name].append(row)
        return {name: np.array(own, np.intp) for name, own in rows.items()}

    def take(self, rows: Ints) -> "Design":
        sources = None if self.sources is None else self.sources[rows]
        absent, alone = self.absent[rows], self.alone[rows]
        return Design(self.kind, self.weights[rows], sources, absent, alone, self.settled)

    def autocorrelation_time(self, distances: Floats) -> float:
        """Return how many of the trees with these distances are worth one independent tree."""
        return slowest_time(distances) if self.is_chain else 1.0

    def linked_run(self, genes: TreeSet) -> int:
        """Return the same for the topologies of genes, which may be linked windows."""
        return linked_run(genes)

    def dependent_lags(self, trees: CompactTrees) -> tuple[int, float]:
        """Return how far along the input dated trees resemble each other, and the same time."""
        return dependent_lags(trees)


def side_by_side(designs: Sequence[Design]) -> list[Design]:
    """Settle the independence of sets that are compared. If one is genes, the others are too."""
    known = any(design.independent for design in designs)
    independent = known and not any(design.posterior for design in designs)
    return [replace(design, settled=independent) for design in designs]
