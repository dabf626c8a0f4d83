"""`volume`: the size of a tropical polytope, and of the region that a set of trees occupies."""

from tropcli.api.arguments import Data, as_study, warn_of_weights
from tropcli.choices import VOLUME_METHODS, VOLUME_SPACES
from tropcli.errors import TropError, require_at_least, require_choice, warn
from tropcli.methods.sampling.treespace.region import require_coverage
from tropcli.methods.sampling.treespace.volume import measure_trees
from tropcli.methods.sampling.volume import Volume, measure_volume


def volume(
    data: Data,
    *,
    method: str = "auto",
    n: int | None = None,
    seed: int = 0,
    space: str = "auto",
    coverage: float = 0.95,
) -> Volume:
    """Measure the tropical convex hull of the data, and for trees the region that they occupy.

    Ultrametric trees are measured in tree space, which has m - 2 dimensions for m taxa. Few new
    trees fall in the hull itself, so their spread is better described by the prediction region:
    every tree within a `margin` of the hull, which holds a new tree with probability `coverage`.
    Compare volumes only between sets with the same taxa, units and number of trees.

    Other points are measured in the torus, in the coordinates (x2 - x1, ..., xe - x1). No method is
    practical there much beyond 20 coordinates.

    Args:
        data: The trees or points that span the hull.
        method: The method in the torus. ``"exact"`` sums the volumes of the hull's cells, and suits
            only low dimensions. ``"levels"`` is an unbiased Monte Carlo estimate, by multilevel
            splitting from the enclosing ball down to the hull. ``"ball"`` uses the proportion of
            uniform points of that ball that fall in the hull, of which there are none beyond a few
            dimensions. ``"auto"`` tries ``"exact"`` for up to 7 coordinates, and otherwise uses
            ``"levels"``. Tree space has one method, sequential Monte Carlo.
        n: The number of points or trees to sample. The default is 32,000 for ``"levels"``, 100,000
            for ``"ball"``, and from 512 to 32,000 in tree space, according to the data's size.
        seed: The random seed.
        space: ``"trees"``, ``"torus"``, or ``"auto"`` for tree space if the data are ultrametric
            trees. In the torus, the volume of such trees is always 0.
        coverage: The probability that a new tree falls in the region.

    Returns:
        A `Volume`, with the hull's `volume` and `std_error`, the enclosing `ball`, and for trees
        the `margin` and `region_log_volume`. If sampling did not reach the hull, its volume is NaN
        and there is an `upper_bound`. Too few trees for the coverage give a warning and no region.

    Source:
        The enclosing ball and the ``"ball"`` estimate are from Barnhill et al. 2023,
        arXiv:2303.02539, as in TML. The other methods and the region are trop's additions.

    Example:
        >>> result = tropcli.volume([[0, 0, 0], [0, 3, 1], [0, 2, 5]])
        >>> result.volume, result.method
        (12.5, 'exact')
        >>> genes = tropcli.volume("sample_data/genes.nwk", n=1000)
        >>> genes.space, genes.dimension, genes.region_log_volume > genes.log_volume
        ('trees', 10, True)
    """
    require_choice("method", method, VOLUME_METHODS)
    require_choice("space", space, VOLUME_SPACES)
    require_at_least("n", 1 if n is None else n, 1)
    require_coverage(coverage)
    study = as_study(data)
    data = study.vectors
    if space == "trees" and not data.ultrametric:
        raise TropError("--space trees needs ultrametric trees. Use --space torus for other points")
    if space == "torus" or not data.ultrametric:
        warn_of_weights(study)
        return measure_volume(data, method, n, seed)
    if method != "auto":
        warn(f"--method {method} applies only with --space torus, so it was not used")
    return measure_trees(data, study.design, coverage, n, seed)
