import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Floats

def attach(vectors: Floats, present: NDArray[np.uint8], guide: Floats, medians: Floats) -> None: ...
