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

_MOST_LEVELS = 20_000


@dataclass(frozen=True, eq=False)
class Target:
    """A law around `center`, cut to the points within `slack` of the hull of `vertices`."""

    vertices: Floats
    center: Floats
    scale: float
    law: Law = Law.UNIFORM
    slack: float = 0.0

    def walk(self, chains: Floats, steps: int, directions: Bools, rng: np.random.Generator) -> None:
        """Take so many steps in each chain, in place."""
        seeds, moves = (
            rng.integers(1 << 64, size=len(chains), dtype=np.uint64),
            directions.view(np.uint8),
        )
        n, e = self.vertices.shape  # with fewer than 4, some are repeated to fill a vector
        columns = np.ascontiguousarray(np.resize(self.vertices, (max(n, 4), e)).T)
        rest = steps, columns, self.slack, moves, self.center, self.law, self.scale
        parts = blocks(len(chains), steps * self.vertices.size, 1 << 22)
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
    """Sets of coordinates to move together: each alone, random ones, and those that keep together.

    The last are the long axes of a thin polytope. A random set would almost never be one.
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
    """Enough for the copies of one chain to drift well apart."""
    return max(4 * e, 24)


def resample(weights: Floats, n: int, rng: np.random.Generator) -> Ints:
    """Choose n in proportion to the weights, systematically, so that few are lost by chance."""
    totals = np.cumsum(weights)
    return np.searchsorted(
        totals, (rng.random() + np.arange(n)) / n * totals[-1], side="right"
    ).clip(max=len(weights) - 1)


def descend_levels(
    vertices: Floats, ball: Ball, n: int, rng: np.random.Generator
) -> Iterator[tuple[Target, Bools, Floats]]:
    """Lead n chains from the enclosing ball into the hull, through sets that each halve the last.

    Yield each set with its directions and its chains. The last set is the hull. All before it are
    connected, so parts of the hull that only touch get their fair share of the chains.
    """
    target, chains = Target(vertices, ball.center, ball.radius), uniform_in_ball(ball, n, rng)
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
