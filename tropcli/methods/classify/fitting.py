"""What the classifiers' fits share: robust standard points, the likelihood and the optimiser."""

from collections.abc import Callable

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.algebra import centered
from tropcli.geometry.medians import coordinate_medians
from tropcli.geometry.metric import distances_to

# L-BFGS steps: more fit the training set closer, and then its noise.
_ITERATIONS = 60
# Training points are winsorised at so many median distances from their class's median. Fewer resist
# outliers better, but distort a class with a long tail.
_WINSOR_LIMIT = 10


def membership(classes: Ints) -> Bools:
    """Points x classes, from each point's class, numbered from 0."""
    return classes[:, None] == np.arange(classes.max() + 1)


def winsorized(points: Floats, members: Bools) -> Floats:
    """Winsorise: draw outliers in toward their class's median, since one would ruin the mean."""
    points = centered(points)
    for rows in map(np.flatnonzero, members.T):
        median = coordinate_medians(points[rows])
        distances = distances_to(points[rows], median)
        limit = _WINSOR_LIMIT * np.median(distances)
        if limit > 0:
            wild = distances > limit
            shrinkage = limit / distances[wild, None]
            points[rows[wild]] = median + (points[rows[wild]] - median) * shrinkage
    return points


def log_softmax(logits: Floats) -> Floats:
    columns = np.ascontiguousarray(logits.T)  # NumPy reduces a short first axis much faster
    columns -= columns.max(axis=0)
    return (columns - np.log(np.exp(columns).sum(axis=0))).T


def deviance(logits: Floats, members: Bools) -> tuple[float, Floats]:
    """Minus the log-likelihood, and its gradient in the logits."""
    logs = log_softmax(logits)
    return -float((logs * members).sum()), np.exp(logs) - members


def minimize(
    loss: Callable[[Floats], tuple[float, Floats]], start: Floats, limits: list[float]
) -> Floats:
    """A fixed number of L-BFGS steps: the loss is not convex, and further ones only fit noise."""
    from scipy import optimize

    bounds = optimize.Bounds(-np.array(limits), np.array(limits))
    options = {"maxiter": _ITERATIONS}
    result: Floats = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    return result
