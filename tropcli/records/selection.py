"""Applies burn-in and thinning, and gives the records the ids that the user supplied."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tropcli.errors import TropError, count, quoted, require_at_least, warn
from tropcli.records.dataset import Dataset
from tropcli.records.signs import Sign
from tropcli.trees.treeset import Table


@dataclass(frozen=True)
class Selection:
    """Which records of each file are used, and what they are called."""

    burnin: float = 0
    thin: int = 1
    ids: Sequence[str] | None = None
    include: str | None = None
    """Which files of a folder or an archive are read."""
    samples_only: bool = False
    """If true, tables and single trees are exempt, since they cannot be raw MCMC output."""
    posterior: bool = False
    """Whether the user gave ``--kind posterior``, in which case the chain may still be running."""

    def __post_init__(self) -> None:
        if not (0 <= self.burnin < 1 or (self.burnin >= 1 and self.burnin % 1 == 0)):
            raise TropError(
                f"--burnin must be a proportion below 1 or a whole number, not {self.burnin}"
            )
        require_at_least("--thin", self.thin, 1)

    def apply(self, dataset: Dataset, runs: Sequence[tuple[str, range]]) -> None:
        """Apply burn-in and thinning to each run (a name and a range), and assign the ids."""
        kept: list[int] = []
        for name, run in runs:
            if self.samples_only and (len(run) == 1 or isinstance(dataset.records, Table)):
                kept += run
                continue
            if (self.burnin or self.thin > 1) and _is_ranked(dataset, run):
                warn(
                    f"{name} lists topologies in order of probability, not as they were sampled, "
                    "and has had its burn-in already. All its trees were kept: --burnin and "
                    "--thin do not apply to it"
                )
                kept += run
                continue
            burn = int(self.burnin if self.burnin >= 1 else self.burnin * len(run) + 1e-9)
            if burn >= len(run):
                raise TropError(
                    f"{name}: a burn-in of {burn:,} leaves none of its "
                    f"{count(len(run), 'tree')}. Lower --burnin"
                )
            kept += run[burn :: self.thin]
            dataset.burned += burn
            dataset.thinned += len(run) - burn - len(run[burn :: self.thin])
        dataset.rows = np.array(kept, np.intp)
        if self.ids is not None:
            _rename(dataset, list(map(str, self.ids)))


def _is_ranked(dataset: Dataset, run: range) -> bool:
    """Recognise a ranked list of topologies by MrBayes's comments or by decreasing weights."""
    signs = dataset.signs[run.start : run.stop]
    if isinstance(dataset.records, Table) or not (signs & Sign.SAMPLED).any():
        return False
    steps = np.diff(dataset.records.weights[run.start : run.stop])
    return bool((signs & Sign.RANKED).any() or (steps.any() and (steps <= 0).all()))


def _rename(dataset: Dataset, given: list[str]) -> None:
    """Assign the given ids, which may be for all the trees read or only for those selected."""
    sizes = len(dataset.ids), len(dataset.rows)
    if len(given) not in sizes:
        raise TropError(
            f"--ids gives {count(len(given), 'id')} for {count(sizes[0], 'tree')}. "
            "Give one id for every tree, each on its own line and with no header"
        )
    name, uses = Counter(given).most_common(1)[0]
    if uses > 1:
        raise TropError(f"--ids gives {quoted(name)} {uses} times. Make each id unique")
    for row, name in zip(range(sizes[0]) if len(given) == sizes[0] else dataset.rows, given):
        dataset.ids[row] = name
