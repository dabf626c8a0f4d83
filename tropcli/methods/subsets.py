"""Parts of a large set that can stand for the whole."""

import numpy as np

from tropcli.arrays import Floats, Ints


def affordable_rows(points: Floats, fewest: int, most: int, numbers: int = 2_500_000) -> int:
    """How many rows hold about so many numbers, within these bounds."""
    return int(np.clip(numbers // points.shape[1], fewest, most))


def even_sample(n: int, most: int) -> Ints:
    """At most so many of the numbers below `n`, evenly spaced."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(np.intp)


def random_sample(n: int, most: int, rng: np.random.Generator) -> Ints:
    """At most so many of the numbers below `n`, in order."""
    return np.arange(n) if n <= most else np.sort(rng.choice(n, most, replace=False))
