"""The log scale of distances, which gives young nodes more weight."""

import numpy as np

from tropcli.arrays import Floats

# Added before the logarithm, so that the youngest pairs do not dominate every distance.
LOG_OFFSET = 0.1


def to_log(vectors: Floats) -> Floats:
    """Mean-scaled distances on the log scale."""
    return np.log(LOG_OFFSET + np.maximum(vectors, 0))


def from_log(vectors: Floats) -> Floats:
    """Undo `to_log`."""
    return np.maximum(np.exp(vectors) - LOG_OFFSET, 0)
