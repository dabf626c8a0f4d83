"""Subsampling, to bound the cost of a method on a large set."""

import numpy as np

from tropcli.arrays import Ints

# The number of array elements in a subsample. More represent the set better, but take longer.
_SUBSAMPLE_SIZE = 2_500_000


def affordable_rows(width: int, fewest: int, most: int, numbers: int = _SUBSAMPLE_SIZE) -> int:
    """Return how many rows fit in `numbers` array elements, limited to `fewest`..`most`."""
    return int(np.clip(numbers // width, fewest, most))


def systematic_sample(n: int, most: int) -> Ints:
    """Return a systematic sample: up to `most` evenly spaced indices of `n` rows."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(np.intp)


def random_sample(n: int, most: int, rng: np.random.Generator) -> Ints:
    """Return a random sample without replacement: up to `most` sorted indices of `n` rows."""
    return np.arange(n) if n <= most else np.sort(rng.choice(n, most, replace=False))
