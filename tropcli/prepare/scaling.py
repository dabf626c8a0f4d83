"""Removing each gene's overall rate."""

import numpy as np

from tropcli.arrays import Floats


def rates(vectors: Floats, scale: str) -> Floats:
    """What each row is divided by, as a column. Absent pairs (NaN) do not count."""
    if scale == "none":
        return np.ones((len(vectors), 1))
    if scale == "max":
        return np.fmax.reduce(vectors, axis=1, keepdims=True)
    means = vectors.mean(axis=1, keepdims=True)
    partial = np.isnan(means[:, 0])
    means[partial] = np.nanmean(vectors[partial], axis=1, keepdims=True)
    return means


def remove_rates(vectors: Floats, scale: str) -> None:
    """Divide rows by their rates, in place. Rows that are already scaled keep their last digits."""
    if scale != "none":
        divisors = rates(vectors, scale)
        vectors /= np.where(np.abs(divisors - 1) < 1e-12, 1, divisors)


def apparent_scale(vectors: Floats) -> str:
    """The scale that rows already have: ``mean``, ``max`` or ``none``."""
    fits = (scale for scale in ("mean", "max") if np.allclose(rates(vectors, scale), 1, rtol=1e-9))
    return next(fits, "none")
