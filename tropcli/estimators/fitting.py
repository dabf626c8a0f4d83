"""The parts that all classifiers share: winsorising, the likelihood and the optimiser."""

from collections.abc import Callable

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.algebra import centered
from tropcli.geometry.medians import coordinate_medians
from tropcli.geometry.metric import distances_to

# The default penalty of each method.
DEFAULT_PENALTY = {"refined": 100.0, "paper": 1e4, "paper-spread": 1e4, "svm": 100.0}
# The maximum number of L-BFGS iterations. More fit the training set better, but then overfit.
_ITERATIONS = 60
# Training points are winsorised at this multiple of the median distance from their class's median.
# A lower value resists outliers better, but distorts a class with a long tail.
_WINSOR_LIMIT = 10


def membership(classes: Ints) -> Bools:
    """Convert class numbers, from 0, to an indicator matrix of points by classes."""
    return classes[:, None] == np.arange(classes.max() + 1)


def winsorized(points: Floats, members: Bools) -> Floats:
    """Pull extreme points in towards their class's median, so that they cannot distort its mean."""
    points = centered(points)
    for rows in map(np.flatnonzero, members.T):
        median = coordinate_medians(points[rows])
        distances = distances_to(points[rows], median)
        limit = _WINSOR_LIMIT * np.median(distances)
        if limit > 0:
            extreme = distances > limit
            shrinkage = limit / distances[extreme, None]
            points[rows[extreme]] = median + (points[rows[extreme]] - median) * shrinkage
    return points


def log_softmax(logits: Floats) -> Floats:
    columns = np.ascontiguousarray(logits.T)  # NumPy reduces a short first axis much faster
    columns -= columns.max(axis=0)
    return (columns - np.log(np.exp(columns).sum(axis=0))).T


def deviance(logits: Floats, members: Bools) -> tuple[float, Floats]:
    """Return the negative log-likelihood, and its gradient with respect to the logits."""
    logs = log_softmax(logits)
    return -float((logs * members).sum()), np.exp(logs) - members


def minimize(
    loss: Callable[[Floats], tuple[float, Floats]], start: Floats, limits: list[float]
) -> Floats:
    """Minimise `loss`, which returns a value and a gradient, subject to |x| <= `limits`.

    L-BFGS stops after `_ITERATIONS` iterations. The loss is not convex, and further ones overfit.
    """
    from scipy import optimize

    bounds = optimize.Bounds(-np.array(limits), np.array(limits))
    options = {"maxiter": _ITERATIONS}
    result: Floats = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    return result
