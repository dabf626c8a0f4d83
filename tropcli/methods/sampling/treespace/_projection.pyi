from typing import Any

from tropcli.arrays import Floats, Ints

ROW_MULTIPLE: int

class Projection:
    def __init__(self, hull: Any, taxa: Any, max_lanes: int = 8) -> None: ...
    def distances(self, order: Any, gaps: Floats, left_out: Ints) -> Ints: ...

def aligned_rows(rows: int, width: int) -> Any: ...
