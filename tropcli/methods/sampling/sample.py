"""Random points and random trees from tropical polytopes.

This module decides what kind of set the input spans, and calls its sampler: in
`treespace/draws.py` for trees, and in `distributions.py` for other points.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, count, note, warn
from tropcli.geometry.algebra import normalize, tolerance
from tropcli.geometry.ball import inscribed_ball
from tropcli.geometry.polytope import generators, onto
from tropcli.memory import require_memory
from tropcli.methods.sampling.distributions import (
    Density,
    by_walk,
    in_polytope,
    in_space,
    on_segment,
)
from tropcli.methods.sampling.markov import Draws, chain_count
from tropcli.methods.sampling.treespace.draws import (
    NoVolume,
    around,
    draw_trees,
    in_hull,
    uniform_trees,
)
from tropcli.methods.sampling.treespace.region import exact_trees
from tropcli.runtime import blocks
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.metric import distances_to
from tropcli.trees.ultrametric import pair_count, random_trees, subdominant
from tropcli.trees.vectors import (
    Vectors,
    leaf_names,
    like,
    mean_value,
    numbered,
    placed,
    rows_of,
    zero_distance,
)

# Warn if the effective sample size is below this proportion of the number of draws.
_LOW_EFFICIENCY = 0.3
# A draw lies within about e sigmas of the centre, for e coordinates. If none is within (2e + 10)
# sigmas plus 100 rounding tolerances, the centre must be on a tentacle: a part of the polytope with
# no volume. Smaller values would warn by chance, and larger ones would miss short tentacles.
_REACH_PER_COORDINATE, _REACH_MARGIN, _REACH_TOLERANCES = 2, 10, 100

# Above this many array elements, trees and draws are stored in the compact form. That takes less
# memory, but is a little slower.
_MOST_DENSE = 1 << 24


@dataclass(frozen=True, eq=False)
class Sample:
    """The result of `sample`."""

    points: Vectors
    law: str
    """``uniform``, ``gaussian`` or ``laplace``.

    On a set with no volume it is ``walk``, ``walk-gaussian`` or ``walk-laplace``.
    """
    method: str
    """``direct``, ``metropolis``, ``hit-and-run``, ``extrapolation`` or ``walk``."""
    ess: float
    """The effective sample size: how many independent draws these are worth."""
    steps: int
    """The number of steps between two draws of one chain, or 0 if the draws are independent."""
    center: Floats | None
    data: Vectors | None = field(default=None, repr=False)
    """The trees or points that span the hull, if there is one."""
    margin: float | None = None
    """With a coverage, the draws come from all trees within this distance of the hull."""

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop sample`` adds to its summary."""
        return {
            "n_taxa": len(self.points.taxa),
            "law": self.law,
            "ess": self.ess,
            "margin": self.margin,
        }


class Request(NamedTuple):
    """What to draw: `n` points with the columns of `space`, in the `hull` and with a `density`."""

    space: Vectors
    hull: Vectors | None
    density: Density | None
    n: int
    steps: int | None
    seed: int
    bounded: bool
    """Whether the trees must be exactly as tall as the one in `space`."""

    @property
    def law(self) -> str:
        if self.density is None:
            return "uniform"
        return "gaussian" if self.density.gaussian else "laplace"

    def answered(self, draws: Draws, law: str, method: str) -> Sample:
        if draws.ess < _LOW_EFFICIENCY * self.n - 1:
            warn(
                f"the {self.n:,} draws are worth only about {draws.ess:,.0f} independent ones. "
                "Raise --steps, or -n"
            )
        points = like(self.space, draws.points, numbered(self.n))
        center = self.density.center if self.density else None
        return Sample(points, law, method, draws.ess, draws.steps, center, self.hull)


def draw_sample(request: Request, design: Design, method: str, coverage: float | None) -> Sample:
    """Draw from tree space if the set has a volume there, and otherwise from the torus."""
    if rows_of(request.space).tip_ages is not None:
        warn(
            "the draws ignore the dates of the tips, and have them all at the present. So a node "
            "may be younger than the date of a tip below it"
        )
    if not request.space.ultrametric or method != "auto":
        return _points(request, method)
    try:
        return _trees(request, design, coverage)
    except NoVolume as reason:
        if coverage is not None:
            raise
        sample = _points(request, method)
        if sample.method == "walk":
            instead = (
                ". --coverage draws uniformly from their region" if request.law == "uniform" else ""
            )
            warn(
                f"{reason}. So the draws come from a walk, and have no known distribution{instead}"
            )
        return sample


def _trees(request: Request, design: Design, coverage: float | None) -> Sample:
    """Draw trees with the requested density, which refers to the volume of tree space."""
    space, hull, density, n, steps, seed, bounded = request
    require_memory(48 * n * len(space.taxa), f"{n:,} draws", "Lower -n")
    rng = np.random.default_rng(seed)
    if hull is not None:
        target = in_hull(hull, design, density, coverage)
    elif density is not None:
        target = around(density, space.values.max() if bounded else None)
    else:
        draws = uniform_trees(len(space.taxa), space.values.max(), n, rng)
        return request.answered(draws, request.law, "direct")
    trees, ess, steps = draw_trees(target, n, steps, rng)
    draws = Draws(_with_heights(trees, space, density), ess, steps)
    sample = request.answered(draws, request.law, "metropolis")
    return sample if coverage is None else replace(sample, margin=target.margin * target.unit)


def _with_heights(trees: CompactTrees, space: Vectors, density: Density | None) -> CompactTrees:
    """Add to each tree, whose root is at 0, the constant that tropical methods leave free.

    The draws are as tall as the centre, or as the input trees if those are equally tall. Otherwise
    they have the mean of the inputs. A tree with a negative length is raised to their lowest node.
    """
    given = exact_trees(space).gaps if density is None else density.center[None]
    roots, lowest = given.max(axis=1), trees.gaps.min(axis=1)
    level = np.ptp(roots) <= tolerance(roots[None])
    shift = np.full(len(trees), roots[0]) if level else mean_value(space) - trees.means()
    if (too_low := lowest + shift < zero_distance(space)).any():
        shift[too_low] = given.min() - lowest[too_low]
        note(f"Lengthened all tips of {count(too_low.sum(), 'draw')}, so that none is negative.")
    return trees.with_gaps(trees.gaps + shift[:, None])


def _points(request: Request, method: str) -> Sample:
    """Draw from a polytope, a segment or the whole torus, or else by the random walk."""
    space, hull, density, n, steps, seed, _ = request
    source, stored = rows_of(space), n + chain_count(n)
    large = hull is not None and hull.taxa and (stored + len(hull)) * source.shape[1] > _MOST_DENSE
    compact = source.compact if large else None
    require_memory(
        48 * stored * (compact.m if compact else source.shape[1]), f"{n:,} draws", "Lower -n"
    )
    rng = np.random.default_rng(seed)
    if hull is not None:
        draws, walked = _in_hull(hull, compact, n, density, steps, method, rng)
    elif method == "extrapolation":
        raise TropError("--method extrapolation needs a simplex as input")
    elif method == "walk" and not space.taxa:
        raise TropError("--method walk needs an input, or trees. Use --method auto")
    else:
        draws, walked = _in_open(space, n, density, steps, rng)
    if not space.ultrametric:
        points: Any = draws.points
        draws = draws._replace(points=placed(space, points) if space.taxa else normalize(points))
    if walked:
        return request.answered(draws, "walk" if density is None else f"walk-{request.law}", "walk")
    if method != "extrapolation":
        method = "hit-and-run" if draws.steps else "direct"
    return request.answered(draws, request.law, method)


def _in_hull(
    hull: Vectors,
    compact: CompactTrees | None,
    n: int,
    density: Density | None,
    steps: int | None,
    method: str,
    rng: np.random.Generator,
) -> tuple[Draws, bool]:
    """Sample a full-dimensional hull, a segment or a flat hull.

    Return the draws, and whether they come from the random walk.
    """
    points: Any = compact or (subdominant(hull.values) if hull.ultrametric else hull.values)
    e, extrapolate = points.shape[1], method == "extrapolation"
    solid = not hull.ultrametric and method != "walk" and inscribed_ball(points).radius > 0
    vertices = normalize(points[generators(points)]) if solid else points
    if extrapolate and not (solid and len(vertices) == e):
        raise TropError(
            f"--method extrapolation needs a full-dimensional simplex: {e:,} vertices for {e:,} "
            "coordinates. Use --method auto"
        )
    if solid:
        draws = in_polytope(vertices, n, density, steps, extrapolate, rng)
        if density is not None:
            sigmas = _REACH_PER_COORDINATE * e + _REACH_MARGIN
            reach = sigmas * density.sigma + _REACH_TOLERANCES * tolerance(vertices)
            if distances_to(draws.points, density.center).min() > reach:
                warn("the centre lies on a tentacle, which has no volume, so no draw is near it")
        return draws, False
    first = distances_to(points, points[[0]]).argmax()
    ends = np.asarray(points[[first, distances_to(points, points[[first]]).argmax()]])
    (u, v), slack = ends, tolerance(ends if compact else points)
    if np.ptp(u - v) <= slack:
        warn("the hull is a single point, so every draw is that point")
    parts = (np.asarray(points[part]) for part in blocks(*points.shape))
    if all(np.ptp(part - onto(part, ends), axis=1).max() <= slack for part in parts):
        return on_segment(u, v, n, density, rng, out=points[np.zeros(n, np.intp)]), False
    if not hull.ultrametric and method != "walk":
        warn("the hull is flat, so the draws come from a walk within it and are not uniform")
    return by_walk(
        lambda k: points[rng.integers(len(points), size=k)], n, density, steps, rng
    ), True


def _in_open(
    space: Vectors, n: int, density: Density | None, steps: int | None, rng: np.random.Generator
) -> tuple[Draws, bool]:
    """Sample without a hull: vectors around a centre, or trees as tall as the one in `space`.

    Return the draws, and whether they come from the random walk.
    """
    if density is not None and not space.taxa:
        return in_space(density, n, rng), False
    m, top = len(space.taxa), space.values.max()

    def targets(k: int) -> Floats:
        heights = rng.uniform(zero_distance(space), top, (k, m - 1))
        heights[:, 0] = top
        return random_trees(heights, rng)

    return by_walk(targets, n, density, steps, rng), True


def unit_star(leaves: int) -> Vectors:
    """Return a star tree of height 1, which fixes the taxa and height of the sampled trees."""
    taxa = leaf_names(leaves)
    require_memory(8 * leaves**2, "one tree", "Lower --leaves")
    return Vectors(np.full((1, pair_count(leaves)), 2.0), ("star",), taxa)
