"""`find_outliers`: unusual genes."""

from tropcli.api.arguments import Data, as_study, require_reference_size, warn_of_weights
from tropcli.errors import require_at_least
from tropcli.methods.outliers.detection import Outliers, score_trees


def find_outliers(
    data: Data,
    *,
    reference: Data | None = None,
    bandwidth: str | float = "auto",
    fence: float = 3.0,
    seed: int = 0,
) -> Outliers:
    """Score how unusual each tree is among the others, or among the trees of a `reference`.

    By default, a tree scores high if it is far from its nearest neighbours in tropical distance, or
    if one taxon is far from its position in the other genes. The outlier threshold is a rule of
    thumb, not a significance test, and a gene may be unusual through deep coalescence alone. An
    error that most genes share is not detected.

    Args:
        data: The trees to score, as paths, Newick text, tree objects, `Vectors` from `vectorize`,
            or an array with one point per row.
        reference: The trees that give the baseline. The default is `data` itself. A reference tree
            with the same vector as the tree being scored is assumed to be that tree, and is left
            out of its score.
        bandwidth: ``auto`` gives the default score. ``nn`` gives minus the log of TML's kernel
            density estimate, in which each tree's bandwidth is the 20% quantile of its distances to
            the others. A number gives the same estimate with that fixed bandwidth.
        fence: The multiplier that sets how far the outlier threshold lies above the reference's
            scores. A lower value flags more trees.
        seed: The random seed for the pairs of taxa that are sampled in a very large set.

    Returns:
        `Outliers`, with each tree's score, its flag and a taxon. In a flagged tree this is the
        taxon that raised the score, if one did. In other trees, and with a kernel density, it is
        the taxon that fits worst.

    Source:
        The default score, the threshold and the choice of taxon are trop's own, and are described
        in docs/methods/outliers.md. Only the kernel density, with ``nn`` or a fixed bandwidth, is
        TML's: Yoshida et al., doi:10.1109/TCBB.2024.3420815.

    Example:
        >>> found = tropcli.find_outliers(tropcli.vectorize("sample_data/genes.nwk"))
        >>> found.ids[57], bool(found.flagged[57]), found.blamed[57]
        ('58', True, 'Ginkgo')
    """
    require_at_least("fence", fence, 0)
    baseline = as_study(data if reference is None else reference)
    require_reference_size(len(baseline.vectors))
    warn_of_weights(baseline)
    study = baseline if reference is None else as_study(data, baseline.recipe)
    trees = (study.inferred, baseline.inferred) if study.inferred and baseline.inferred else None
    return score_trees(study.vectors, baseline.vectors, trees, bandwidth, fence, seed)
