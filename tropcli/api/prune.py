"""`prune`: removing long-branch and misplaced tips from gene trees."""

from collections.abc import Sequence

from tropcli.api.arguments import Data, as_trees, require_reference_size, warn_of_weights
from tropcli.choices import PRUNE_MAX_SHARE, PRUNE_REASONS, PRUNE_THRESHOLD
from tropcli.errors import TropError, require_choice, require_positive, warn
from tropcli.methods.prune.pruning import Pruning, find_removals
from tropcli.prepare.taxa import require_known


def prune(
    data: Data,
    *,
    reference: Data | None = None,
    threshold: float = PRUNE_THRESHOLD,
    max_share: float = PRUNE_MAX_SHARE,
    protect: Sequence[str] = (),
    only: str | None = None,
) -> Pruning:
    """Find the tips and clades of each gene that are on too long a branch or misplaced.

    Each is compared with the other genes, so a taxon that has a long branch or an unstable position
    in all of them is kept. The tip or clade with the highest score is removed first, and the gene
    is then scored again without it. A removed tip is not always an error, because horizontal
    transfer and introgression look the same.

    Args:
        data: The gene trees, as paths, Newick text, tree objects or `Vectors` from `vectorize`. A
            vector table cannot be used.
        reference: The trees that give the baseline. The default is `data` itself.
        threshold: Remove the tips and clades that score above this. A higher value removes fewer.
        max_share: The largest proportion of its tips that one tree may lose. At least three tips
            always remain.
        protect: Taxa that are never removed.
        only: ``long`` removes only long-branch tips, and ``misplaced`` only misplaced ones. By
            default both are removed.

    Returns:
        A `Pruning`, with the removed tips, the reason for each, and the pruned trees.

    Source:
        The method is trop's own, and is described in docs/methods/prune.md. It is not tropical, and
        is not part of TML. It serves the same purpose as PhylteR (Comte et al. 2023) and
        TreeShrink, but does not use their algorithms.

    Example:
        >>> pruning = tropcli.prune(tropcli.vectorize("sample_data/genes.nwk"))
        >>> pruning.removed["58"], "Ginkgo" in pruning.newick()[57]
        (('Ginkgo', 'Cedar'), False)
    """
    baseline = None if reference is None else as_trees(reference)
    genes = as_trees(data, baseline)
    require_positive("threshold", threshold)
    if only is not None:
        require_choice("only", only, PRUNE_REASONS)
    if not 0 <= max_share <= 1:
        raise TropError(f"max_share must lie between 0 and 1, not {max_share}")
    baseline = baseline or genes
    require_reference_size(len(baseline.trees))
    warn_of_weights(baseline)
    if genes.design.posterior:
        warn(
            "these trees are a posterior sample, not genes. A tip that moves among them shows "
            "uncertainty rather than error, so removing it overstates support. If they are genes, "
            "give --kind genes"
        )
    protect = [protect] if isinstance(protect, str) else protect
    require_known("--protect", protect, genes.taxa)
    if baseline.trees.has_lengths and not genes.trees.has_lengths:
        warn("the trees have no branch lengths, so those of the reference were ignored")
        baseline = baseline.screened_again(lengths="unit")
    return find_removals(genes.trees, baseline.species, threshold, max_share, protect, only)
