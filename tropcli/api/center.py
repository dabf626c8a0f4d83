"""`fermat_weber`: the median tree."""

from tropcli.api.arguments import Data, as_study, warn_of_weights
from tropcli.errors import TropError, listing, require_at_least, warn
from tropcli.methods.center.fermat_weber import Center, find_center


def fermat_weber(data: Data, *, bootstrap: int = 0, penalty: float = 0.0, seed: int = 0) -> Center:
    """Find the tropical Fermat-Weber point, or centre, which is a median of the trees.

    The point minimises the sum of tropical distances to the data, and is computed exactly. The
    minimum is rarely unique, so this returns a central solution that does not depend on the order
    of the data. For ultrametric data the point is a tree. For other distances, the returned tree is
    an approximation by complete linkage.

    The centre is not an estimate of the species tree; use `consensus` for that. With much
    discordance or many taxa it can have bipartitions that few genes support, and a `TropWarning`
    then says so.

    Args:
        data: Trees (paths, Newick text or tree objects), `Vectors` from `vectorize`, or an array
            with one point per row.
        bootstrap: The number of bootstrap resamples of the trees, for clade support.
        penalty: The weight of a penalty on the squared distance from the space of ultrametric
            trees. With a penalty the search is heuristic. It has no effect on ultrametric data,
            whose centre is already a tree.
        seed: The random seed for the bootstrap.

    Returns:
        A `Center`, with the point, its tree, and each input's distance from it.

    Source:
        The point is defined as in Barnhill, Yoshida, Aliatimis and Miura, "Tropical Geometric Tools
        for Machine Learning: the TML package". The exact solver, by minimum-cost flow, is trop's
        own. The penalty is from Aliatimis et al., doi:10.1007/s11538-024-01327-8.

    Example:
        >>> genes = tropcli.vectorize("sample_data/genes.nwk")
        >>> center = tropcli.fermat_weber(genes)
        >>> frozenset({"Alder", "Birch"}) in center.tree.clades()
        True
        >>> list(center.table())
        ['id', 'distance', 'imputed']
    """
    study = as_study(data)
    data = study.vectors
    require_at_least("bootstrap", bootstrap, 0)
    require_at_least("penalty", penalty, 0)
    if (bootstrap or penalty) and not data.taxa:
        option = "--bootstrap" if bootstrap else "--penalty"
        raise TropError(
            f"{option} applies only to trees, and these points have no taxa. Leave it out"
        )
    if penalty and not data.ultrametric:
        warn_of_weights(study)
    if absent := study.absent_taxa:
        warn(
            f"none of these trees has {listing(absent)}, whose place in the centre is only imputed"
        )
    species = study.species if data.taxa else None
    return find_center(data, study.design, species, bootstrap, penalty, seed)
