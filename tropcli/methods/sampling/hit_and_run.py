"""Populations of hit-and-run chains, and the nested sets that lead them into a polytope."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError
from tropcli.geometry.ball import Ball, uniform_in_ball
from tropcli.methods.sampling._hit_and_run import Law, advance
from tropcli.runtime import blocks, parallel_each
from tropcli.trees.ultrametric import single_linkage

# Each level halves the volume. More levels reach thinner polytopes, but give up later.
_MOST_LEVELS = 20_000
# Arithmetic in one thread's task. More repays the cost of a call; less shares out better.
_WORK_A_TASK = 1 << 22
# Steps between levels, for each coordinate and at least. More mix the chains better, but slowly.
_STEPS_A_COORDINATE, _FEWEST_STEPS = 4, 24
# The kernel reads this many vertices at once, so fewer are padded by repeating them.
_SIMD_WIDTH = 4


@dataclass(frozen=True, eq=False)
class Target:
    """The target distribution: `law` around `center`, truncated to within `slack` of the hull."""

    vertices: Floats
    center: Floats
    scale: float
    law: Law = Law.UNIFORM
    slack: float = 0.0

    def walk(self, chains: Floats, steps: int, directions: Bools, rng: np.random.Generator) -> None:
        """Advance each chain by `steps` hit-and-run steps, in place."""
        seeds = rng.integers(1 << 64, size=len(chains), dtype=np.uint64)
        moves = directions.view(np.uint8)
        n, e = self.vertices.shape
        columns = np.ascontiguousarray(np.resize(self.vertices, (max(n, _SIMD_WIDTH), e)).T)
        rest = steps, columns, self.slack, moves, self.center, self.law, self.scale
        parts = blocks(len(chains), steps * self.vertices.size, _WORK_A_TASK)
        parallel_each(lambda part: advance(chains[part], seeds[part], *rest), parts)

    def gaps(self, points: Floats) -> Floats:
        """Each point's distance from the hull; exactly 0 inside it, whatever the rounding."""
        gaps = np.empty(len(points))
        for rows in blocks(len(points), self.vertices.size):
            above = points[rows].T - self.vertices[:, :, None]
            above -= above.min(axis=1, keepdims=True)
            gaps[rows] = above.min(axis=0).max(axis=0)
        return gaps


def directions_for(chains: Floats, rng: np.random.Generator) -> Bools:
    """Hit-and-run directions: single coordinates, random subsets, and correlated clusters.

    The clusters are the long axes of a thin polytope. A random subset would almost never be one.
    """
    e = chains.shape[1]
    moves = [np.eye(e, dtype=bool), rng.random((e // 2, e)) < 0.5]
    covariance = np.cov(chains, rowvar=False)
    spread = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    (order,), (gaps,) = single_linkage(spread[np.triu_indices(e, 1)][None])
    for gap in gaps:
        group = np.empty(e, np.intp)
        group[order] = np.concatenate([[0], np.cumsum(gaps > gap)])
        moves.append(group[None] == group[order[np.flatnonzero(gaps == gap)[0]]])
    directions = np.vstack(moves)
    return directions[directions.any(axis=1) & ~directions.all(axis=1)]


def steps_between_levels(e: int) -> int:
    """The steps needed to decorrelate chains that resampling has duplicated."""
    return max(_STEPS_A_COORDINATE * e, _FEWEST_STEPS)


def resample(weights: Floats, n: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: `n` indices in proportion to the weights, with low variance."""
    totals = np.cumsum(weights)
    return np.searchsorted(
        totals, (rng.random() + np.arange(n)) / n * totals[-1], side="right"
    ).clip(max=len(weights) - 1)


def descend_levels(
    vertices: Floats, ball: Ball, n: int, rng: np.random.Generator
) -> Iterator[tuple[Target, Bools, Floats]]:
    """Multilevel splitting: move `n` chains from the ball into the hull, halving the set in turn.

    Yield each set with its directions and its chains. The last set is the hull. All before it are
    connected, so parts of the hull that only touch get their fair share of the chains.
    """
    target = Target(vertices, ball.center, ball.radius)
    chains = uniform_in_ball(ball, n, rng)
    for _ in range(_MOST_LEVELS):
        gaps = target.gaps(chains)
        target = replace(target, slack=float(np.median(gaps)))
        chains = chains[resample((gaps <= target.slack).astype(float), n, rng)]
        directions = directions_for(chains, rng)
        target.walk(chains, steps_between_levels(len(ball.center)), directions, rng)
        yield target, directions, chains
        if target.slack == 0:
            return
    raise TropError("this polytope is too thin beside its enclosing ball for sampling to find it")
