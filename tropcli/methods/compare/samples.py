"""One set of trees as a sample: the order in which it is tested, and its effective size."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators import mixing
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.stats.autocorrelation import autocorrelation_time
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.metric import Points, distance_matrix
from tropcli.trees.splits import Splits, clades_of, splits_of

FEWEST_TREES = 5
# The topological ESS needs all the distances within a run, so it uses at most this many trees.
MOST_TREES = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """A named set of trees, with the diagnostics that need no other set."""

    name: str
    species: SpeciesTree
    points: Points
    trace: Floats
    """Each tree's distance from the centre of all the sets."""
    design: Design
    by_clades: bool
    """Whether topologies are compared by their clades instead of their bipartitions."""
    seed: tuple[int, int]

    @cached_property
    def series(self) -> Ints:
        """The rows in the order of testing: a run's own, or else a random one.

        Weighted trees become the sample in which the rarest occurs once.
        """
        if self.design.is_chain:
            return np.arange(len(self.trace))
        rows = self._canonical_order()
        if self.design.weighted:
            weights = self.design.weights[rows]
            total = weights.sum()
            n = int(np.clip(round(total / weights[weights > 0].min()), FEWEST_TREES, MOST_TREES))
            rows = rows[np.searchsorted(weights.cumsum(), (np.arange(n) + 0.5) / n * total)]
        return np.random.default_rng(self.seed).permutation(rows)

    @cached_property
    def stuck(self) -> bool:
        """Whether this is a run whose trees are all the same, in their lengths too."""
        if not self.design.is_chain or self._topology_varies:
            return False
        spread = distance_matrix(self.points[:1], self.points).max()
        return bool(spread <= 1e-12 * np.abs(np.asarray(self.points[:1])).max())

    @cached_property
    def ess(self) -> float:
        """The effective sample size of the trace."""
        if not self.design.is_chain:
            return float(len(self.series))
        return 1.0 if self.stuck else len(self.trace) / autocorrelation_time(self.trace)

    @cached_property
    def topological_ess(self) -> float | None:
        """The effective sample size of the topologies; None where it cannot be estimated."""
        if self.design.weighted:
            return None
        if self.design.independent or self.stuck:
            return self.ess
        n = len(self.trace)
        distances = mixing.robinson_foulds(self._splits, n, systematic_sample(n, MOST_TREES))
        return mixing.frechet_ess(distances) if distances.any() else None

    @cached_property
    def log_lengths(self) -> Floats:
        """The logarithm of each tree's total length, before scaling."""
        return np.log(np.maximum(self.species.gene_trees.total_lengths(), np.finfo(float).tiny))

    @cached_property
    def burnin(self) -> int:
        """How many trees at the start of a run still look like burn-in."""
        n = len(self.trace)
        if not self.design.is_chain or n < 4 * FEWEST_TREES:
            return 0
        topologies = mixing.topology_trace(self._splits, n)
        return mixing.suggested_burnin([self.trace, topologies, self.log_lengths])

    def after_burnin(self) -> "Sample":
        """Return the sample without its suggested burn-in."""
        if not self.burnin:
            return self
        rows = np.arange(self.burnin, len(self.trace))
        species = SpeciesTree(self.species.genes.take(rows))
        points, design = self.points[rows], self.design.take(rows)
        return replace(self, species=species, points=points, trace=self.trace[rows], design=design)

    @property
    def _splits(self) -> Splits:
        return (clades_of if self.by_clades else splits_of)(self.species.gene_trees)

    @cached_property
    def _topologies(self) -> np.ndarray:
        """A hash of each tree's topology."""
        splits, hashes = self._splits, np.zeros(len(self.trace), np.uint64)
        # Bipartition hashes are sums of taxon keys, so they are scrambled before they are added.
        np.add.at(hashes, splits.trees, splits.hashes * (splits.hashes >> np.uint64(29)))
        return hashes

    @property
    def _topology_varies(self) -> bool:
        return bool((self._topologies != self._topologies[0]).any())

    def _canonical_order(self) -> Ints:
        """Sort the trees by their contents, so that their order in the input does not matter."""
        values = self.points.gaps if isinstance(self.points, CompactTrees) else self.points
        keys = [(key / (key.max() or 1)).round(9) for key in (self.trace, values.std(axis=1))]
        return np.lexsort([self._topologies, *keys])
