from array import array
from collections.abc import Mapping

class Unfinished(Exception): ...
class Malformed(Exception): ...

class Scanner:
    parents: array[int]
    lengths: array[float]
    tips: array[int]
    def scan(
        self, text: bytes, start: int, final: bool, codes: Mapping[bytes, int]
    ) -> tuple[int, bool]: ...
