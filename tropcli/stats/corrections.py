"""Corrections for multiple testing, which all bound the family-wise error rate."""

from statistics import NormalDist
from typing import TypeVar

import numpy as np

from tropcli.arrays import Floats

# The probability of reporting anything when there is nothing to find.
LEVEL = 0.05

P = TypeVar("P", float, Floats)


def bonferroni(p_values: P, n_tests: int) -> P:
    """Return the corrected p-values, which may exceed 1."""
    return p_values * n_tests


def level_of_each(n_tests: int, level: float = LEVEL) -> float:
    """Return the level at which to make each of so many tests, by Bonferroni's correction."""
    return level / max(1, n_tests)


def critical_z(n_tests: int, level: float = LEVEL) -> float:
    """Return the size that a standard normal statistic must reach in one of so many tests."""
    return -NormalDist().inv_cdf(level_of_each(n_tests, level) / 2)


def critical_value(n_tests: int) -> float:
    """Return the same for a squared statistic, by the bound 2 exp(-statistic / 2) on its tail."""
    return float(2 * np.log(2 / level_of_each(n_tests)))


def holm(p_values: list[float]) -> list[bool]:
    """Say which p-values are significant, by Holm's correction for their number."""
    order = np.argsort(p_values, kind="stable")
    passed = np.array(p_values)[order] <= LEVEL / np.arange(len(order), 0, -1)
    return np.logical_and.accumulate(passed)[np.argsort(order)].tolist()
