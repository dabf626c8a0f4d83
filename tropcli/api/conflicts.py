"""`find_conflicts`: relationships that lineage sorting does not explain."""

from dataclasses import replace

from tropcli.api.arguments import Data, as_trees, matched, warn_of_weights
from tropcli.errors import TropError, count
from tropcli.estimators.species.rooting import given_tree, warn_of_divided_outgroup
from tropcli.methods.conflicts.result import Conflicts
from tropcli.study.study import Study


def find_conflicts(
    data: Data, *, tree: Data | None = None, alpha: float = 0.05, min_support: float | None = None
) -> Conflicts:
    """Find the relationships that more genes support than incomplete lineage sorting explains.

    Under lineage sorting, the two resolutions of a quartet that disagree with the species tree are
    equally frequent. This function tests that symmetry for every pair of nodes of the species tree,
    and reports each event once. It cannot distinguish introgression from contamination or
    systematic error.

    Args:
        data: The gene trees, as paths, Newick text, tree objects or `Vectors` from `vectorize`.
            Branch lengths are optional. A vector table cannot be used.
        tree: The species tree to test against. By default it is estimated as in `consensus`.
        alpha: The family-wise error rate: the probability of reporting any false conflict.
        min_support: First collapse the input branches whose support is below this value, on the
            scale of their labels.

    Returns:
        `Conflicts`, with the two clades of each conflict, its genes and its corrected p-value.

    Source:
        The test is the ABBA-BABA test applied to gene trees (Huson et al. 2005; Vanderpool et al.
        2020). The scan over all pairs of nodes and the naming of events are trop's own. The method
        is not tropical, and is not part of TML.

    Example:
        >>> common, other = "((A,B),(C,D),(E,F));", "(A,(C,D),((E,B),F));"
        >>> found = tropcli.find_conflicts(common * 80 + other * 20).table()
        >>> found["clade"], found["beside"], found["genes"]
        (['B'], ['E'], [20])
    """
    study, given = matched(as_trees(data), tree)
    if not 0 < alpha < 1:
        raise TropError(f"--alpha must lie between 0 and 1, not {alpha}")
    if not study.design.posterior:  # which is refused
        warn_of_weights(study)
    found = conflicts_in(study.as_written().collapsed(min_support), given, alpha)
    warn_of_divided_outgroup(found.tree, study.trees)
    return found


def conflicts_in(study: Study, given: Study | None, alpha: float) -> Conflicts:
    """Test the genes against the `given` tree, or else against their own species tree."""
    if study.design.posterior:
        raise TropError(
            "these trees are a posterior sample. They are estimates of one tree, so their "
            "disagreement is uncertainty and not conflict. If they are genes, give --kind genes"
        )
    if len(study.taxa) < 4:
        raise TropError(
            f"unrooted trees of {count(len(study.taxa), 'taxon', 'taxa')} cannot conflict. "
            "Give at least 4"
        )
    tree, rooting = given_tree(given.trees, study.trees) if given else study.species.rooted
    study.conflict_test.warn_of_linkage()
    found = study.conflict_test.against(tree, rooting, alpha)
    return replace(found, collapsed_inputs=study.n_collapsed)
