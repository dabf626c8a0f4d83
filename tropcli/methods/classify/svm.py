"""The tropical support vector machine: a hyperplane, each of whose sectors belongs to a class."""

from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError, count
from tropcli.estimators.fitting import deviance, log_softmax, membership, minimize, winsorized

# The constants below are in units of the points' mean distance from their mean. During the fit, the
# max is smoothed by log-sum-exp at these temperatures in turn. Prediction uses the exact max.
_SMOOTHING = 0.1, 0.03, 0.01
# The margin of the hinge loss. A wider margin lets more points influence the fit.
_MARGIN = 0.1
# The bound on each coordinate, which keeps the exponentials from overflowing.
_REACH = 3.0
# The bound on the log scale of the probabilities, which would diverge if the classes separate.
_LOG_SCALE_LIMIT = 6.0


class Separator(NamedTuple):
    """A fitted tropical hyperplane, with the class of each of its sectors."""

    centers: Floats
    """The class means."""
    normal: Floats
    sectors: Ints
    """The class that each coordinate's sector belongs to."""
    sign: float
    """1 for max-plus, -1 for min-plus."""
    scale: float
    """Log-odds for each unit of margin."""

    def usable(self) -> bool:
        """Say whether these parameters are valid, which those in a damaged file may not be."""
        all_own = set(self.sectors.tolist()) == set(range(len(self.centers)))
        return all_own and abs(self.sign) == 1 and self.scale > 0

    def probabilities(self, points: Floats) -> Floats:
        """Return the class probabilities, as a matrix of points by classes."""
        scores = _scores(self.sign * (points + self.normal), self.sectors)
        return np.exp(log_softmax(self.scale * scores))


def fit_separator(points: Floats, classes: Ints, penalty: float) -> Separator:
    """Fit a max-plus and a min-plus hyperplane, and return the one with the lower loss.

    Its scores are converted to probabilities by Platt scaling.
    """
    members = membership(classes)
    if members.shape[1] > points.shape[1]:
        raise TropError(
            f"a hyperplane has {count(points.shape[1], 'sector')} here, too few for "
            f"{members.shape[1]} classes. Use --method refined"
        )
    points = winsorized(points, members)
    origin = points.mean(axis=0)
    means = members.T @ points / members.sum(axis=0)[:, None]
    unit = float(np.ptp(points - origin, axis=1).mean()) or 1.0
    points = (points - origin) / unit
    fits = {sign: _hyperplane(sign * points, members, penalty) for sign in (1.0, -1.0)}
    sign = min(fits, key=lambda sign: fits[sign][0])
    _, normal, sectors = fits[sign]
    scores = _scores(sign * points + normal, sectors)

    def loss(log_scale: Floats) -> tuple[float, Floats]:
        logits = np.exp(log_scale) * scores
        value, slope = deviance(logits, members)
        return value, np.array([(slope * logits).sum()])

    scale = float(np.exp(minimize(loss, np.zeros(1), [_LOG_SCALE_LIMIT])[0]))
    return Separator(means, sign * unit * normal - origin, sectors, sign, scale / unit)


def _scores(terms: Floats, sectors: Ints) -> Floats:
    """Return each point's score for each class: the largest term in that class's sectors."""
    return np.column_stack([terms[:, sectors == c].max(axis=1) for c in range(sectors.max() + 1)])


def _hyperplane(points: Floats, members: Bools, penalty: float) -> tuple[float, Floats, Ints]:
    """Fit a max-plus hyperplane by the squared hinge loss. Return its loss, normal and sectors.

    At first every class has a weight on every coordinate. Only the largest weight on a coordinate
    can decide a point's class, so each sector is then assigned to the class with that weight.
    """
    from scipy.optimize import linear_sum_assignment

    def loss(flat: Floats) -> tuple[float, Floats]:
        lift = owned * np.exp(flat.reshape(owned.shape) / smoothing)
        sums = rising @ lift.T
        scores = smoothing * np.log(sums) / _MARGIN
        short = np.maximum(1 + scores - scores[members][:, None], 0) * ~members
        slope = 2 * (short - members * short.sum(axis=1, keepdims=True)) / _MARGIN
        gradient = ((slope / sums).T @ rising * lift).ravel() + 2 * penalty * flat
        return float((short**2).sum() + penalty * flat @ flat), gradient

    below = np.maximum(points - points.max(axis=1, keepdims=True), -_REACH)
    weights = np.zeros((members.shape[1], points.shape[1]))
    owned = np.ones(weights.shape, bool)
    for smoothing in _SMOOTHING:
        rising = np.exp(below / smoothing)
        weights = minimize(loss, weights.ravel(), [_REACH] * weights.size).reshape(owned.shape)
        if owned.all():
            sectors = weights.argmax(axis=0)
            classes, their_own = linear_sum_assignment(weights.max(axis=0) - weights)
            sectors[their_own] = classes  # every class gets at least one sector
            owned = sectors == classes[:, None]
            weights *= owned
    return loss(weights.ravel())[0], weights.sum(axis=0), sectors
