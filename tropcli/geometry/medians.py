"""The median of each coordinate."""

import numpy as np

from tropcli.arrays import Floats
from tropcli.runtime import blocks, parallel_map


def coordinate_medians(points: Floats) -> Floats:
    """As ``np.nanmedian(points, axis=0)``, but several times faster and without a whole copy."""
    n, e = points.shape

    def medians(columns: slice) -> Floats:
        block = np.array(points[:, columns].T, order="C")
        block.sort(axis=1)
        each, seen = np.arange(len(block)), np.full(len(block), n)
        if np.isnan(block[:, -1]).any():
            seen -= np.isnan(block).sum(axis=1)
        return (block[each, (seen - 1) // 2] + block[each, seen // 2]) / 2

    return np.concatenate(list(parallel_map(medians, blocks(e, n))))
