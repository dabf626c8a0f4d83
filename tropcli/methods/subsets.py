"""Subsampling, to bound the cost of a method on a large set."""

import numpy as np

from tropcli.arrays import Ints

# Array elements in a subsample. More represent the whole set better, but take longer.
_SUBSAMPLE_SIZE = 2_500_000


def affordable_rows(width: int, fewest: int, most: int, numbers: int = _SUBSAMPLE_SIZE) -> int:
    """A subsample size: the rows that fit in `numbers` array elements, from `fewest` to `most`."""
    return int(np.clip(numbers // width, fewest, most))


def even_sample(n: int, most: int) -> Ints:
    """A systematic subsample: up to `most` evenly spaced indices of `n` rows."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(np.intp)


def random_sample(n: int, most: int, rng: np.random.Generator) -> Ints:
    """A random subsample without replacement: up to `most` sorted indices of `n` rows."""
    return np.arange(n) if n <= most else np.sort(rng.choice(n, most, replace=False))
