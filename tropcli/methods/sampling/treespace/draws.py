"""Random trees: from all of tree space, a hull or a region, and uniform or around a centre."""

from dataclasses import replace
from functools import partial

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import TropError
from tropcli.methods.sampling.distributions import Density
from tropcli.methods.sampling.markov import TARGET_EFFICIENCY, Draws
from tropcli.methods.sampling.treespace.growth import (
    Run,
    Target,
    default_size,
    grow,
    require_within_reach,
)
from tropcli.methods.sampling.treespace.hull import GRID, Hull, on_grid, spans
from tropcli.methods.sampling.treespace.region import Cloud, flatness
from tropcli.runtime import parallel_each
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.vectors import Vectors

# Fewer Markov chains would say too little about the effective sample size.
_FEWEST_CHAINS = 1024
# The fewest and most trees that are grown for each chain. With fewer, many would start alike.
_GROWN_A_CHAIN = 0.5, 4
# The moves of a chain, for each node. They rise through these numbers until the chains have
# forgotten which run they came from.
_SWEEPS = 16, 32, 64, 128, 256
# The chance of taking a feature for stuck when all of them mix.
_FALSE_ALARM = 0.01
# A feature is not watched if its ranks vary less than this: nearly all draws have the same value.
_LEAST_SPREAD = 0.1
# The grid cannot resolve a density whose sigma is fewer units than this.
_LEAST_SIGMA = 100
# A tree is all but never farther from the centre than twice (its span + sigma * (m + this)).
_TAIL = 20


class NoVolume(TropError):
    """There is no volume, or none was found, to which a density could refer."""


def uniform_trees(m: int, height: float, n: int, rng: np.random.Generator) -> Draws:
    """Draw independent trees of this height: a uniform leaf order, with uniform gaps."""
    gaps = rng.uniform(0, height, (n, m - 1))
    gaps[np.arange(n), rng.integers(m - 1, size=n)] = height
    order = rng.permuted(np.tile(np.arange(m, dtype=np.intc), (n, 1)), axis=1)
    return Draws(CompactTrees(order, gaps), n, 0)


def in_hull(
    data: Vectors, design: Design, density: Density | None, coverage: float | None
) -> Target:
    """Return the target for a hull, or with a `coverage` for its region."""
    if coverage is None:
        _require_volume(len(data.taxa), len(data))  # known without any work, whatever the size
    cloud = Cloud.of(data, design)
    margin = 0 if coverage is None else cloud.region(coverage).margin
    if not margin:
        _require_volume(cloud.m, len(cloud.vertices))
    return _weighted(cloud.target(margin), density)


def around(density: Density, height: float | None) -> Target:
    """Return the target for a density on all trees, or on those of this height."""
    center = CompactTrees.of(density.center)
    require_within_reach(center.m, 1)
    if height is None:
        reach = float(spans(center)[0] + density.sigma * (center.m + _TAIL))
        return _weighted(Target(center.m, reach / GRID, None), density)
    star = Hull.of(center.with_gaps(np.zeros_like(center.gaps)))
    return _weighted(Target(center.m, height / GRID, star, GRID), density)


def draw_trees(
    target: Target, n: int, steps: int | None, rng: np.random.Generator
) -> tuple[CompactTrees, float, int]:
    """Draw `n` trees with their roots at 0, each from a Markov chain that starts at a grown tree.

    Return them with their effective sample size, and the number of moves that each chain tried.
    """
    chains = max(n, _FEWEST_CHAINS)
    fewest, most = (round(ratio * chains) for ratio in _GROWN_A_CHAIN)
    growth = grow(target, min(max(default_size(target), fewest), most), rng, "Growing trees")
    if not growth.found:
        where = " near the centre" if target.center else ""
        raise NoVolume(f"no part of the hull{where} was found to have volume")
    runs, moved = growth.resampled(chains, rng), 0
    origins = np.repeat(np.arange(len(runs)), [len(run.trees) for run in runs])
    totals = [steps] if steps else [sweeps * target.m for sweeps in _SWEEPS]
    for total in totals:
        parallel_each(partial(Run.move, moves=total - moved), runs, f"Mixing, {total:,} steps")
        trees, moved = CompactTrees.joined([run.result() for run in runs]), total
        design_effect = 1 / efficiency(_features(trees, target), origins)
        if design_effect * TARGET_EFFICIENCY <= 1:
            break
    # The correlation within a run matters less when fewer of its trees are kept.
    ess = n / (1 + (design_effect - 1) * n / chains)
    kept = trees[rng.permutation(chains)[:n]]
    gaps = (kept.gaps - kept.gaps.max(axis=1, keepdims=True)) * target.unit
    return kept.with_gaps(gaps), max(ess, 1.0), moved


def efficiency(features: Floats, origins: Ints) -> float:
    """Return the effective sample size per draw, from how far the runs that gave them differ.

    The runs are the clusters of a cluster sample, and an analysis of variance gives each feature's
    correlation within them. Chains that stay in the part of the set where their run ended make it
    large. The largest counts if chance cannot explain it, and otherwise their mean.
    """
    from scipy.special import chdtri

    n, sizes = len(origins), np.bincount(origins)
    freedom, typical = len(sizes) - 1, (sizes**2).sum() / n
    if not freedom:
        return 1 / n
    # Ranks keep a few extreme draws from deciding the variances.
    ranks = np.array([_midranks(column) for column in features.T])
    ranks = ranks[ranks.std(axis=1) > _LEAST_SPREAD * n]
    ranks -= ranks.mean(axis=1, keepdims=True)
    totals = np.array([np.bincount(origins, row) for row in ranks])
    between = (totals**2 / sizes).sum(axis=1) / ranks.var(axis=1)  # chi-squared if the chains mix
    stuck = between.max() > chdtri(freedom, _FALSE_ALARM / len(between))
    excess = (between.max() if stuck else between.mean()) - freedom
    correlation = np.clip(excess / max(n - typical - freedom, 1), 0, 1)
    return float(1 / (1 + (typical - 1) * correlation))


def _midranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts.cumsum() - counts / 2)[which]


def _features(trees: CompactTrees, target: Target) -> Floats:
    """Return what is watched for mixing, chiefly ages and clade sizes at the first tree's nodes."""
    rows, (a, b, *_) = np.arange(len(trees)), trees[:1].links
    ages = trees.at(rows, a, b) - trees.means()[:, None]
    features = [ages, trees.shapes().at(rows, a, b), spans(trees)]
    if target.center is not None:
        features.append(target.center.distances(trees).astype(float))
    return np.column_stack(features)


def _require_volume(m: int, vertices: int) -> None:
    if reason := flatness(m, vertices):
        raise NoVolume(f"the hull has no volume: {reason}")


def _weighted(uniform: Target, density: Density | None) -> Target:
    """Give a uniform target this density, if there is one."""
    if density is None:
        return uniform
    unit = uniform.unit
    if density.sigma < _LEAST_SIGMA * unit:
        raise NoVolume(f"a sigma below {_LEAST_SIGMA * unit:.2g} is too small to resolve")
    center = Hull.of(on_grid(CompactTrees.of(density.center), unit))
    return replace(uniform, center=center, sigma=density.sigma / unit, gaussian=density.gaussian)
