"""Whether two series of trees share a law: a block permutation test of the energy statistic."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import quoted, warn
from tropcli.methods.subsets import even_sample
from tropcli.trees.metric import distance_matrix, points_of
from tropcli.trees.vectors import Vectors, rows_of

# The chance of calling any two sets different, when all come from one law.
LEVEL = 0.05
_PERMUTATIONS = 1999
# Blocks are between so many autocorrelation times long. Shorter ones mistake drift for difference.
_BLOCK_TIMES = 2, 5
# They are as long as leaves so many a series. With fewer, no p-value could be below 0.05.
_BLOCKS_TO_LEAVE = 4
# Each series is cut into at most so many. More are slower, and add no power.
_MOST_BLOCKS = 200
# A chain's slowest motion is looked for in its distances to so many of its own trees.
_PROBES = 8
# Pooled inputs plainly differ at this p-value, if their energy distance is this share of the mean.
_PLAIN_P, _PLAIN_SIZE = 0.01, 0.1
# That is checked on so many trees of so many inputs. More are slower, and a plain case needs few.
_CHECKED_TREES, _CHECKED_INPUTS = 200, 8


class Difference(NamedTuple):
    p_value: float
    size: float
    """The energy distance, over the mean distance."""
    blocks: int
    """How many the shorter series had."""


def energy_test(distances: Floats, n_first: int, rng: np.random.Generator) -> Difference:
    """`distances` are among the trees of one series and then the other, each in its own order."""
    runs = slice(0, n_first), slice(n_first, len(distances))
    length = max(_block_length(distances[run, run]) for run in runs)
    length = max(length, -(-len(distances) // (2 * _MOST_BLOCKS)))
    counts = [max((run.stop - run.start) // length, 1) for run in runs]
    starts = np.concatenate(
        [np.linspace(r.start, r.stop, k, endpoint=False).astype(int) for r, k in zip(runs, counts)]
    )
    sums = np.add.reduceat(np.add.reduceat(distances, starts, axis=0), starts, axis=1)
    sizes = np.diff(starts, append=len(distances))
    first = np.tile(np.arange(len(starts)) < counts[0], (_PERMUTATIONS + 1, 1))
    first[1:] = rng.permuted(first[1:], axis=1)
    n = first @ sizes
    contrast = first / n[:, None] - ~first / (len(distances) - n)[:, None]
    energy = -((contrast @ sums) * contrast).sum(axis=1)
    statistic = energy * n * (len(distances) - n)
    mean = distances.mean()
    p_value = np.mean(statistic >= statistic[0] - 1e-9 * mean * len(distances) ** 2)
    return Difference(float(p_value), float(energy[0] / mean) if mean else 0.0, min(counts))


def autocorrelation_time(trace: Floats) -> float:
    """How many samples are worth one independent one, by Geyer's initial positive sequence."""
    n = len(trace)
    if np.ptp(trace) <= 1e-12 * np.abs(trace).max():
        return 1.0
    spectrum = np.abs(np.fft.rfft(trace - trace.mean(), 2 * n)) ** 2
    covariances = np.fft.irfft(spectrum)[: n - n % 2]
    twos = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    return max(2 * float(twos[np.logical_and.accumulate(twos > 0)].sum()) - 1, 1.0)


def warn_if_inputs_differ(data: Vectors) -> None:
    """For a method that pools its inputs."""
    sources = rows_of(data).sources
    if sources is None or np.ptp(rows_of(data).weights) > 0:
        return
    names = list(dict.fromkeys(sources))
    points = points_of(data)
    rng = np.random.default_rng(0)
    rows = {
        names[i]: np.flatnonzero(sources == names[i])
        for i in even_sample(len(names), _CHECKED_INPUTS)
    }
    rows = {name: own[even_sample(len(own), _CHECKED_TREES)] for name, own in rows.items()}
    for a, b in combinations(rows, 2):
        distances = distance_matrix(points[np.concatenate([rows[a], rows[b]])])
        found = energy_test(distances, len(rows[a]), rng)
        if found.p_value <= _PLAIN_P and found.size >= _PLAIN_SIZE:
            warn(
                f"{quoted(a)} and {quoted(b)} plainly differ, and this result pools them. If they "
                "are runs of one analysis, they have not converged: see 'trop compare'"
            )
            return


def _block_length(within: Floats) -> int:
    """By the slower trace: along the series' longest axis, or from a few of its trees."""
    centered = within - within.mean(axis=0)
    centered -= centered.mean(axis=1, keepdims=True)
    axis = centered[0]
    for _ in range(_PROBES):  # power iteration
        axis = centered @ (axis / (np.abs(axis).max() or 1))
    probes = [autocorrelation_time(within[i]) for i in even_sample(len(within), _PROBES)]
    time = max(autocorrelation_time(axis), float(np.median(probes)))
    least, most = (1 + round(times * (time - 1)) for times in _BLOCK_TIMES)
    return max(least, min(most, len(within) // _BLOCKS_TO_LEAVE))
