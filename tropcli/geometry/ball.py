"""Tropical balls, and the smallest enclosing and largest inscribed ball of a polytope.

Both problems are systems of difference constraints, c_j - c_k <= b_jk, on the centre c. The optimal
radius is therefore a cycle mean in the graph of those constraints (see `cycles.py`), and no linear
programming solver is needed.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Floats, as_points
from tropcli.errors import TropError, require_at_least
from tropcli.geometry.algebra import normalize, sign, signed, tolerance
from tropcli.geometry.cycles import max_cycle_mean, shortest_paths
from tropcli.geometry.metric import excess_matrix
from tropcli.memory import require_memory

# exp() overflows a float just above this, so larger volumes are reported as infinite.
MAX_LOG_VOLUME = 700
# Policy iteration switches to another vertex only if that gains more than tolerance / this. A
# smaller threshold could cycle on rounding error, and a larger one could stop before the optimum.
_GAIN_DIVISOR = 10
# Arcs are lengthened by tolerance / this, so that rounding error cannot create a negative cycle.
# The padding must stay well below the threshold above.
_PADDING_DIVISOR = 100


def exp_or_inf(log_volume: float) -> float:
    """Return the volume with this logarithm, or infinity if that is too large for a float."""
    return math.exp(log_volume) if log_volume < MAX_LOG_VOLUME else math.inf


@dataclass(frozen=True, eq=False)
class Ball:
    """All points within `radius` of `center`. It is the same set in both algebras."""

    center: Floats
    radius: float
    given: tuple[Floats, bool] | None = field(default=None, repr=False)
    """The points that the ball was fitted to, and whether their hull is min-plus."""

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
        """The volume e r^(e - 1), for radius r and e coordinates."""
        e = len(self.center)
        return e * self.radius ** (e - 1) if self.log_volume < MAX_LOG_VOLUME else math.inf

    def vertices(self, *, min_plus: bool = False) -> Floats:
        """Return the e points whose tropical hull is the ball."""
        require_memory(24 * len(self.center) ** 2, "the ball's vertices")
        return normalize(self.center + sign(min_plus) * self.radius * np.eye(len(self.center)))


def enclosing_ball(points: ArrayLike) -> Ball:
    """Return the smallest tropical ball that contains all the points.

    Its radius measures their spread, and it contains their hull in either algebra. The radius is
    exact, but one outlier can decide it, and other centres may do equally well. For a median tree,
    use `fermat_weber`.

    Args:
        points: One point, or one point a row.

    Returns:
        A `Ball`, with its `center`, `radius` and `volume`.

    Source:
        Barnhill et al. 2023, arXiv:2303.02539.

    Example:
        >>> tropcli.enclosing_ball([[0, 0, 0], [0, 3, 1], [0, 2, 5]]).radius
        2.5
    """
    points = as_points(points)
    rows = normalize(points)
    # The radius is the maximum cycle mean of max(x_i - x_k), over the points or the coordinates,
    # whichever are fewer.
    if len(rows) < rows.shape[1]:
        radius, levels = max_cycle_mean(excess_matrix(rows, rows))
        center = (rows - levels[:, None]).max(axis=0)
    else:
        radius, center = max_cycle_mean(excess_matrix(rows.T, rows.T))
    return Ball(center - center[0], radius, (points, False))


def inscribed_ball(vertices: ArrayLike, *, min_plus: bool = False) -> Ball:
    """Return the largest tropical ball that fits inside the tropical hull of the vertices.

    Its radius measures how thick the polytope is. The radius is exact, but other centres may do
    equally well. It is 0 if the hull is flat, as that of ultrametric trees always is; the centre is
    then just the first vertex.

    Args:
        vertices: The points that span the polytope, one a row.
        min_plus: Work in the min-plus algebra, not max-plus.

    Returns:
        A `Ball`, with its `center`, `radius` and `volume`.

    Source:
        Barnhill et al. 2023, arXiv:2303.02539.

    Example:
        >>> tropcli.inscribed_ball([[0, 0, 0], [0, 3, 1], [0, 2, 5]]).radius
        1.5
    """
    # The ball with centre c and radius r fits if each coordinate j has a vertex v with
    # c_j + r <= v_j - v_k + c_k for all k != j. This is a mean-payoff game, which policy iteration
    # solves: choose the best vertex for each coordinate, find the largest r for that choice as a
    # minimum cycle mean, update c by shortest paths, and repeat until the choice is stable.
    points = normalize(signed(vertices, min_plus))
    given = as_points(vertices), min_plus
    n, e = points.shape
    slack, each = tolerance(points), np.arange(e)
    center, choice, radius = points.mean(axis=0), None, 0.0
    while n >= e:
        offers = vertex_offers(points, center)
        best = offers.argmax(axis=0)
        if choice is not None:
            better = offers[best, each] > offers[choice, each] + slack / _GAIN_DIVISOR
            if not better.any():
                break
            best = np.where(better, best, choice)
        choice = best
        bounds = points[choice, each, None] - points[choice]
        np.fill_diagonal(bounds, np.inf)
        radius = -max_cycle_mean(-bounds)[0]
        paths = shortest_paths(bounds - radius + slack / _PADDING_DIVISOR)
        critical = paths.diagonal() <= paths.diagonal().min() + slack / _PADDING_DIVISOR * e
        center = (paths[:, critical] + center[critical]).min(axis=1)
    if radius <= slack:
        return Ball(sign(min_plus) * points[0], 0.0, given)
    center = -max_cycle_mean(-bounds)[1]
    return Ball(sign(min_plus) * (center - center[0]), radius, given)


def uniform_in_ball(ball: Ball, n: int, rng: np.random.Generator) -> Floats:
    """Draw `n` independent points uniformly from the ball.

    The ball is the union of e cubes of equal volume, one for each coordinate at which x - center
    can be smallest. Each draw picks a cube and then a point in it.
    """
    offsets = rng.random((n, len(ball.center)))
    offsets[np.arange(n), rng.integers(len(ball.center), size=n)] = 0
    return ball.center + ball.radius * offsets


def vertex_offers(points: Floats, center: Floats) -> Floats:
    """Return min over k != j of v_j - v_k + c_k, for each vertex v (row) and coordinate j.

    This is the largest value of c_j, with the rest of the centre c fixed, at which c - v is still
    smallest at coordinate j.
    """
    room = center - points
    least, second = np.partition(room, 1, axis=1)[:, :2].T
    return points + np.where(room == least[:, None], second[:, None], least[:, None])
