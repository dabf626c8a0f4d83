from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Floats

class Law(IntEnum):
    UNIFORM = 0
    GAUSSIAN = 1
    LAPLACE = 2

def advance(
    chains: Floats,
    seeds: NDArray[np.uint64],
    steps: int,
    columns: Floats,
    slack: float,
    directions: NDArray[np.uint8],
    center: Floats,
    law: Law,
    scale: float,
    max_lanes: int = 8,
) -> None: ...
