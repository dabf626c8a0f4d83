"""Tropical balls: their vertices and volume, and the best ones around and inside a polytope."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Floats, as_points
from tropcli.errors import TropError, require_at_least
from tropcli.geometry.algebra import normalize, sign, signed, tolerance
from tropcli.geometry.cycles import max_cycle_mean, shortest_paths
from tropcli.geometry.metric import excess_matrix
from tropcli.memory import require_memory


@dataclass(frozen=True, eq=False)
class Ball:
    """All points within `radius` of `center`. It is the same set in both algebras."""

    center: Floats
    radius: float

    def __post_init__(self) -> None:
        require_at_least("radius", self.radius, 0)
        points = as_points(self.center)
        if len(points) != 1:
            raise TropError(f"a ball has one centre, not {len(points):,}")
        object.__setattr__(self, "center", points[0])

    @property
    def log_volume(self) -> float:
        """The logarithm of `volume`, which stays finite where that overflows."""
        e = len(self.center)
        return math.log(e) + (e - 1) * math.log(self.radius) if self.radius else -math.inf

    @property
    def volume(self) -> float:
        """e r^(e - 1), for e coordinates."""
        e = len(self.center)
        return e * self.radius ** (e - 1) if self.log_volume < 700 else math.inf

    def vertices(self, *, min_plus: bool = False) -> Floats:
        """The e points whose tropical hull is the ball."""
        require_memory(24 * len(self.center) ** 2, "the ball's vertices")
        return normalize(self.center + sign(min_plus) * self.radius * np.eye(len(self.center)))


def enclosing_ball(points: ArrayLike) -> Ball:
    """A least ball around the points, and so around their hull in either algebra. Exact.

    The radius is the largest cycle mean of max(x_i - x_k), over the points or the coordinates,
    whichever are fewer.
    """
    rows = normalize(as_points(points))
    if len(rows) < rows.shape[1]:
        radius, levels = max_cycle_mean(excess_matrix(rows, rows))
        center = (rows - levels[:, None]).max(axis=0)
    else:
        radius, center = max_cycle_mean(excess_matrix(rows.T, rows.T))
    return Ball(center - center[0], radius)


def inscribed_ball(vertices: ArrayLike, *, min_plus: bool = False) -> Ball:
    """A largest ball in the hull of the vertices. Exact; the radius is 0 if the hull is flat.

    A ball (c, r) fits if each coordinate j has a vertex v with c_j + r <= v_j - v_k + c_k for all
    other k. That is a mean-payoff game, solved here by improving the choice of vertices.
    """
    points = normalize(signed(vertices, min_plus))
    n, e = points.shape
    slack, each = tolerance(points), np.arange(e)
    center, choice, radius = points.mean(axis=0), None, 0.0
    while n >= e:
        offers = _offers(points, center)
        best = offers.argmax(axis=0)
        if choice is not None:
            better = offers[best, each] > offers[choice, each] + slack / 10
            if not better.any():
                break
            best = np.where(better, best, choice)
        choice = best
        bounds = points[choice, each, None] - points[choice]
        np.fill_diagonal(bounds, np.inf)
        radius = -max_cycle_mean(-bounds)[0]
        paths = shortest_paths(bounds - radius + slack / 100)
        critical = paths.diagonal() <= paths.diagonal().min() + slack / 100 * e
        center = (paths[:, critical] + center[critical]).min(axis=1)
    if radius <= slack:
        return Ball(sign(min_plus) * points[0], 0.0)
    center = -max_cycle_mean(-bounds)[1]
    return Ball(sign(min_plus) * (center - center[0]), radius)


def uniform_in_ball(ball: Ball, n: int, rng: np.random.Generator) -> Floats:
    """Independent draws. A ball is e cubes: in each, one coordinate is the least."""
    offsets = rng.random((n, len(ball.center)))
    offsets[np.arange(n), rng.integers(len(ball.center), size=n)] = 0
    return ball.center + ball.radius * offsets


def _offers(points: Floats, center: Floats) -> Floats:
    """For each vertex v and coordinate j, the least v_j - v_k + c_k over the other k."""
    room = center - points
    least, second = np.partition(room, 1, axis=1)[:, :2].T
    return points + np.where(room == least[:, None], second[:, None], least[:, None])
