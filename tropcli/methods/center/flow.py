"""The exact Fermat-Weber point of rows of numbers, by minimum-cost flow.

    minimise over y:  sum_i [max_j (x_ij - y_j) - min_j (x_ij - y_j)]

In the dual, each point puts one unit on a coordinate (its *high*) and takes one from a coordinate
(its *low*), and every coordinate must balance. Any balanced choice gives the lower bound
sum_i (x_i,high - x_i,low), which y attains if each high is a maximum of x_i - y and each low a
minimum.

Few coordinates ever come near a point's extremes. So the flow is solved on a short list of
candidates for each point, and the lists grow until no coordinate outside them does better. The
candidates come from stochastic subgradient steps, which jostle y and so spread them over the many
coordinates that tie in ultrametrics.

Values are first rounded to a binary grid about 1e-14 of their spread. Sums on it are exact, so the
solver needs no tolerances, and its answer does not depend on the order of the points.
"""

import math
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.geometry.medians import coordinate_medians
from tropcli.geometry.metric import excess_matrix
from tropcli.memory import require_memory
from tropcli.methods.center._flow import Network, extremes, tighten
from tropcli.methods.center.transport import transport
from tropcli.runtime import blocks, parallel_each, parallel_map

# Of a double's 53 bits; the rest leave room for sums along paths.
_GRID_BITS = 46
# These affect only the speed. The warm start makes so many passes, with ever shorter steps, and
# the last ones supply the first candidates. Between looks at all coordinates, y may move by
# _REACH last steps: farther out, the candidates no longer describe the problem.
_WARM_PASSES, _COOLING, _KEPT_PASSES, _REACH = 30, 0.88, 12, 30
# The first step is the spread of so many points, over this divisor. Longer steps find more
# candidates, which makes fewer but larger flow problems.
_SPREAD_SAMPLE, _FIRST_STEP_DIVISOR = 64, 20
# If more than one point in so many is beaten, further passes look for candidates, with steps of
# the mean loss over this divisor. Each pass reads all the data, but may save a round of the flow.
_MANY_BEATEN, _JOSTLE_PASSES, _JOSTLE_DIVISOR = 20, 4, 10
# Fewer runners-up than this are not worth the partial sort that finds them.
_FEWEST_RUNNERS_UP = 8
# With fewer numbers than this, a second thread costs more than it saves.
_PARALLEL_SIZE = 1 << 18
# The grid is never finer than this power of 2, or dividing by it could overflow.
_FINEST_GRID = -1000


class Optimum(NamedTuple):
    point: Floats
    bound: float
    """No point has a smaller sum of distances."""


def solve(points: Floats, weights: Floats | None = None) -> Optimum:
    """The middle of the optimal set, as seen from the median of the centred points.

    With positive `weights`, each distance counts so many times.
    """
    require_memory(points.nbytes, "a working copy of the vectors")
    means = points.mean(axis=1, keepdims=True)
    centered = np.subtract(points, means - np.median(means), order="C")
    median = coordinate_medians(centered)
    spread = float(centered.max() - centered.min())
    grid = 2.0 ** max(math.frexp(spread)[1] - _GRID_BITS, _FINEST_GRID)
    origin = np.rint(median / grid)

    def snap(rows: slice) -> None:
        block = centered[rows]
        block /= grid
        np.rint(block, out=block)
        block -= origin

    parallel_each(snap, blocks(*points.shape))
    if weights is not None:
        rows, high, low, flows = _weighted_flow(centered, weights)
        bound = math.fsum(flows * (points[rows, high] - points[rows, low]))
        return Optimum(median + grid * _middle(centered[rows], high, low), bound)
    high, low = _optimal_flow(centered)
    each = np.arange(len(points))
    bound = math.fsum([*points[each, high].tolist(), *(-points[each, low]).tolist()])
    return Optimum(median + grid * _middle(centered, high, low), bound)


def _weighted_flow(points: Floats, weights: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """An optimal flow in which a point may have several highs and lows.

    Returns parts of points: each one's row, high, low and weight.
    """
    sources, sinks, flows = transport(excess_matrix(points, points), weights)
    places = np.array([(points[i] - points[k]).argmax() for i, k in zip(sources, sinks)])
    parts = []
    for row in range(len(points)):
        out, back = np.flatnonzero(sources == row), np.flatnonzero(sinks == row)
        ends = np.cumsum(flows[out]), np.cumsum(flows[back])
        cuts = np.union1d(*ends)
        high, low = (
            places[arcs[np.searchsorted(totals, cuts).clip(max=len(arcs) - 1)]]
            for arcs, totals in zip((out, back), ends)
        )
        parts.append((np.full(len(cuts), row), high, low, np.diff(cuts, prepend=0)))
    rows, high, low, shares = map(np.concatenate, zip(*parts))
    return rows, high, low, shares


def _optimal_flow(points: Floats) -> tuple[Ints, Ints]:
    """Each point's high and low in an optimal flow.

    A flow pairs each high with another point's low, so it is also a best assignment in the matrix
    of max(x_i - x_k). Taken as n points, that matrix has the same best assignments, and for wide
    data it is the smaller problem.
    """
    n, e = points.shape
    if e <= n:
        return _balance(points)
    high, low = _balance(excess_matrix(points, points))
    partners = np.empty(n, np.intp)
    partners[np.argsort(high)] = np.argsort(low)
    for i, k in enumerate(partners):
        high[i] = low[k] = (points[i] - points[k]).argmax()
    return high, low


def _balance(points: Floats) -> tuple[Ints, Ints]:
    """Solve the flow by column generation: add candidates until none outside does better.

    Each point is two *users* of coordinates: user i is its high, and user n + i its low.
    """
    n, e = points.shape
    rng, each, users = np.random.default_rng(0), np.arange(n), np.arange(2 * n)
    y = np.zeros(e)
    sample = points[:: math.ceil(n / _SPREAD_SAMPLE)]
    step = np.ptp(sample, axis=1).mean() * math.sqrt(e / n) / _FIRST_STEP_DIVISOR
    found = []
    for _ in range(_WARM_PASSES):
        found.append(extremes(points, y, step, rng.permutation(n)))
        step *= _COOLING
    y, reach = np.rint(y), math.ceil(_REACH * step) + 1
    chosen = extremes(points, y, 0, each)
    candidates = _merged(np.array([chosen, *found[-_KEPT_PASSES:]]) * 2 * n + users)
    while True:
        excess = _network(points, y, chosen, candidates).balance(reach)
        y -= y.min()
        best = extremes(points, y, 0, each)
        loss = np.abs(points[users % n, best] - y[best] - (points[users % n, chosen] - y[chosen]))
        beaten = np.flatnonzero(loss)
        if not excess and not len(beaten):
            return chosen[:n], chosen[n:]
        chosen[beaten] = best[beaten]
        more = [chosen * 2 * n + users, _runners_up(points, y, beaten)]
        if excess or len(beaten) > n // _MANY_BEATEN:
            jostled = y.copy()
            nudge = loss[beaten].mean() / _JOSTLE_DIVISOR if len(beaten) else step
            passes = [
                extremes(points, jostled, nudge, rng.permutation(n)) for _ in range(_JOSTLE_PASSES)
            ]
            more.append(np.array(passes) * 2 * n + users)
        candidates = _merged(candidates, *more)
        reach *= 2 if excess else 1


def _runners_up(points: Floats, y: Floats, beaten: Ints) -> Ints:
    """The next best coordinates for each beaten high or low, about 2n of them in all."""
    n, e = points.shape
    k = min(e, 2 * n // max(1, len(beaten)))
    if k < _FEWEST_RUNNERS_UP:
        return beaten[:0]
    cost = (points[beaten % n] - y) * np.where(beaten < n, -1, 1)[:, None]
    return np.argpartition(cost, k - 1, axis=1)[:, :k] * 2 * n + beaten[:, None]


def _merged(*candidates: Ints) -> Ints:
    """The union of candidate lists, sorted. Coordinate j for user u is coded as 2nj + u."""
    keys = np.sort(np.concatenate([some.ravel() for some in candidates]))
    return keys[np.diff(keys, prepend=-1) > 0]


def _network(points: Floats, y: Floats, chosen: Ints, candidates: Ints) -> Network:
    n, e = points.shape
    places, users = np.divmod(candidates, 2 * n)
    movable = np.bincount(users)[users] > 1
    places, users = places[movable], users[movable]
    values = points[users % n, places]
    highs = np.flatnonzero(users < n)
    highs = highs[np.argsort(users[highs], kind="stable")]
    return Network(
        y,
        chosen,
        points[np.arange(2 * n) % n, chosen],
        (np.searchsorted(places, np.arange(e + 1)), users, values),
        (np.searchsorted(users[highs], np.arange(n + 1)), places[highs], values[highs]),
    )


def _middle(points: Floats, high: Ints, low: Ints) -> Floats:
    """The midpoint of the greatest optimum that is at most 0 and the least that is at least 0.

    The optima are the solutions of difference constraints, so each is a shortest-path problem.
    """

    def bound(sign: int) -> Floats:
        y = np.zeros(points.shape[1])
        tops, bottoms = (high, low) if sign > 0 else (low, high)
        while tighten(points, tops, bottoms, sign, y):
            pass
        return sign * y

    large = points.size > _PARALLEL_SIZE
    below, above = parallel_map(bound, [1, -1]) if large else map(bound, [1, -1])
    return (below + above) / 2
