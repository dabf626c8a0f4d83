"""The volume of a tropical polytope in the torus, in the coordinates (x2 - x1, ..., xe - x1).

There are three methods:

    exact   Triangulate the polytope and sum the simplices. This needs few coordinates.
    ball    Rejection sampling: the volume of the enclosing ball, times the proportion of
            uniform points in it that hit the polytope. This fails for thin polytopes.
    levels  Multilevel splitting (see `hit_and_run.py`): the volume of the ball, times the
            product of the proportions of chains that pass from each level to the next.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, warn
from tropcli.geometry.algebra import normalize
from tropcli.geometry.ball import (
    MAX_LOG_VOLUME,
    Ball,
    enclosing_ball,
    exp_or_inf,
    inscribed_ball,
    uniform_in_ball,
)
from tropcli.geometry.cells import TooIntricate, cells, triangulate
from tropcli.geometry.polytope import generators
from tropcli.memory import require_memory
from tropcli.methods.sampling.hit_and_run import (
    Target,
    descend_levels,
    resample,
    steps_between_levels,
)
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.compact import CompactTrees
from tropcli.trees.vectors import Vectors

# With at most this many coordinates, ``auto`` tries the exact method first. A higher limit gives
# more exact results, but wastes more time on polytopes that have too many cells.
MOST_EXACT = 7
# More points shrink the standard error as 1 / sqrt(n), and take longer in proportion.
_DEFAULT_N = {"levels": 32_000, "ball": 100_000}
# Independent runs through the levels: enough that their spread gives the standard error.
_RUNS = 48
# A run has at least this many chains for each level. With fewer, its estimate is so skewed that the
# standard error would be too small.
_CHAINS_PER_LEVEL = 12
# Refuse a problem that needs more arithmetic operations than this: about an hour on two cores.
_MOST_WORK = 3e12
# Chains in the pilot run. More place the levels closer to halves, but take longer.
_FEWEST_PILOT_CHAINS = 500
# An upper bound has a confidence of 1 minus this. A smaller value loosens the bound.
UPPER_BOUND_ALPHA = 0.05
# Warn above this relative standard error. A higher limit would let skewed estimates pass.
_UNRELIABLE_ERROR = 0.2


class RegionView(NamedTuple):
    """What the figure of a prediction region shows."""

    draws: CompactTrees
    """Uniform trees from the region, or from the hull if there is no region."""
    distances: Floats | None
    """The distance from each input tree to the hull of the others."""


@dataclass(frozen=True, eq=False)
class Volume:
    """The result of `volume`."""

    volume: float
    """The volume of the hull, or NaN if sampling did not reach it; see `upper_bound`."""
    log_volume: float
    std_error: float
    """The standard error of `volume`, which is 0 if it is exact."""
    method: str
    ball: Ball
    """The smallest enclosing ball."""
    inscribed_radius: float
    n: int = 0
    """How many points were used."""
    upper_bound: float | None = None
    """A 95% upper confidence bound on the volume, if sampling did not reach the hull."""
    reason: str | None = None
    """Why the volume is exactly 0, if it is."""
    data: Vectors | None = field(default=None, repr=False)
    """The trees or points that span the hull."""
    space: str = "torus"
    """Where the volumes were measured: ``trees`` or ``torus``."""
    log_std_error: float | None = None
    """The standard error of `log_volume`, unless the hull has no volume or none was found."""
    coverage: float | None = None
    """The probability that a new tree falls in the region, if there is a region."""
    margin: float | None = None
    """The region is every tree within this distance of the hull."""
    region_log_volume: float | None = None
    region_log_std_error: float | None = None
    """The Monte Carlo standard error of `region_log_volume`, for these input trees."""
    region_log_sampling_error: float | None = None
    """Its standard deviation between sets of as many trees. Use this to compare two sets."""
    region_log_share: float | None = None
    """The log of the region's share of all trees with the same range of node ages."""
    _view: RegionView | None = field(default=None, repr=False)

    @property
    def dimension(self) -> int:
        """The dimension of the space: m - 2 for m taxa, or e - 1 for e coordinates."""
        if self.space == "trees" and self.data is not None:
            return len(self.data.taxa) - 2
        return len(self.ball.center) - 1

    def table(self) -> dict[str, list[Any]]:
        """Return the one row that ``trop volume`` writes, by column."""
        return {name: [value] for name, value in self._row().items()}

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop volume`` adds to its summary."""
        return self._row() | {
            "ball_center": self.ball.center,
            "inscribed_radius": self.inscribed_radius,
            "reason": self.reason,
        }

    def _row(self) -> dict[str, Any]:
        return {
            "volume": self.volume,
            "log_volume": None if self.space == "trees" and self.reason else self.log_volume,
            "std_error": self.std_error,
            "method": self.method,
            "ball_radius": self.ball.radius,
            "ball_volume": self.ball.volume,
            "log_ball_volume": self.ball.log_volume,
            "upper_bound": self.upper_bound,
            "space": self.space,
            "dimension": self.dimension,
            "log_std_error": self.log_std_error,
            "coverage": self.coverage,
            "margin": self.margin,
            "region_log_volume": self.region_log_volume,
            "region_log_std_error": self.region_log_std_error,
            "region_log_share": self.region_log_share,
            "region_log_sampling_error": self.region_log_sampling_error,
        }


def region_view(result: Volume) -> RegionView | None:
    return result._view


def measure_volume(data: Vectors, method: str, n: int | None, seed: int) -> Volume:
    """Measure the tropical hull of the data, exactly or from `n` random points."""
    return replace(_volume(data, method, n, seed), data=data)


def _volume(data: Vectors, method: str, n: int | None, seed: int) -> Volume:
    points, e = normalize(data.values), data.values.shape[1]
    ball = enclosing_ball(points)
    inner = 0.0 if data.ultrametric else inscribed_ball(points).radius
    flat = Volume(0.0, -math.inf, 0.0, "exact", ball, inner)
    if data.ultrametric:
        return replace(
            flat,
            reason=f"clock trees span at most {len(data.taxa) - 2} of the {e - 1:,} dimensions",
        )
    if len(points) < e:
        return replace(
            flat, reason=f"{e:,} coordinates need at least {e:,} points, not {len(points):,}"
        )
    if inner == 0:
        return replace(flat, reason="all the points lie on one tropical hyperplane")

    vertices = points[generators(points)]
    if method == "exact" or (method == "auto" and e <= MOST_EXACT):
        try:
            size, log_size = _exact(vertices, ball)
            return replace(flat, volume=size, log_volume=log_size, log_std_error=0.0)
        except TooIntricate:
            if method == "exact":
                raise
    method = "ball" if method == "ball" else "levels"
    n = n or _DEFAULT_N[method]
    estimate = replace(flat, method=method, n=n)
    rng = np.random.default_rng(seed)
    if method == "ball":
        return _by_ball(estimate, vertices, rng)
    return _by_levels(estimate, vertices, rng)


def _exact(vertices: Floats, ball: Ball) -> tuple[float, float]:
    """Return the volume and its log. Rescaling by a power of two avoids overflow and is exact."""
    power = math.frexp(ball.radius)[1]
    dimensions = vertices.shape[1] - 1
    size = triangulate(cells(np.ldexp(vertices, -power))).volume
    log_size = math.log(size) + power * dimensions * math.log(2)
    return math.ldexp(size, power * dimensions) if log_size < MAX_LOG_VOLUME else math.inf, log_size


def _by_ball(result: Volume, vertices: Floats, rng: np.random.Generator) -> Volume:
    """Estimate the volume from the proportion of uniform points in the ball that hit the hull."""
    n, ball = result.n, result.ball
    target = Target(vertices, ball.center, ball.radius)
    draws = (
        uniform_in_ball(ball, part.stop - part.start, rng) for part in blocks(n, len(ball.center))
    )
    hits = sum(int((target.gaps(points) == 0).sum()) for points in draws)
    if hits == 0:
        warn(
            f"none of the {n:,} points hit the polytope, so there is only an upper bound. "
            "Use --method levels"
        )
        bound = exp_or_inf(math.log(1 - UPPER_BOUND_ALPHA ** (1 / n)) + ball.log_volume)
        return replace(
            result, volume=math.nan, log_volume=math.nan, std_error=math.nan, upper_bound=bound
        )
    return _scaled(result, math.log(hits / n), math.sqrt(max(n - hits, 1) / n / hits))


def _by_levels(result: Volume, vertices: Floats, rng: np.random.Generator) -> Volume:
    """Estimate the volume by multilevel splitting.

    A pilot run fixes the levels, so that each later run is unbiased. The estimate is the mean of
    those independent runs, and their spread gives its standard error.
    """
    ball, e = result.ball, vertices.shape[1]
    size, steps = result.n // _RUNS, steps_between_levels(e)
    require_memory(64 * size * e, "the chains", "Lower -n")
    most_levels = e * math.log2(2 * ball.radius / result.inscribed_radius)
    if most_levels * steps * max(size, most_levels) * _RUNS * vertices.size > _MOST_WORK:
        raise TropError(
            f"measuring the hull of {len(vertices):,} vertices in {e - 1:,} dimensions would take "
            "hours. Use fewer points (--thin), fewer taxa (--taxa), or a lower -n"
        )
    pilot = descend_levels(vertices, ball, max(size, _FEWEST_PILOT_CHAINS), rng)
    levels = [(target, moves) for target, moves, _ in pilot]
    size = max(size, _CHAINS_PER_LEVEL * len(levels))

    def log_proportion(rng: np.random.Generator) -> float:
        chains, total = uniform_in_ball(ball, size, rng), 0.0
        for target, directions in levels:
            inside = target.gaps(chains) <= target.slack
            if not inside.any():
                return -math.inf
            total += math.log(inside.mean())
            if target.slack:
                chains = chains[resample(inside.astype(float), size, rng)]
                target.walk(chains, steps, directions, rng)
        return total

    logs = np.array(list(parallel_map(log_proportion, rng.spawn(_RUNS), "Measuring")))
    if logs.max() == -math.inf:
        raise TropError("no run reached the polytope, so there is no estimate. Raise -n")
    proportions = np.exp(logs - logs.max())
    error = float(proportions.std(ddof=1) / proportions.mean() / math.sqrt(_RUNS))
    if error > _UNRELIABLE_ERROR:
        warn("the runs disagree so much that the standard error is itself unreliable. Raise -n")
    return _scaled(
        replace(result, n=size * _RUNS), float(logs.max()) + math.log(proportions.mean()), error
    )


def _scaled(result: Volume, log_proportion: float, relative_error: float) -> Volume:
    """Fill in the result from the log of the proportion of the ball that the polytope fills."""
    log_size = log_proportion + result.ball.log_volume
    size = exp_or_inf(log_size)
    result = replace(result, volume=size, log_volume=log_size)
    return replace(result, std_error=size * relative_error, log_std_error=relative_error)
