"""Statistics that compare two samples. Importing SciPy's would cost more than most runs do."""

import math

import numpy as np

from tropcli.arrays import Floats, Ints


def g_statistic(having: Ints, sizes: Ints) -> Floats:
    """Compare the proportions `having` / `sizes` between two rows, by a G-test for each column."""
    from scipy.special import xlogy

    def log_likelihood(k: Ints, n: Ints) -> Floats:
        return np.asarray(xlogy(k, k) + xlogy(n - k, n - k) - xlogy(n, n))

    pooled = log_likelihood(having.sum(axis=0), sizes.sum(axis=0))
    return 2 * (log_likelihood(having, sizes).sum(axis=0) - pooled)


def rank_statistic(first: Floats, second: Floats) -> float:
    """Return the square of the standardised Mann-Whitney statistic, or 0 for an empty sample."""
    if not (pairs := len(first) * len(second)):
        return 0.0
    first = np.sort(first)
    u = (np.searchsorted(first, second, "left") + np.searchsorted(first, second, "right")).sum() / 2
    return float(12 * (u - pairs / 2) ** 2 / (pairs * (len(first) + len(second) + 1)))


def signed_root(first: Floats, second: Floats) -> Floats:
    """Compare two counts by the G-test of equal frequencies, with Yates's continuity correction."""
    total = np.maximum(first + second, 1e-9)
    lead = np.maximum(np.abs(first - second) - 1, 0) / total
    g = total * ((1 + lead) * np.log1p(lead) + (1 - lead) * np.log1p(-lead))
    return np.asarray(np.sign(first - second) * np.sqrt(np.maximum(g, 0)))


def p_value(statistic: float) -> float:
    """Return the two-sided p-value of a standard normal statistic."""
    return math.erfc(abs(statistic) / math.sqrt(2))
