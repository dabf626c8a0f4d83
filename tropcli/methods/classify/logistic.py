"""Fitting tropical logistic regression.

In every variant, a class's log-probability is intercept - scale * d(x, centre), less what makes
the probabilities sum to 1.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.algebra import centered
from tropcli.geometry.metric import distance_matrix, distances_to
from tropcli.methods.center.regularized import descend
from tropcli.methods.classify.fitting import deviance, log_softmax, membership, minimize, winsorized
from tropcli.runtime import blocks

# Lengths are in units of the points' mean distance from their mean.
# The max and min of the distance are softened by these amounts in turn. The last one stays.
_SMOOTHING = 0.1, 0.03
# No centre's coordinate goes beyond this, so that no exponential overflows.
_REACH = 10.0
# A mild price on the scale, which would otherwise grow for ever where classes separate perfectly.
_SCALE_PRICE = 0.1
# As in TML.
_PAPER_STEPS = 200
# The cap on those steps shrinks to this share of the first: smaller settles more, but travels less.
_PAPER_LAST_STEP = 1e-3
# Bounds that are wide enough not to bind a sound fit, and narrow enough to keep it finite.
_INTERCEPT_LIMIT, _LOG_SCALE_LIMIT = 1e4, 3 * _REACH
# Floors for divisors: high enough that rounding is not magnified, and below any real value.
_ROUNDING, _LEAST_SPREAD, _LEAST_PENALTY = 1e-9, 1e-3, 1e-9
# The exponential of a little more than this overflows a double.
_LARGEST_EXPONENT = 700


class Regression(NamedTuple):
    """One row or entry a class."""

    centers: Floats
    scales: Floats
    intercepts: Floats
    smoothing: float
    """0 for the exact tropical distance."""

    def usable(self) -> bool:
        """Whether a fit could have given these numbers."""
        spread = np.abs(centered(self.centers - self.centers.mean(axis=0))).max()
        in_reach = self.smoothing == 0 or spread < _LARGEST_EXPONENT * self.smoothing
        return bool(in_reach and (self.scales > 0).all())

    def probabilities(self, points: Floats) -> Floats:
        """Points x classes."""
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
    """`classes` numbers each point's class from 0, and every class must occur."""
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
    """Penalised likelihood: the penalty holds each centre near its class's mean."""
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
            np.array([scale * (_SCALE_PRICE - (slope * distances).sum())]),
        ]
        return value + penalty * (drift**2).sum() + _SCALE_PRICE * scale, np.concatenate(gradient)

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
    """By likelihood: one scale for a centre a class, or a scale a class for one centre."""
    k, e, by_spread = members.shape[1], points.shape[1], len(centers) == 1
    distances = distance_matrix(points, centers)
    # A wider class is thinner: its density has the factor scale^(e - 1).
    volume = e - 1 if by_spread else 0

    def loss(logs: Floats) -> tuple[float, Floats]:
        scales = np.exp(logs)
        value, slope = deviance(volume * logs - scales * distances, members)
        gradient = (slope * (volume - scales * distances)).sum(axis=0)
        gradient = gradient if by_spread else gradient.sum(keepdims=True)
        price = _SCALE_PRICE * scales * (not by_spread)
        return value + price.sum(), gradient + price

    spreads = (members.T @ distances[:, 0]) / members.sum(axis=0)
    start = np.log((e - 1) / np.maximum(spreads, _LEAST_SPREAD)) if by_spread else np.zeros(1)
    logs = np.broadcast_to(minimize(loss, start, [_LOG_SCALE_LIMIT] * len(start)), k)
    return Regression(np.array(np.broadcast_to(centers, (k, e))), np.exp(logs), volume * logs, 0.0)


def _paper_center(points: Floats, penalty: float, trees: bool) -> Floats:
    """A short descent from the mean, with steps that shrink as the penalty grows.

    Stopping early is the point. Run to its end, the descent reaches the Fermat-Weber point, and
    where genes disagree much, those of all classes collapse toward the same star tree.
    """
    n, center = len(points), points.mean(axis=0)
    longest = distances_to(points, center).mean() / 2
    caps = longest * np.geomspace(1, _PAPER_LAST_STEP, _PAPER_STEPS)
    steps = np.minimum(1 / max(penalty, _LEAST_PENALTY), caps) / n
    return deque(descend(points, penalty * n / 2 if trees else 0, center, steps), maxlen=1)[0]


class _SoftDistance:
    """The tropical distance with log-sum-exp for its max and min: two matrix products."""

    def __init__(self, points: Floats, smoothing: float) -> None:
        top = points.max(axis=1, keepdims=True)
        bottom = points.min(axis=1, keepdims=True)
        self._rising = np.exp((points - top) / smoothing)
        self._falling = np.exp((bottom - points) / smoothing)
        self._span, self._smoothing = top - bottom, smoothing

    def to(self, centers: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Distances, points x centres, and a function that backpropagates a gradient to centres."""
        lift = np.exp(centers / self._smoothing)
        high = self._rising @ (1 / lift).T
        low = self._falling @ lift.T

        def pull_back(slope: Floats) -> Floats:
            return (slope / low).T @ self._falling * lift - (slope / high).T @ self._rising / lift

        return self._span + self._smoothing * (np.log(high) + np.log(low)), pull_back
