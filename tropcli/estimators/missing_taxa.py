"""Finds the taxa that are present in one group of trees and missing from another."""

import numpy as np

from tropcli.arrays import Bools
from tropcli.stats.corrections import critical_value
from tropcli.stats.two_samples import g_statistic


def unevenly_present(present: Bools, first: Bools, second: Bools) -> Bools:
    """Say which taxa are in one group of trees at most half as often as in the other.

    `present` is a matrix of trees by taxa. The difference must be significant.
    """
    having = np.array([present[group].sum(axis=0) for group in (first, second)])
    sizes = np.array([[first.sum()], [second.sum()]])
    fewer, more = np.sort(having / np.maximum(sizes, 1), axis=0)
    significant = g_statistic(having, sizes) >= critical_value(present.shape[1])
    return (2 * fewer <= more) & significant


def mostly_lacking(present: Bools, group: Bools, others: Bools) -> Bools:
    """Say which taxa a group lacks so often that their frequency is 50 points below the others'."""
    deficit = present[others].mean(axis=0) - present[group].mean(axis=0)
    return unevenly_present(present, group, others) & (deficit >= 0.5)
