from enum import IntEnum
from typing import Any

from tropcli.arrays import Floats, Ints
from tropcli.records.options import Options
from tropcli.trees.treeset import TreeSet

class Flag(IntEnum):
    REPEATED = 1
    NO_LENGTH = 2
    NEGATIVE = 4
    FLAT = 8
    CLOCK = 16
    MIDPOINT = 32
    OUTGROUP = 64
    PART_OUTGROUP = 128
    CONSENSUS = 256

class Workspace:
    def __init__(
        self,
        trees: TreeSet,
        codes: Ints,
        m: int,
        outgroup: Ints,
        guide: tuple[Ints, Ints],
        options: Options,
        most_nodes: int,
    ) -> None: ...
    def survey(self, rows: Ints) -> tuple[Ints, Ints]: ...
    def compact(self, rows: Ints) -> tuple[Any, Floats, Any]: ...
    def export(self, rows: Ints, root: bool) -> tuple[Ints, Any, Floats, Any]: ...
    def measure(self, rows: Ints, out: Floats, count_branches: bool) -> Any: ...
