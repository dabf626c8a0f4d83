"""Fits tropical logistic regression.

In every variant, with d the tropical distance, the probability of class c is

    P(c | x) = softmax over c of (intercept[c] - scale[c] * d(x, centre[c])).
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.estimators.fitting import deviance, log_softmax, membership, minimize, winsorized
from tropcli.estimators.median.regularized import descend
from tropcli.geometry.algebra import centered
from tropcli.geometry.metric import distance_matrix, distances_to
from tropcli.runtime import blocks

# The constants below are in units of the points' mean distance from their mean. The max and min in
# the distance are smoothed by log-sum-exp at these temperatures in turn, and the model keeps the
# last. Lower values are closer to the exact distance, but harder to optimise.
_SMOOTHING = 0.1, 0.03
# The bound on the coordinates of a centre, which keeps the exponentials from overflowing.
_REACH = 10.0
# A mild penalty on the scale, which would otherwise diverge if the classes separate perfectly.
_SCALE_PENALTY = 0.1
# The number of gradient steps for a centre in the `paper` variants, as in TML.
_PAPER_STEPS = 200
# The cap on the step length shrinks to this proportion of its first value. A smaller value lets the
# descent settle more, but travel less far.
_PAPER_LAST_STEP = 1e-3
# These bounds are too wide to affect an ordinary fit, but keep a degenerate one finite.
_INTERCEPT_LIMIT, _LOG_SCALE_LIMIT = 1e4, 3 * _REACH
# Floors for divisors: high enough that rounding is not magnified, and below any real value.
_ROUNDING, _LEAST_SPREAD, _LEAST_PENALTY = 1e-9, 1e-3, 1e-9
# The exponential of a little more than this overflows a double.
_LARGEST_EXPONENT = 700


class Regression(NamedTuple):
    """A fitted regression. Each array has one row or element for each class."""

    centers: Floats
    scales: Floats
    intercepts: Floats
    smoothing: float
    """The temperature of the smoothed distance, or 0 for the exact tropical distance."""

    def usable(self) -> bool:
        """Say whether these parameters are valid, which those in a damaged file may not be."""
        spread = np.abs(centered(self.centers - self.centers.mean(axis=0))).max()
        in_reach = self.smoothing == 0 or spread < _LARGEST_EXPONENT * self.smoothing
        return bool(in_reach and (self.scales > 0).all())

    def probabilities(self, points: Floats) -> Floats:
        """Return the class probabilities, as a matrix of points by classes."""
        if self.smoothing:
            origin = self.centers.mean(axis=0)
            centers = centered(self.centers - origin)
            parts = (points[rows] - origin for rows in blocks(*points.shape))
            distances = np.vstack(
                [_SoftDistance(part, self.smoothing).to(centers)[0] for part in parts]
            )
        else:
            distances = distance_matrix(points, self.centers)
        return np.exp(log_softmax(self.intercepts - self.scales * distances))


def fit(points: Floats, classes: Ints, method: str, penalty: float, trees: bool) -> Regression:
    """Fit one variant of the regression.

    `classes` numbers each point's class from 0, and every class must occur. `trees` says that the
    points are complete tree vectors, so the `paper` variants penalise non-ultrametric centres.
    """
    members = membership(classes)
    size = float(np.abs(points[:, 0]).min())
    points = winsorized(points, members)
    origin = points.mean(axis=0)
    points -= origin
    means = members.T @ points / members.sum(axis=0)[:, None]
    rounding = _ROUNDING * max(size, np.abs(origin).max())
    unit = max(np.ptp(points, axis=1).mean(), 2 * np.abs(means).max() / _REACH, rounding) or 1.0
    points /= unit
    if method == "refined":
        fitted = _fit_refined(points, members, means / unit, penalty)
    else:
        groups = [points] if method == "paper-spread" else [points[column] for column in members.T]
        shift = origin / unit  # whether a point is a tree depends on where the origin is
        centers = np.array([_paper_center(group + shift, penalty, trees) for group in groups])
        fitted = _fit_scales(points, members, centers - shift)
    centers, scales, intercepts, smoothing = fitted
    return Regression(origin + unit * centers, scales / unit, intercepts, smoothing * unit)


def _fit_refined(points: Floats, members: Bools, means: Floats, penalty: float) -> Regression:
    """Fit the centres, intercepts and one common scale by penalised maximum likelihood.

    The penalty is proportional to the squared distance of each centre from its class's mean.
    """
    k, e = means.shape

    def loss(parameters: Floats) -> tuple[float, Floats]:
        centers = parameters[: k * e].reshape(k, e)
        intercepts = parameters[k * e : -1]
        scale, drift = np.exp(parameters[-1]), centers - means
        distances, pull_back = soft.to(centers)
        value, slope = deviance(intercepts - scale * distances, members)
        gradient = [
            (pull_back(-scale * slope) + 2 * penalty * drift).ravel(),
            slope.sum(axis=0),
            np.array([scale * (_SCALE_PENALTY - (slope * distances).sum())]),
        ]
        return value + penalty * (drift**2).sum() + _SCALE_PENALTY * scale, np.concatenate(gradient)

    parameters = np.concatenate([means.ravel(), np.log(members.mean(axis=0)), [0.0]])
    for smoothing in _SMOOTHING:
        soft = _SoftDistance(points, smoothing)
        parameters = minimize(
            loss, parameters, [_REACH] * (k * e) + [_INTERCEPT_LIMIT] * k + [_REACH]
        )
    scales = np.full(k, np.exp(parameters[-1]))
    return Regression(
        parameters[: k * e].reshape(k, e), scales, parameters[k * e : -1], _SMOOTHING[-1]
    )


def _fit_scales(points: Floats, members: Bools, centers: Floats) -> Regression:
    """Fit the scales by maximum likelihood, given the centres.

    If each class has a centre, they share one scale. If they share one centre, each has a scale.
    """
    k, e, by_spread = members.shape[1], points.shape[1], len(centers) == 1
    distances = distance_matrix(points, centers)
    # A class's density has the normalising factor scale^(e - 1), which matters if the scales
    # differ.
    volume = e - 1 if by_spread else 0

    def loss(logs: Floats) -> tuple[float, Floats]:
        scales = np.exp(logs)
        value, slope = deviance(volume * logs - scales * distances, members)
        gradient = (slope * (volume - scales * distances)).sum(axis=0)
        gradient = gradient if by_spread else gradient.sum(keepdims=True)
        scale_cost = _SCALE_PENALTY * scales * (not by_spread)
        return value + scale_cost.sum(), gradient + scale_cost

    spreads = (members.T @ distances[:, 0]) / members.sum(axis=0)
    start = np.log((e - 1) / np.maximum(spreads, _LEAST_SPREAD)) if by_spread else np.zeros(1)
    logs = np.broadcast_to(minimize(loss, start, [_LOG_SCALE_LIMIT] * len(start)), k)
    return Regression(np.array(np.broadcast_to(centers, (k, e))), np.exp(logs), volume * logs, 0.0)


def _paper_center(points: Floats, penalty: float, trees: bool) -> Floats:
    """Find a centre by a short gradient descent from the mean. A higher penalty shortens it.

    The descent stops early on purpose. At convergence it would reach the Fermat-Weber point, and if
    the genes disagree much, those of all classes collapse towards the same star tree.
    """
    n, center = len(points), points.mean(axis=0)
    longest = distances_to(points, center).mean() / 2
    caps = longest * np.geomspace(1, _PAPER_LAST_STEP, _PAPER_STEPS)
    steps = np.minimum(1 / max(penalty, _LEAST_PENALTY), caps) / n
    return deque(descend(points, penalty * n / 2 if trees else 0, center, steps), maxlen=1)[0]


class _SoftDistance:
    """The tropical distance with log-sum-exp for its max and min, computed by matrix products."""

    def __init__(self, points: Floats, smoothing: float) -> None:
        top = points.max(axis=1, keepdims=True)
        bottom = points.min(axis=1, keepdims=True)
        self._rising = np.exp((points - top) / smoothing)
        self._falling = np.exp((bottom - points) / smoothing)
        self._span, self._smoothing = top - bottom, smoothing

    def to(self, centers: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Return distances as points by centres, and a function that backpropagates to centres."""
        lift = np.exp(centers / self._smoothing)
        high = self._rising @ (1 / lift).T
        low = self._falling @ lift.T

        def pull_back(slope: Floats) -> Floats:
            return (slope / low).T @ self._falling * lift - (slope / high).T @ self._rising / lift

        return self._span + self._smoothing * (np.log(high) + np.log(low)), pull_back
