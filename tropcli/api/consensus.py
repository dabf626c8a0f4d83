"""`consensus`: the tree that summarises a set of trees."""

from dataclasses import replace

from tropcli.api.arguments import Data, as_topologies, matched
from tropcli.choices import BRANCH_LENGTHS, SUPPORTS
from tropcli.errors import TropError, require_at_least, require_choice
from tropcli.methods.consensus.result import Consensus
from tropcli.methods.consensus.summary_tree import Request, summarize
from tropcli.study.study import Study


def consensus(
    data: Data,
    *,
    tree: Data | None = None,
    collapse: float = 0.0,
    bootstrap: int = 0,
    seed: int = 0,
    branch_lengths: str = "auto",
    support: str = "concordance",
    min_support: float | None = None,
) -> Consensus:
    """Estimate the species tree from gene trees, or summarise a posterior sample.

    For genes, a local search maximises the quartets that the tree shares with the unrooted gene
    trees, with each quartet weighted by its branch lengths. A branch that the genes cannot resolve
    is left as a polytomy. A node's age is its median over the prepared trees. These are ages of
    gene divergence, which are older than the speciation events.

    For a posterior sample, the tree has the greatest product of clade probabilities. Time trees
    give median ages with highest posterior density (HPD) intervals, and other trees give mean
    branch lengths.

    Args:
        data: The trees, as paths, Newick text, tree objects or `Vectors` from `vectorize`. Branch
            lengths are optional.
        tree: A tree to annotate instead of estimating one. It keeps its root if it is a clock tree
            or is marked as rooted.
        collapse: Collapse the branches of the result whose concordance is below this percentage.
        bootstrap: The number of bootstrap resamples of the trees, for branch support.
        seed: The random seed for the bootstrap.
        branch_lengths: The units of the branch lengths: ``ages``, ``substitutions``, ``coalescent``
            or ``none``. ``auto`` means substitutions for a posterior of non-clock trees, and
            otherwise ages.
        support: What to label the branches with: their ``concordance`` in percent, their local
            ``posterior`` probability, or the frequency of the ``quartets`` that agree with them.
        min_support: First collapse the input branches whose support is below this value, on the
            scale of their labels. In a label such as ``80/95``, the last number is used.

    Returns:
        A `Consensus`, with the tree and each branch's concordance.

    Source:
        The method is not tropical, and is not part of TML. For genes, the search is trop's own,
        with quartet weights adapted from weighted ASTRAL (Zhang and Mirarab 2022). The local
        posterior probability is ASTRAL's (Sayyari and Mirarab 2016), and concordance is IQ-TREE's
        gene concordance factor. For a posterior sample, the topology is that of HIPSTR (Baele et
        al. 2025).

    Example:
        >>> found = tropcli.consensus(tropcli.vectorize("sample_data/genes.nwk"))
        >>> found.table()["clade"][0], found.quartet_share > 0.8
        ('Alder|Birch', True)
    """
    require_at_least("bootstrap", bootstrap, 0)
    if not 0 <= collapse <= 100:
        raise TropError(f"--collapse is a percentage, from 0 to 100, not {collapse}")
    require_choice("branch_lengths", branch_lengths, BRANCH_LENGTHS)
    require_choice("support", support, SUPPORTS)
    request = Request(collapse, bootstrap, seed, branch_lengths, support)
    study, given = matched(as_topologies(data, min_support is not None), tree)
    study = study.as_written()
    return summary_of(study, study.collapsed(min_support), given, request)


def summary_of(
    study: Study, supported: Study, given: Study | None = None, request: Request | None = None
) -> Consensus:
    """Summarise the `supported` branches. Ages come from the `study`, which has them all."""
    tree = given.trees if given else None
    found = summarize(study.vectors, study.design, supported.species, tree, request)
    return replace(found, collapsed_inputs=supported.n_collapsed)
