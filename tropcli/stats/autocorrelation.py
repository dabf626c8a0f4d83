"""How many consecutive samples of a series are worth one independent sample."""

import numpy as np

from tropcli.arrays import Floats
from tropcli.stats.subsamples import systematic_sample

# A chain's autocorrelation time is estimated from its distances to this many of its own trees.
_PROBES = 8


def autocorrelation_time(trace: Floats) -> float:
    """Estimate how many samples are worth one independent sample."""
    n = len(trace)
    if np.ptp(trace) <= 1e-12 * np.abs(trace).max():
        return 1.0
    spectrum = np.abs(np.fft.rfft(trace - trace.mean(), 2 * n)) ** 2
    covariances = np.fft.irfft(spectrum)[:n]
    return integrated_time(covariances / covariances[0])


def integrated_time(correlations: Floats) -> float:
    """Sum the autocorrelations at lags 0, 1, ... over Geyer's initial positive sequence."""
    twos = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(2 * float(twos[np.logical_and.accumulate(twos > 0)].sum()) - 1, 1.0)


def slowest_time(within: Floats) -> float:
    """Estimate a series' autocorrelation time from the distances among its trees.

    It is the greater of the times along the first principal axis and from a few of the trees.
    """
    centered = within - within.mean(axis=0)
    centered -= centered.mean(axis=1, keepdims=True)
    axis = centered[0]
    for _ in range(_PROBES):  # power iteration
        axis = centered @ (axis / (np.abs(axis).max() or 1))
    probes = [autocorrelation_time(within[i]) for i in systematic_sample(len(within), _PROBES)]
    return max(autocorrelation_time(axis), float(np.median(probes)))
