from typing import Any

from tropcli.arrays import Floats, Ints
from tropcli.trees.treeset import TreeSet

class QuartetWeigher:
    def __init__(self, trees: TreeSet, reliabilities: Floats, decays: Floats) -> None: ...
    def weigh(self, starts: Ints, taxa: Any, weights: Floats, open_ended: Any) -> Floats: ...
