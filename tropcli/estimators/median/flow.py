"""The exact tropical Fermat-Weber point, by minimum-cost flow with column generation.

For n points x_i with e coordinates, the problem is the linear program

    minimise over y:  sum_i [max_j (x_ij - y_j) - min_j (x_ij - y_j)]

Its dual is a minimum-cost flow. Each point chooses two coordinates, called its *high* and its
*low*. A choice is balanced if every coordinate is chosen as often for a high as for a low. Then y
cancels from the sum, so every balanced choice gives a lower bound on the minimum:

    sum_i (x_i,high - x_i,low)

A point y attains this bound, which proves it optimal, if each high is an argmax of x_i - y and each
low is an argmin. The solver has three stages:

    1. Stochastic subgradient descent brings y near the optimum. The coordinates that were
       extreme for a point in the last passes become its candidates. The noise in y spreads
       these over the many coordinates that tie in an ultrametric.
    2. The flow is solved on the candidates alone (`_flow.pyx`). Any coordinate that would be a
       better high or low is added, and this repeats until there is none.
    3. The optimum is seldom unique, so a central point of the optimal set is chosen.

All arithmetic is exact, on coordinates rounded to integers (`grid.py`).

Large sets of ultrametrics need only the pairs of taxa that are a link in some tree, that is, an
edge of its minimum spanning tree (`trees/compact.py`). The subdominant ultrametric of an optimum
on those pairs is an optimum on all pairs. Moreover, each tree may choose its low among its own
links. This restriction can only lower the objective at any y. But replacing y by its subdominant
ultrametric does not raise the restricted objective, and at an ultrametric the two objectives agree.
So the minimum is the same, and the trees need not be expanded to full vectors.
"""

import math
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.median._flow import Network, tighten, widen
from tropcli.estimators.median.grid import CompactGrid, Grid, MatrixGrid
from tropcli.estimators.median.transport import transport
from tropcli.memory import require_memory
from tropcli.runtime import blocks, parallel_map, track
from tropcli.trees.compact import Columns, CompactTrees
from tropcli.trees.metric import Points

# For trees in the compact form, only the links are used as coordinates if the full vectors would
# have more array elements than this. Below it, using all coordinates costs little.
_MOST_DENSE = 1 << 22
# With fewer points than coordinates, the problem is reduced to an n x n matrix. For trees in the
# compact form this is done only up to this many points, since its cost is quadratic.
_MOST_IN_MATRIX = 6000
# The constants from here on affect only speed and memory.
#
# The warm start makes _WARM_PASSES subgradient passes, and multiplies the step by _COOLING after
# each. The last _KEPT_PASSES supply the first candidates. Between checks of all coordinates, y may
# move by _REACH times the final step; beyond that, the candidates are out of date.
_WARM_PASSES, _COOLING, _KEPT_PASSES, _REACH = 30, 0.88, 12, 30
# The earlier passes visit a quarter of the points, but at least this many.
_FEWEST_IN_PASS = 2000
# The first step is proportional to the mean range of this many points, divided by the divisor.
# Longer steps find more candidates, which gives fewer but larger flow problems.
_SPREAD_SAMPLE, _FIRST_STEP_DIVISOR = 64, 20
# A high or low is "beaten" if a coordinate outside its candidates is better. If more than
# n / _MANY_BEATEN are, _EXTRA_PASSES further subgradient passes look for candidates, with a step
# of the mean margin by which they are beaten / _EXTRA_STEP_DIVISOR. Each pass reads all the data,
# but may save a round of the flow.
_MANY_BEATEN, _EXTRA_PASSES, _EXTRA_STEP_DIVISOR = 20, 4, 10
# Fewer runners-up than this are not worth the partial sort that finds them.
_FEWEST_RUNNERS_UP = 8
# The constraints on the optimal set are merged, which speeds up each sweep over them, if the result
# has at most this many array elements.
_MOST_MERGED = 1 << 25
# A point gathers about 20 candidates, and each takes about 150 bytes while a flow is solved.
_BYTES_PER_POINT = 3000
# With fewer array elements than this, a second thread costs more than it saves.
_PARALLEL_SIZE = 1 << 18


class Optimum(NamedTuple):
    """A Fermat-Weber point with the dual bound that certifies it."""

    point: Floats
    bound: float
    """No point has a smaller sum of distances."""


def solve(points: Points, weights: Floats | None = None) -> Optimum:
    """Return a Fermat-Weber point, with a lower bound on the sum of distances.

    Among the optima, it is the midpoint defined in `_middle`, with the coordinate-wise median of
    the centred points as the origin. `weights`, if given, must be positive and multiply the
    distances.
    """
    center, bound = solve_compactly(points, weights)
    return Optimum(np.asarray(center).ravel(), bound)


def solve_compactly(points: Points, weights: Floats | None = None) -> tuple[Points, float]:
    """Solve as `solve` does, but keep the centre of a large set of trees in the compact form."""
    grid: CompactGrid | MatrixGrid
    if isinstance(points, CompactTrees) and math.prod(points.shape) > _MOST_DENSE:
        columns = Columns.spanning(points)
        grid, cells = CompactGrid(columns), columns.cells
    else:
        matrix, columns = np.asarray(points), None
        grid, cells = MatrixGrid(matrix), Grid(matrix).cells
    n, e = grid.shape
    if weights is not None or (n < e and (n <= _MOST_IN_MATRIX or columns is None)):
        (sources, sinks, flows), high, middle = _through_matrix(grid, weights)
        low = high
    else:
        high, low = _balance(grid)
        sources = sinks = np.arange(n)
        flows = np.ones(n)
        middle = _middle(grid, high, low)
    bound = math.fsum([*(flows * cells(sources, high)), *(-flows * cells(sinks, low))])
    point = grid.median + grid.unit * middle
    return point if columns is None else columns.trees_below(point), bound


def _through_matrix(
    grid: Grid, weights: Floats | None
) -> tuple[tuple[Ints, Ints, Floats], Ints, Floats]:
    """Solve it as a transportation problem between the points, which is smaller when n < e.

    A balanced choice pairs each point's high with some point's low at the same coordinate. It is
    therefore an optimal transport for the gains max(x_i - x_k). Without weights this is an
    assignment problem, which `_balance` solves by treating the rows of gains as n points.

    Return the arcs as (sources, sinks, flows), the coordinate of each arc, and the central optimum
    that `_middle` defines.
    """
    gains, each = grid.excess(), np.arange(grid.shape[0])
    if weights is None:
        sources, sinks = (np.argsort(ends) for ends in _balance(Grid(gains)))
        flows = np.ones(len(each))
    else:
        sources, sinks, flows = transport(gains, weights)

    def places(arcs: slice) -> Ints:
        return (grid.rows(sources[arcs]) - grid.rows(sinks[arcs])).argmax(axis=1)

    # Each point's max and min of x - y, for the greatest optimum y <= 0 and the least y >= 0.
    tops, bottoms = np.hstack([[x.max(axis=1), x.min(axis=1)] for _, x in grid.runs(each)])
    floors = _lifted(gains, sources, sinks, tops)
    ceilings = -_lifted(gains.T, sinks, sources, -bottoms)
    below, above = np.zeros((2, grid.shape[1]))
    for rows, x in grid.runs(each):
        below = np.minimum(below, (x - floors[rows, None]).min(axis=0))
        above = np.maximum(above, (x - ceilings[rows, None]).max(axis=0))
    coordinates = parallel_map(places, blocks(len(flows), grid.shape[1]))
    return (sources, sinks, flows), np.concatenate(list(coordinates)), (below + above) / 2


def _lifted(gains: Floats, sources: Ints, sinks: Ints, tops: Floats) -> Floats:
    """Return the least b such that a_i - b_k >= gains[i, k] for some a >= tops.

    Equality must hold on the arcs from `sources` to `sinks`, by complementary slackness.
    """
    bottoms = np.full(len(tops), -np.inf)
    while True:  # Bellman-Ford
        before = bottoms.copy()
        np.maximum.at(bottoms, sinks, tops[sources] - gains[sources, sinks])
        if not len(moved := np.flatnonzero(bottoms > before)):
            return bottoms
        for part in blocks(len(moved), len(tops)):
            tops = np.maximum(tops, (gains[:, moved[part]] + bottoms[moved[part]]).max(axis=1))


def _balance(grid: Grid) -> tuple[Ints, Ints]:
    """Return the high and the low of each point in an optimal flow, by column generation.

    Each point counts as two *users* of coordinates: user i is its high, and user n + i its low.
    """
    n, e = grid.shape
    require_memory(_BYTES_PER_POINT * n, f"the search for the centre of {n:,} points")
    rng = np.random.default_rng(0)
    each = np.arange(n)
    users = np.arange(2 * n)
    y = np.zeros(e)
    sample = grid.rows(each[:: math.ceil(n / _SPREAD_SAMPLE)])
    step = np.ptp(sample, axis=1).mean() * math.sqrt(e / n) / _FIRST_STEP_DIVISOR
    found = []
    for left in track(range(_WARM_PASSES, 0, -1), "Nearing the centre", _WARM_PASSES):
        order = rng.permutation(n)[: n if left <= _KEPT_PASSES else max(n // 4, _FEWEST_IN_PASS)]
        found.append(grid.extremes(y, step, order))
        step *= _COOLING
    y, reach = np.rint(y), math.ceil(_REACH * step) + 1
    chosen = grid.extremes(y, 0, each)
    candidates = _merged(np.array([chosen, *found[-_KEPT_PASSES:]]) + e * users)
    for _ in track(count(), "Proving the centre", None):
        excess = _network(grid, y, chosen, candidates).balance(reach)
        y -= y.min()
        best = grid.extremes(y, 0, each)
        loss = np.abs(
            grid.cells(users % n, best) - y[best] - (grid.cells(users % n, chosen) - y[chosen])
        )
        beaten = np.flatnonzero(loss)
        if not excess and not len(beaten):
            break
        chosen[beaten] = best[beaten]
        more = [chosen + e * users, _runners_up(grid, y, beaten)]
        if excess or len(beaten) > n // _MANY_BEATEN:
            perturbed = y.copy()
            nudge = loss[beaten].mean() / _EXTRA_STEP_DIVISOR if len(beaten) else step
            passes = [
                grid.extremes(perturbed, nudge, rng.permutation(n)) for _ in range(_EXTRA_PASSES)
            ]
            more.append(np.array(passes) + e * users)
        candidates = _merged(candidates, *more)
        reach *= 2 if excess else 1
    return chosen[:n], chosen[n:]


def _runners_up(grid: Grid, y: Floats, beaten: Ints) -> Ints:
    """Return the next best coordinates for each beaten user, about 2n in all, as candidates."""
    n, e = grid.shape
    k = min(e, 2 * n // max(1, len(beaten)))
    if k < _FEWEST_RUNNERS_UP:
        return beaten[:0]

    def best(part: slice) -> Ints:
        highs, lows = (beaten[part][side] for side in (beaten[part] < n, beaten[part] >= n))
        return _merged(
            grid.best_highs(highs, y, k) + e * highs[:, None],
            grid.best_lows(lows - n, y, k) + e * lows[:, None],
        )

    return np.concatenate([beaten[:0], *parallel_map(best, blocks(len(beaten), e))])


def _merged(*candidates: Ints) -> Ints:
    """Return the sorted union of candidate lists. Coordinate j of user u is coded as e * u + j."""
    keys = np.sort(np.concatenate([some.ravel() for some in candidates]))
    return keys[np.diff(keys, prepend=-1) > 0]


def _network(grid: Grid, y: Floats, chosen: Ints, candidates: Ints) -> Network:
    """Build the flow network on the candidates, leaving out users that have only one."""
    n, e = grid.shape
    users, places = np.divmod(candidates, e)
    movable = np.bincount(users)[users] > 1
    places, users = places[movable], users[movable]
    starts = np.append(0, np.bincount(users, minlength=2 * n).cumsum())
    return Network(y, chosen, starts, places, grid.cells(users % n, places))


def _middle(grid: Grid, high: Ints, low: Ints) -> Floats:
    """Return the midpoint of the greatest optimum y <= 0 and the least optimum y >= 0.

    Given optimal highs and lows, the optima are the solutions of difference constraints on y, so
    the Bellman-Ford algorithm finds both. The optimal set is convex, so their midpoint is optimal.
    """
    n, e = grid.shape
    used, each = np.unique(high), np.arange(n)
    merged = None
    if grid.values is None and 2 * len(used) * e <= _MOST_MERGED:
        merged = _envelopes(grid, high, low, used)

    def constraints() -> Iterable[tuple[tuple[Floats, Ints], tuple[Floats, Ints]]]:
        if merged:
            return [((merged[0], used), (merged[1], used))]
        runs = grid.runs(each) if grid.values is None else [(each, grid.values)]
        return (((x, high[rows]), (x, low[rows])) for rows, x in runs)

    def bound(sign: int) -> Floats:
        y = np.zeros(e)
        for _ in track(count(), "Choosing among the optima", None):
            sides = (both[::sign] for both in constraints())
            if not sum(tighten(*tops, *bottoms, sign, y) for tops, bottoms in sides):
                break
        return sign * y

    large = n * e > _PARALLEL_SIZE
    below, above = parallel_map(bound, [1, -1]) if large else map(bound, [1, -1])
    return (below + above) / 2


def _envelopes(grid: Grid, high: Ints, low: Ints, used: Ints) -> tuple[Floats, Floats]:
    """Merge the constraints of all points with the same high into one row, and likewise for lows.

    The flow is balanced, so the same coordinates are `used` for both.
    """
    n, e = grid.shape
    uppers, lowers = np.full((len(used), e), -np.inf), np.full((len(used), e), np.inf)
    row_of = np.searchsorted(used, np.arange(e))
    runs = grid.runs(np.argsort(high, kind="stable"))
    for rows, x in track(runs, "Choosing among the optima", len(blocks(n, e))):
        widen(x, high[rows], low[rows], row_of, uppers, lowers)
    return uppers, lowers
