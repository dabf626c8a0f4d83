from typing import Any

import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Floats

class Particles:
    def __init__(self, target: Any, taxa: Any) -> None: ...
    def grow(self, order: Any, gaps: Floats, seeds: NDArray[np.uint64]) -> Floats: ...
    def move(
        self, order: Any, gaps: Floats, seeds: NDArray[np.uint64], moves: int, step: float
    ) -> float: ...
