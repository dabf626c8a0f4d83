"""`distances`: the tropical distances between trees."""

from tropcli.api.arguments import Data, as_study, beside
from tropcli.arrays import Floats
from tropcli.trees.metric import distance_matrix, points_of


def distances(data: Data, to: Data | None = None) -> Floats:
    """Compute the tropical distance between each pair of trees.

    For vectors x and y of distances between taxa, it is ``max(x - y) - min(x - y)``. It depends
    only on the two pairs of taxa with the most extreme differences, so one misplaced tip can put
    two otherwise similar trees far apart.

    Args:
        data: Trees (paths, Newick text or tree objects), `Vectors` from `vectorize`, or an array
            with one point per row.
        to: The trees to measure to, which are prepared like `data`. The default is `data` itself.

    Returns:
        An array with a row for each tree of `data` and a column for each tree of `to`.

    Example:
        >>> tropcli.distances([[0, 0, 0], [0, 3, 1]]).tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        >>> genes = tropcli.vectorize("sample_data/genes.nwk")
        >>> tropcli.distances(genes).shape
        (200, 200)
    """
    study = as_study(data)
    others = None if to is None else points_of(beside(to, study))
    return distance_matrix(points_of(study.vectors), others)
