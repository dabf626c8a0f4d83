"""Sequential Monte Carlo that grows random trees one taxon at a time.

A tree that lies within a margin of a hull still does so when a taxon is dropped from it and from
the vertices. So the set on k + 1 taxa stands over the set on k, and its volume is that of the
smaller set times the mean length of branch to which the new taxon may attach.

A *run* carries some trees, its *particles*, through the taxa in a random order. At each taxon it
attaches the new leaf uniformly, resamples the particles in proportion to that length, and moves
them by a Markov chain. The product of the mean lengths is an unbiased estimate of the volume.
The runs share nothing, not even the order, so their spread gives its standard error.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import TropError
from tropcli.memory import require_memory
from tropcli.methods.sampling.hit_and_run import resample
from tropcli.methods.sampling.treespace._particles import Particles
from tropcli.methods.sampling.treespace.hull import GRID, Hull, padded
from tropcli.runtime import parallel_each, track
from tropcli.trees.compact import CompactTrees

# More runs would give a steadier standard error, but each would be smaller and more skewed.
RUNS = 16
# The particles of a run, by default: as many as take `_BRIEF` seconds, within these limits.
_FEWEST_PARTICLES, _MOST_PARTICLES = 32, 2000
# Seconds on one core, as `_seconds` predicts them: for a first attempt on a small set, at most for
# a second attempt, and the most that is ever started.
_BRIEF, _PATIENT, _TOO_LONG = 4, 600, 1200
# After each taxon, a first attempt tries so many moves for each node of each particle. A second
# tries m / 4 for m taxa, since a thin set takes longer to cross the more dimensions it has.
_SWEEPS, _SWEEPS_A_TAXON = 4, 0.25
# Attaching a leaf costs about this many sweeps, except in a hull, where it fits in few places.
_ATTACHING = 8
# A second attempt is made if the runs' log volumes have a larger standard deviation than this, in
# all or for each dimension. Beyond the first, skew makes their mean's standard error too small.
_AGREEMENT, _AGREEMENT_A_DIMENSION = 1.0, 0.02
# An estimate is trusted if the runs that carry it are worth at least this many equal ones.
_FEWEST_RUNS = 4
# The size of the moves is adapted so that this proportion is accepted.
_ACCEPTANCE = 0.35


@dataclass(frozen=True)
class Target:
    """A distribution on the trees of m taxa. Lengths are in grid units."""

    m: int
    unit: float
    """The length of a grid unit."""
    hull: Hull | None
    margin: int = 0
    """The trees lie within this distance of the hull, if there is one."""
    center: Hull | None = None
    """One tree, around which the density falls off. Without it, the distribution is uniform."""
    sigma: float = 1.0
    gaussian: bool = True
    extent: float = 3 * GRID
    """No tree has a longer span, as neither a margin nor a radius exceeds twice the grid."""

    def seconds(self, sweeps: int) -> float:
        """Predict roughly how long one particle takes to grow."""
        attaching = _ATTACHING if self.margin or self.center else 0
        return _seconds(self.m, 1 if self.hull is None else len(self.hull), sweeps + attaching)


class Run:
    """Particles that have the first few of their taxa, and the log of their set's volume."""

    def __init__(self, target: Target, size: int, rng: np.random.Generator) -> None:
        self.target, self.rng = target, rng
        self.taxa = rng.permutation(target.m).astype(np.intc)
        self.trees = CompactTrees(np.tile([0, 1], (size, 1)), np.zeros((size, 1)))
        self.log_volume = self.step = 0.0

    def add_taxon(self, sweeps: int = _SWEEPS) -> None:
        """Mix the particles and attach the next taxon. If none has room for it, the volume is 0."""
        size, k = self.trees.order.shape
        if self.log_volume == -math.inf:
            return
        if k > 2:
            self.move(sweeps * k)
        grown = CompactTrees(
            np.column_stack([self.trees.order, np.full(size, k)]),
            np.column_stack([self.trees.gaps, np.zeros(size)]),
        )
        particles = Particles(self.target, self.taxa[: k + 1])
        lengths = particles.grow(grown.order, grown.gaps, self._seeds())
        if not lengths.any():
            self.log_volume = -math.inf
            return
        self.log_volume += math.log(lengths.mean())
        self.trees = grown[resample(lengths, size, self.rng)]
        self.step = self.step or float(lengths.mean()) / 4

    def move(self, moves: int) -> None:
        """Try so many moves on each particle, and adapt the size of the next ones."""
        trees, particles = self.trees, Particles(self.target, self.taxa[: self.trees.m])
        accepted = particles.move(trees.order, trees.gaps, self._seeds(), moves, self.step)
        self.step *= math.exp(2 * (accepted - _ACCEPTANCE))

    def result(self) -> CompactTrees:
        """Return a copy of the finished particles, with their leaves numbered by taxon."""
        return CompactTrees(self.taxa[self.trees.order], self.trees.gaps.copy())

    def _seeds(self) -> np.ndarray:
        return self.rng.integers(1 << 64, size=len(self.trees), dtype=np.uint64)


class Growth(NamedTuple):
    """The finished runs. Those that found no room for some taxon have a log volume of -inf."""

    runs: list[Run]
    size: int

    @property
    def logs(self) -> Floats:
        return np.array([run.log_volume for run in self.runs])

    @property
    def found(self) -> bool:
        """Whether any run reached the set."""
        return bool(self.logs.max() > -math.inf)

    @property
    def shares(self) -> Floats:
        """Each run's share of the estimate."""
        volumes = np.exp(self.logs - self.logs.max())
        return volumes / volumes.sum()

    @property
    def trusted(self) -> bool:
        """Whether enough runs carry the estimate for its standard error to mean something."""
        return self.found and bool(1 / (self.shares**2).sum() >= _FEWEST_RUNS)

    def log_volume(self) -> float:
        """Return the log of the runs' mean volume, in the units of the trees."""
        target, total = self.runs[0].target, float(np.logaddexp.reduce(self.logs))
        return total - math.log(RUNS) + (target.m - 2) * math.log(target.unit)

    def log_std_error(self) -> float:
        """Return the jackknife standard error of `log_volume`."""
        without = [np.logaddexp.reduce(np.delete(self.logs, r)) for r in range(RUNS)]
        return math.sqrt((RUNS - 1) * np.var(without)) if np.isfinite(without).all() else math.inf

    def resampled(self, n: int, rng: np.random.Generator) -> list[Run]:
        """Give the runs `n` particles in all, by their shares, and return those that got any."""
        counts: Ints = np.bincount(resample(self.shares, n, rng), minlength=RUNS)
        kept = [(run, count) for run, count in zip(self.runs, counts.tolist()) if count]
        for run, count in kept:
            run.trees = run.trees[resample(np.ones(len(run.trees)), count, rng)]
        return [run for run, _ in kept]


def default_size(target: Target) -> int:
    """Return how many trees to grow in all, unless the user says."""
    size = _BRIEF / target.seconds(_SWEEPS) / RUNS
    return RUNS * int(np.clip(size, _FEWEST_PARTICLES, _MOST_PARTICLES))


def grow(target: Target, n: int, rng: np.random.Generator, label: str) -> Growth:
    """Grow about `n` trees in all, and again with more effort if the runs disagree."""
    m, size = target.m, -(-n // RUNS)
    require_memory(100 * n * m, "the random trees", "Lower -n")
    if n * target.seconds(_SWEEPS) > _TOO_LONG:
        raise TropError(f"growing so many trees of {m:,} taxa would take too long. Lower -n")
    growth = _attempt(target, size, _SWEEPS, rng, label)
    limit = min(_AGREEMENT, _AGREEMENT_A_DIMENSION * (m - 2))
    if np.isfinite(growth.logs).all() and growth.logs.std(ddof=1) <= limit:
        return growth
    sweeps = max(2 * _SWEEPS, round(_SWEEPS_A_TAXON * m))
    if 2 * RUNS * size * target.seconds(sweeps) > _PATIENT:
        return growth
    return _attempt(target, 2 * size, sweeps, rng, f"{label}, more closely")


def require_within_reach(m: int, n: int) -> None:
    """Refuse a hull of `n` trees of m taxa if even the least effort would take too long."""
    # Each tree's distance to the hull costs about as much as attaching one taxon.
    distances = _seconds(m, n, _ATTACHING) * n / m
    if RUNS * _FEWEST_PARTICLES * _seconds(m, n, _SWEEPS + _ATTACHING) + distances > _TOO_LONG:
        raise TropError(
            f"the hull of {n:,} trees of {m:,} taxa would take too long to explore. Use fewer taxa "
            "(--taxa) or fewer trees (--thin). There is no such limit on the enclosing ball "
            "(volume --space torus), or on a walk that is not uniform (sample --method walk)"
        )


def _attempt(
    target: Target, size: int, sweeps: int, rng: np.random.Generator, label: str
) -> Growth:
    runs = [Run(target, size, child) for child in rng.spawn(RUNS)]
    for _ in track(range(2, target.m), label, target.m - 2):
        parallel_each(lambda run: run.add_taxon(sweeps), runs)
    return Growth(runs, RUNS * size)


def _seconds(m: int, vertices: int, sweeps: int) -> float:
    """Predict roughly how long so many sweeps take, summed over the taxa as they are added."""
    move = 1e-7 + 2e-10 * padded(vertices) * math.sqrt(m)
    return sweeps * m**2 / 2 * move
