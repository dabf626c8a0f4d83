"""How well a classifier tells two sets apart: the `auc` column.

Each fold is a contiguous part of each series. Neighbours in a run are correlated, so random folds
would overstate the AUC.
"""

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.fitting import DEFAULT_PENALTY
from tropcli.estimators.logistic import fit
from tropcli.estimators.pair_sample import sample_pairs, values_at
from tropcli.runtime import parallel_map
from tropcli.stats.roc import auc
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.vectors import Vectors

_FOLDS = 5
# The classifier takes at most this many trees of a set, and this many array elements in all.
_MOST_CLASSIFIED, _CLASSIFIED_ELEMENTS = 500, 1_000_000


def regression_auc(data: Vectors, first: Ints, second: Ints, seed: int) -> float:
    """Cross-validate tropical logistic regression on these two series of rows."""
    rows = [own[systematic_sample(len(own), _MOST_CLASSIFIED)] for own in (first, second)]
    both = data[np.concatenate(rows)]
    points = values_at(both, sample_pairs(both, _CLASSIFIED_ELEMENTS, seed))
    classes, folds = _classes_and_folds(*map(len, rows))

    def held_out(fold: int) -> float:
        rest, own = folds != fold, folds == fold
        rule = fit(points[rest], classes[rest], "refined", DEFAULT_PENALTY["refined"], True)
        return auc(rule.probabilities(points[own])[:, 1], classes[own] == 1)

    return float(np.mean(list(parallel_map(held_out, range(_FOLDS), "Classifying"))))


def nearest_set_auc(distances: Floats, n_first: int) -> float:
    """Cross-validate a rule that needs no fitting: the difference in mean distance to each set."""
    classes, folds = _classes_and_folds(n_first, len(distances) - n_first)
    in_fold, rows = folds[:, None] == np.arange(_FOLDS), np.arange(len(folds))
    first, second = (~in_fold & (classes == k)[:, None] for k in (0, 1))
    scores = (distances @ (first / first.sum(axis=0) - second / second.sum(axis=0)))[rows, folds]
    largest = (in_fold * distances.max(axis=1)[:, None]).max(axis=0)
    scores = (scores / np.where(largest > 0, largest, 1)[folds]).round(9)
    # A fold's AUC is the proportion of its pairs that are ordered correctly, with ties as half.
    right = (1 + np.sign(scores[n_first:, None] - scores[:n_first])) / 2
    in_first, in_second = in_fold[:n_first], in_fold[n_first:]
    totals = (right @ in_first * in_second).sum(axis=0)
    return float(np.mean(totals / (in_first.sum(axis=0) * in_second.sum(axis=0))))


def _classes_and_folds(*sizes: int) -> tuple[Ints, Ints]:
    return np.repeat([0, 1], sizes), np.concatenate([np.arange(n) * _FOLDS // n for n in sizes])
