import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Floats, Ints

def sum_below(offsets: Ints, parents: NDArray[np.intc], values: NDArray[np.uint64]) -> None: ...
def sum_above(offsets: Ints, parents: NDArray[np.intc], values: Floats) -> None: ...
