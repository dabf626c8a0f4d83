"""`compare`: whether sets of trees differ."""

from collections.abc import Mapping
from typing import Any

from tropcli.api.arguments import Data, as_study, as_topologies, is_newick, read, strings_in
from tropcli.errors import TropError
from tropcli.methods.compare.comparison import Comparison, compare_sets
from tropcli.study.study import Study
from tropcli.trees.vectors import Vectors, numbered


def compare(*sets: Data | Mapping[str, Data], seed: int = 0) -> Comparison:
    """Test whether sets of trees, such as MCMC runs or groups of genes, differ or agree.

    Sets ``differ`` if a permutation test on their tropical distances is significant, or if their
    split frequencies are far apart. A non-significant test is not enough for ``agree``: MCMC runs
    must also have similar split frequencies and effective sample sizes (ESS) of at least 100.
    Otherwise the verdict is ``undecided``, and a warning says why.

    Unless the trees are known to be independent genes, the test allows for autocorrelation, so keep
    each run in its original order. Runs that are trapped in the same part of tree space can agree
    without having converged.

    Args:
        sets: Two or more paths or sets of trees, a dictionary of named sets, or one `Vectors` that
            was read from several inputs. Paths are prepared together, as by ``trop compare``. Other
            sets are prepared like the first.
        seed: The random seed for the permutations.

    Returns:
        A `Comparison`, with a verdict for each pair of sets and the splits in which they differ.

    Source:
        The average standard deviation of split frequencies (ASDSF) is computed as in MrBayes. The
        topological ESS is the Fréchet correlation ESS of Magee et al. (2024). The AUC comes from
        trop's fit of the model of Aliatimis et al., doi:10.1007/s11538-024-01327-8. The test uses
        the energy statistic. Its blocks and the rules for the verdict are trop's own.

    Example:
        >>> both = tropcli.vectorize(["sample_data/class_a.nwk", "sample_data/class_b.nwk"])
        >>> tropcli.compare(both).verdict
        'differ'
    """
    named = _named(sets[0] if len(sets) == 1 else sets)
    vectors = {name: study.vectors for name, study in named.items()}
    designs, species = zip(*((study.design, study.species) for study in named.values()))
    return compare_sets(vectors, list(designs), list(species), seed)


def _named(sets: Any) -> dict[str, Study]:
    """Return the sets as a dictionary by name, all prepared in the same way."""
    paths = strings_in(sets)
    if paths and not (len(paths) > 1 and all(map(is_newick, paths))):
        sets = as_topologies(read(paths).by_file())
    if isinstance(sets, Vectors | Study):
        whole = as_study(sets)
        sets = {name: whole.vectors[rows] for name, rows in whole.design.inputs().items()}
    if not isinstance(sets, Mapping):
        sets = dict(zip(numbered(len(sets)), sets))
    if len(sets) < 2:
        raise TropError("there must be two or more sets of several trees. Give each as one input")
    first, *others = sets.values()
    first = as_topologies(first)
    return dict(zip(map(str, sets), [first, *(as_study(data, first.recipe) for data in others)]))
