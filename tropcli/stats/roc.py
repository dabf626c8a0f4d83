"""The ROC curve and the area under it: how well scores separate two groups."""

import numpy as np

from tropcli.arrays import Bools, Floats


def roc_curve(scores: Floats, positive: Bools) -> tuple[Floats, Floats]:
    """Return the false and true positive rates at each threshold, from (0, 0) to (1, 1)."""
    _, level = np.unique(-scores, return_inverse=True)
    false, true = (np.bincount(level, side).cumsum() / side.sum() for side in (~positive, positive))
    return np.concatenate([[0], false]), np.concatenate([[0], true])


def auc(scores: Floats, positive: Bools) -> float:
    """Return the area under the ROC curve, or NaN if either group is empty.

    It is the probability that a positive scores higher than a negative, with ties counted as half.
    """
    if positive.all() or not positive.any():
        return float("nan")
    false, true = roc_curve(scores, positive)
    return float(np.diff(false) @ (true[1:] + true[:-1]) / 2)
