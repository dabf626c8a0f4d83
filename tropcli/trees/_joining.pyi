from tropcli.arrays import Floats, Ints
from tropcli.trees.treeset import TreeSet

def add_distances(
    trees: TreeSet, lengths: Floats, weights: Floats, sums: Floats, first_row: int, stop_row: int
) -> None: ...
def join_neighbours(distance: Floats, paths: Floats | None = None) -> tuple[Ints, Floats]: ...
