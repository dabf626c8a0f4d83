"""``--min-support``: collapses the input branches whose support is low."""

import math
from dataclasses import replace

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import TropError, warn
from tropcli.records.dataset import Dataset
from tropcli.trees.treeset import TreeSet


def without_weak_branches(dataset: Dataset, rows: Ints, least: float) -> tuple[TreeSet, int]:
    """Collapse the branches of these records whose support is below `least`, and count them.

    Every remaining node keeps its depth. The two branches at a bifurcating root are one branch,
    which has the greater of their supports.
    """
    if not 0 <= least < math.inf:
        raise TropError(f"--min-support must be a finite number of at least 0, not {least}")
    trees = dataset.records
    assert isinstance(trees, TreeSet)
    supports = np.full(len(trees.tips), np.nan)
    if dataset.supports_of is not None:
        for row in np.unique(rows).tolist():
            own, first = dataset.supports_of(row), trees.offsets[row]
            supports[first : first + len(own)] = own
    supports[(trees.tips >= 0) | (trees.parents < 0)] = np.nan
    _warn_of_labels(supports[~np.isnan(supports)], least)
    pairs = np.flatnonzero(trees.at_bifurcating_root).reshape(-1, 2)
    internal = (trees.tips[pairs] < 0).all(axis=1)
    supports[pairs] = np.where(internal, np.fmax(*supports[pairs].T), np.nan)[:, None]
    weak = supports < least
    collapsed = replace(trees, lengths=np.nan_to_num(trees.lengths)).contracted(weak)
    return collapsed, int(weak.sum() - weak[pairs[:, 0]].sum())


def _warn_of_labels(supports: Floats, least: float) -> None:
    """Warn if there are no support values, or if the threshold is on another scale."""
    if not len(supports):
        warn("--min-support collapsed nothing, because no tree has support values")
    elif supports.max() <= 1 < least:
        warn(
            f"--min-support {least:g} is above every support value: they lie between 0 and 1. "
            f"Did you mean {least / 100:g}?"
        )
    elif 0 < least < 1 < supports.max():
        warn(
            f"--min-support {least:g} looks like a proportion, but the support values go up to "
            f"{supports.max():g}. Did you mean {100 * least:g}?"
        )
