"""`simulate`: gene trees under the multispecies coalescent."""

from tropcli.api.arguments import Data, as_study
from tropcli.errors import warn
from tropcli.methods.simulate.coalescent import Simulation, simulate_genes
from tropcli.records.options import Options


def simulate(
    n: int = 100,
    *,
    species_tree: Data | None = None,
    leaves: int | None = None,
    ratio: float | None = None,
    rate_noise: float = 0.0,
    seed: int = 0,
) -> Simulation:
    """Simulate gene trees under the multispecies coalescent, with one tip per species.

    Args:
        n: The number of gene trees.
        species_tree: The species tree, which must be rooted and have branch lengths.
        leaves: Instead of `species_tree`, use a random Yule tree with this many species.
        ratio: The depth of the species tree in coalescent units (depth / Ne). Smaller values give
            more discordance. By default a given tree keeps its lengths, and a random one has depth
            5.
        rate_noise: Multiply each gene, and then each branch, by a log-normal rate with mean 1 whose
            logarithm has this standard deviation.
        seed: The random seed.

    Returns:
        A `Simulation`, with the species tree and the gene trees as Newick text.

    Source:
        The model is the standard multispecies coalescent, as also simulated by DendroPy.

    Example:
        >>> genes = tropcli.vectorize(tropcli.simulate(20, leaves=6).gene_trees)
        >>> len(genes), genes.ultrametric
        (20, True)
    """
    given = None
    if species_tree is not None:
        given = as_study(species_tree, options=Options(root="keep", scale="none")).vectors
        if given.summary().get("preparation", {}).get("dated"):
            warn("the species tree is not ultrametric, so it was dated by relative rates")
    return simulate_genes(n, given, leaves, ratio, rate_noise, seed)
