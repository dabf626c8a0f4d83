from tropcli.arrays import Floats, Ints

def extremes(points: Floats, y: Floats, step: float, order: Ints) -> Ints: ...
def tighten(points: Floats, high: Ints, low: Ints, sign: float, y: Floats) -> bool: ...

class Network:
    def __init__(
        self,
        y: Floats,
        chosen: Ints,
        value: Floats,
        arcs: tuple[Ints, Ints, Floats],
        highs: tuple[Ints, Ints, Floats],
    ) -> None: ...
    def balance(self, reach: float) -> int: ...
