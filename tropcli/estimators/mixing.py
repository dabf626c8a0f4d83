"""How well one MCMC run mixes: its effective sample sizes, and its remaining burn-in."""

from collections.abc import Iterable

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.stats.autocorrelation import autocorrelation_time, integrated_time
from tropcli.trees.splits import Splits

# A correlation is estimated only at lags that leave at least this many pairs of trees.
_FEWEST_PAIRS = 3
# Bipartitions in more than this proportion of the trees are faster to count in a dense matrix.
_DENSE = 0.05
# The start of a run is burn-in if its mean is this many standard errors from that of the rest. A
# lower value finds weaker transients, but also trims more stationary runs by chance.
_BURNIN_ERRORS = 4


def robinson_foulds(splits: Splits, n: int, rows: Ints) -> Floats:
    """Return the Robinson-Foulds distances among these distinct rows of a set of `n` trees."""
    from scipy.sparse import csc_matrix

    place = np.full(n, -1)
    place[rows] = np.arange(len(rows))
    kept = place[splits.trees] >= 0
    trees = place[splits.trees[kept]]
    _, columns, counts = np.unique(splits.hashes[kept], return_inverse=True, return_counts=True)
    has = csc_matrix((np.ones(len(trees), np.float32), (trees, columns)), (len(rows), len(counts)))
    frequent = counts > _DENSE * len(rows)
    dense, sparse = has[:, frequent].toarray(), has[:, ~frequent]
    shared = dense @ dense.T + (sparse @ sparse.T).toarray()
    sizes = shared.diagonal().astype(float)
    return sizes[:, None] + sizes - 2 * shared


def frechet_ess(distances: Floats) -> float:
    """Return the Fréchet correlation ESS of Magee et al. (2024), from a run's distance matrix.

    At lag t, let u and v be the Fréchet variances of the run without its last and without its
    first t trees, and D the mean squared distance between trees t apart. The autocorrelation is
    (u + v - D) / (2 sqrt(uv)). The sum ends before any lag at which u or v is zero.
    """
    n, squares = len(distances), distances**2
    lags = np.arange(max(n - _FEWEST_PAIRS + 1, 0))
    earlier = np.tril(squares).sum(axis=1)
    later = squares.sum(axis=1) - earlier
    pairs = (n - lags) * (n - lags - 1)
    u, v = (sums.cumsum()[n - 1 - lags] / pairs for sums in (earlier, later[::-1]))
    apart = np.array([squares.diagonal(lag).mean() for lag in lags])
    defined = u * v > 0
    correlations = (u + v - apart)[defined] / (2 * np.sqrt(u * v)[defined])
    return max(n / integrated_time(np.minimum(correlations, 1)), 1.0)


def topology_trace(splits: Splits, n: int) -> Floats:
    """Return each tree's mean Robinson-Foulds distance to the trees of the run's second half."""
    late = splits.tally(np.arange(n) >= n // 2) / (n - n // 2)
    return np.bincount(splits.trees, 1 - 2 * late[splits.distinct[1]], n) + late.sum()


def suggested_burnin(traces: Iterable[Floats]) -> int:
    """Return how many trees to drop from the start of a run, so that no trace has a transient."""
    return max(map(_transient, traces))


def _transient(trace: Floats) -> int:
    """Apply the marginal standard error rule (MSER) to a trace, cutting at most half of it.

    The rule minimises the variance of the remaining values divided by their number. It also trims
    stationary traces by chance, so the cut counts only if the start clearly differs from the rest.
    """
    n = len(trace)
    if np.ptp(trace) <= 1e-9 * np.abs(trace).max():
        return 0
    values, left = (trace - trace[-1]) / np.ptp(trace), np.arange(n, 0, -1)
    mean, square = ((values**power)[::-1].cumsum()[::-1] / left for power in (1, 2))
    cut = int(np.argmin(((square - mean**2) / left)[: n // 2 + 1].round(15)))
    if not cut:
        return 0
    start, rest = values[:cut], values[cut:]
    time = autocorrelation_time(rest)
    error = rest.std() * np.sqrt(min(time / cut, 1) + time / len(rest))
    return cut if abs(start.mean() - rest.mean()) > _BURNIN_ERRORS * error else 0
