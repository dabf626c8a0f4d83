"""Searches for the k vertices whose tropical hull lies nearest to a set of points.

    minimise over vertices V:  sum_i d(x_i, projection of x_i onto the hull of V)

The objective is piecewise linear and not convex, so both searches are heuristics and may end in a
local optimum. `by_descent` is multi-start projected subgradient descent. `by_hit_and_run` is the
Markov chain search of the TML paper.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.segment import along
from tropcli.methods.pca._pca import each_residual, raised, residual, sums_by_node
from tropcli.runtime import parallel_map, track
from tropcli.stats.subsamples import affordable_rows, random_sample


class _Round(NamedTuple):
    """A stage of the search. Its step length falls from `first` to `last` times the spread."""

    descents: int
    steps: int
    first: float
    last: float


# More descents and steps escape more local optima, and take longer in proportion.
_EXPLORE = _Round(24, 50, 0.5, 0.02)
_POLISH = _Round(4, 250, 0.1, 1e-4)
# Between those two stages, the best _PARENTS fits are restarted with one vertex replaced, and this
# is repeated _REVISIONS times. More parents keep more variety, but give each fewer tries.
_REVISIONS, _PARENTS = 3, 4
# The final descents are unconstrained, and are projected onto tree space only at their end. They
# repeat, at most _MOST_FINISHES times, while each reduces the objective below _WORTH_REPEATING of
# its value. A ratio nearer 1 fits more closely, but takes longer.
_FINISH, _MOST_FINISHES, _WORTH_REPEATING = _Round(1, 200, 0.03, 1e-5), 40, 0.99
# More momentum smooths the zigzag of subgradients, but overshoots.
_MOMENTUM = 0.7
# A step moves whole nodes of a tree, and single pairs of taxa with this relative weight. A larger
# weight changes topologies sooner, but more of the step is lost in the projection onto tree space.
_PAIR_WEIGHT = 0.3
# A mini-batch has about _BATCH_NUMBERS array elements, within these limits on its number of points.
# Larger batches give less noisy subgradients, but take longer.
_FEWEST_IN_BATCH, _BATCH, _BATCH_NUMBERS = 100, 1500, 300_000
# Starts are compared on at least this many points. Fewer are faster, but rank them less reliably.
_FEWEST_IN_SAMPLE = 300
# A search on the links of large trees uses samples and batches this many times smaller, which fit
# about as well there.
_REDUCTION = 4
# With more links than this, the number of descents falls in proportion, to no less than
# 1 / _REDUCTION of the full number. The number of steps falls as the square root of that ratio.
_MOST_LINKS_IN_FULL = 5000
# Seeding winsorises distances at this quantile. Higher reaches farther, but picks more outliers.
_SEEDING_QUANTILE = 0.9
# The Markov chain makes this many proposals for each vertex. More fit better, but take longer.
_MCMC_ROUNDS = 3000


OntoTrees = Callable[[Floats], Floats]
"""A function that replaces each vertex by its subdominant ultrametric."""


class Fit(NamedTuple):
    """A set of vertices, and the `total` of the residuals from their hull."""

    total: float
    vertices: Floats


def by_descent(
    points: Floats, k: int, trees: OntoTrees | None, seed: int, reduced: bool = False
) -> Floats:
    """Return the best k vertices from many short subgradient descents, after refining them.

    With `trees`, the vertices are kept in tree space. A `reduced` search, meant for large trees,
    uses fewer points, and fewer descents if there are very many coordinates. Each of its descents
    ends with `_tightened`, which gains more on such data than many further steps.
    """
    seeds = np.random.SeedSequence(seed)
    rng = np.random.default_rng(seeds)
    width = points.shape[1] * (_REDUCTION if reduced else 1)
    sample = points[
        random_sample(len(points), affordable_rows(width, _FEWEST_IN_SAMPLE, _BATCH), rng)
    ]
    batch = affordable_rows(
        width, _FEWEST_IN_BATCH // (2 if reduced else 1), _BATCH, _BATCH_NUMBERS
    )
    effort = np.clip(_MOST_LINKS_IN_FULL / points.shape[1], 1 / _REDUCTION, 1) if reduced else 1
    explored, polished = (math.ceil(effort * plan.descents) for plan in (_EXPLORE, _POLISH))
    spread = float(np.ptp(sample - sample.mean(axis=0), axis=1).mean())

    def compete(
        data: Floats, starts: list[Floats], plan: _Round, trees: OntoTrees | None = trees
    ) -> list[Fit]:
        """Run one descent from each start, and return the fits with the best first."""
        steps = spread * np.geomspace(plan.first, plan.last, math.ceil(effort**0.5 * plan.steps))
        jobs = list(zip(starts, map(np.random.default_rng, seeds.spawn(len(starts)))))

        def run(job: tuple[Floats, np.random.Generator]) -> Fit:
            fit = _descend(data, job[0], steps, batch, trees, job[1])
            if reduced and trees:
                return min(fit, _tightened(data, fit.vertices, trees), key=_total)
            return fit

        return sorted(parallel_map(run, jobs, "Fitting"), key=_total)

    starts = [_seed_vertices(sample, sample[:0], k, rng) for _ in range(explored)]
    fits = compete(sample, starts, _EXPLORE)
    for _ in range(_REVISIONS):
        parents = [fits[i % _PARENTS].vertices for i in range(explored // 2)]
        starts = [
            _seed_vertices(sample, np.delete(v, rng.integers(k), axis=0), k, rng) for v in parents
        ]
        fits = sorted(fits + compete(sample, starts, _EXPLORE), key=_total)
    fits = compete(points, [fit.vertices for fit in fits[:polished]], _POLISH)
    best = fits[0]
    for _ in range(_MOST_FINISHES):  # these go on for long only if the fit is nearly perfect
        (free,) = compete(points, [best.vertices], _FINISH, None)
        best, before = min(best, _tightened(points, free.vertices, trees), key=_total), best
        if best.total >= _WORTH_REPEATING * before.total:
            break
    return best.vertices


def by_hit_and_run(points: Floats, k: int, seed: int) -> Floats:
    """Return the best k vertices visited by the Markov chain search of the TML paper.

    Each vertex in turn is proposed to move to a uniform point on the tropical segment toward a
    random input, so ultrametrics stay ultrametric. The move is accepted with probability
    min(1, old objective / new objective).
    """
    rng = np.random.default_rng(seed)
    everyone = np.arange(len(points))
    best = current = _evaluate(points, points[rng.choice(everyone, k, replace=False)])
    for turn in track(range(_MCMC_ROUNDS * k), "Searching", _MCMC_ROUNDS * k):
        vertices = current.vertices.copy()
        old = vertices[turn % k]
        target = points[rng.integers(len(points))]
        vertices[turn % k] = along(old, target, np.array(rng.random() * np.ptp(target - old)))
        proposal = _evaluate(points, vertices)
        if rng.random() * proposal.total <= current.total:
            current = proposal
            best = min(best, current, key=_total)
    return best.vertices


def _total(fit: Fit) -> float:
    return fit.total


def _tightened(points: Floats, vertices: Floats, trees: OntoTrees | None) -> Fit:
    """Raise each vertex as far as the points allow, which never makes a residual larger."""
    vertices = raised(points, vertices)
    return _evaluate(points, trees(vertices) if trees else vertices)


def _evaluate(points: Floats, vertices: Floats) -> Fit:
    return Fit(residual(points, np.arange(len(points)), vertices, 0)[0], vertices)


def _seed_vertices(points: Floats, vertices: Floats, k: int, rng: np.random.Generator) -> Floats:
    """Add vertices until there are k, preferring points far from the hull, as in k-means++."""
    while len(vertices) < k:
        weights = np.ones(len(points))
        if len(vertices):
            gaps = each_residual(points, vertices)
            weights = (
                np.minimum(gaps, np.quantile(gaps, _SEEDING_QUANTILE))
                if np.median(gaps) > 0
                else gaps
            )
        chosen = rng.choice(len(points), p=weights / weights.sum() if weights.any() else None)
        vertices = np.vstack([vertices, points[chosen]])
    return vertices


def _descend(
    points: Floats,
    vertices: Floats,
    steps: Floats,
    batch: int,
    trees: OntoTrees | None,
    rng: np.random.Generator,
) -> Fit:
    """Run projected subgradient descent with momentum, in mini-batches if n exceeds `batch`."""
    n = len(points)
    best = _evaluate(points, vertices)
    velocity = np.zeros_like(vertices)
    rows = np.arange(n)
    for step in steps:
        if best.total == 0:
            break
        rows = rows if n <= batch else rng.integers(n, size=batch)
        total, direction = residual(points, rows, vertices, int(rng.integers(1 << 30)))
        if total < best.total and n <= batch:
            best = Fit(total, vertices)
        velocity = _MOMENTUM * velocity + direction
        move = _unit(velocity)
        if trees:  # the projection undoes a rise in one pair unless its whole node rises with it
            together = _unit(sums_by_node(vertices, move))
            vertices = trees(vertices + step * (together + _PAIR_WEIGHT * move))
        else:
            vertices = vertices + step * move
    return min(best, _evaluate(points, vertices), key=_total)


def _unit(direction: Floats) -> Floats:
    return direction / (np.abs(direction).max() or 1)
