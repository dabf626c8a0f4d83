"""Random points and random trees from tropical polytopes."""

from dataclasses import dataclass

import numpy as np

from tropcli.arrays import Floats
from tropcli.choices import SAMPLE_LAWS, SAMPLE_METHODS
from tropcli.errors import TropError, require_at_least, require_choice, require_positive, warn
from tropcli.geometry.algebra import normalize, tolerance
from tropcli.geometry.ball import inscribed_ball
from tropcli.geometry.metric import distances_to
from tropcli.geometry.polytope import generators, onto
from tropcli.memory import require_memory
from tropcli.methods.sampling.centering import center_within
from tropcli.methods.sampling.laws import Bump, by_walk, in_polytope, in_space, on_segment
from tropcli.methods.sampling.markov import Draws, chain_count
from tropcli.prepare.data import Data, as_vectors
from tropcli.trees.ultrametric import pair_count, random_trees, subdominant
from tropcli.trees.vectors import Vectors, leaf_names, like, numbered, placed, zero_distance

# Draws are worth a warning if each counts for less than this share of an independent one.
_POOR = 0.3


@dataclass(frozen=True, eq=False)
class Sample:
    """The result of `sample`."""

    points: Vectors
    law: str
    """``uniform``, ``gaussian`` or ``laplace``; on flat sets ``walk`` or ``walk-gaussian``, say."""
    method: str
    """``direct``, ``hit-and-run``, ``extrapolation`` or ``walk``."""
    ess: float
    """The effective sample size: how many independent draws these are worth."""
    steps: int
    """Between two draws of one chain. 0 where the draws are independent by construction."""
    center: Floats | None


def sample(
    data: Data | None = None,
    n: int = 1000,
    *,
    center: Data | None = None,
    sigma: float | None = None,
    law: str = "gaussian",
    method: str = "auto",
    steps: int | None = None,
    leaves: int | None = None,
    seed: int = 0,
) -> Sample:
    """Draw `n` points from the tropical hull of `data`, or trees of height 1 on so many `leaves`.

    On a segment or a full-dimensional polytope the law is uniform. With a `center` (a point, a
    tree, or ``"fw"``) it has the density exp(-d^2 / 2 sigma^2) or exp(-d / sigma) instead. A
    centre may also stand alone, for all of space or all of tree space.

    A flat hull, as of trees, has no volume to be uniform in. There the law is that of a walk which
    steps to a uniform point on the segment toward a random input. It favours the hull's middle.
    A centre then draws each point back along the segment that joins them.
    """
    require_at_least("n", n, 1)
    require_at_least("steps", 1 if steps is None else steps, 1)
    require_choice("law", law, SAMPLE_LAWS)
    require_choice("method", method, SAMPLE_METHODS)
    if sigma is not None:
        require_positive("sigma", sigma)
    if (center is None) != (sigma is None):
        raise TropError("--center and --sigma go together. Give both, or neither")
    if (data is None) == (leaves is None) and (data is not None or center is None):
        raise TropError("give either an input or --leaves, but not both")

    hull = None if data is None else as_vectors(data)
    space = hull or (None if leaves is None else _unit_star(leaves))
    middle = None if center is None else center_within(center, space, hull)
    space = space or middle
    assert space is not None
    require_memory(48 * (n + chain_count(n)) * space.values.shape[1], f"{n:,} draws", "Lower -n")
    bump = None
    if middle is not None and sigma is not None:
        bump = Bump(middle.values[0], sigma, law == "gaussian")

    rng, extrapolate = np.random.default_rng(seed), method == "extrapolation"
    if hull is not None:
        draws, walked = _in_hull(hull, n, bump, steps, extrapolate, rng)
    elif extrapolate:
        raise TropError("--method extrapolation needs a simplex as input")
    else:
        draws, walked = _in_open(space, n, bump, steps, rng)
    if draws.ess < _POOR * n - 1:
        warn(
            f"the {n:,} draws are worth only about {draws.ess:,.0f} independent ones. "
            "Raise --steps, or -n"
        )
    points = draws.points
    if not space.ultrametric:
        points = placed(space, points) if space.taxa else normalize(points)
    name = "-".join(["walk"] * walked + [law] * (bump is not None)) or "uniform"
    if not extrapolate:
        method = "walk" if walked else "hit-and-run" if draws.steps else "direct"
    return Sample(
        like(space, points, numbered(n)),
        name,
        method,
        draws.ess,
        draws.steps,
        bump.center if bump else None,
    )


def _in_hull(
    hull: Vectors,
    n: int,
    bump: Bump | None,
    steps: int | None,
    extrapolate: bool,
    rng: np.random.Generator,
) -> tuple[Draws, bool]:
    """The draws, and whether they come from the walk."""
    points, e = hull.values, hull.values.shape[1]
    if hull.ultrametric:
        points = subdominant(points)
    solid = not hull.ultrametric and inscribed_ball(points).radius > 0
    vertices = normalize(points[generators(points)]) if solid else points
    if extrapolate and not (solid and len(vertices) == e):
        raise TropError(
            f"--method extrapolation needs a full-dimensional simplex: {e:,} vertices for {e:,} "
            "coordinates. Use --method auto"
        )
    if solid:
        draws = in_polytope(vertices, n, bump, steps, extrapolate, rng)
        if bump is not None:
            reach = (2 * e + 10) * bump.sigma + 100 * tolerance(vertices)
            if distances_to(draws.points, bump.center).min() > reach:
                warn("the centre lies on a tentacle, which has no volume, so no draw is near it")
        return draws, False
    u = points[distances_to(points, points[0]).argmax()]
    v = points[distances_to(points, u).argmax()]
    slack = tolerance(points)
    if np.ptp(u - v) <= slack:
        warn("the hull is a single point, so every draw is that point")
    if np.ptp(points - onto(points, np.array([u, v])), axis=1).max() <= slack:
        return on_segment(u, v, n, bump, rng), False
    if not hull.ultrametric:
        warn("the hull is flat, so the draws come from a walk within it and are not uniform")
    return by_walk(lambda k: points[rng.integers(len(points), size=k)], n, bump, steps, rng), True


def _in_open(
    space: Vectors, n: int, bump: Bump | None, steps: int | None, rng: np.random.Generator
) -> tuple[Draws, bool]:
    """With no hull: plain points around a centre, or trees as high as the one in `space`."""
    if bump is not None and not space.taxa:
        return in_space(bump, n, rng), False
    m, top = len(space.taxa), space.values.max()

    def targets(k: int) -> Floats:
        heights = rng.uniform(zero_distance(space), top, (k, m - 1))
        heights[:, 0] = top
        return random_trees(heights, rng)

    return by_walk(targets, n, bump, steps, rng), True


def _unit_star(leaves: int) -> Vectors:
    """A tree of height 1, to stand for all of them."""
    taxa = leaf_names(leaves)
    require_memory(8 * leaves**2, "one tree", "Lower --leaves")
    return Vectors(np.full((1, pair_count(leaves)), 2.0), ("star",), taxa)
