from array import array
from collections.abc import Mapping

from tropcli.arrays import Ints

class Unfinished(Exception): ...
class Malformed(Exception): ...

class Scanner:
    parents: array[int]
    lengths: array[float]
    tips: array[int]
    named_knots: list[tuple[int, bytes, bytes]]
    def __init__(self, keep_spans: bool = False) -> None: ...
    def spans(self) -> Ints: ...
    def scan(
        self, text: bytes, start: int, final: bool, codes: Mapping[bytes, int]
    ) -> tuple[int, bool]: ...
