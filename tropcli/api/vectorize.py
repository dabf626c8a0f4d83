"""`vectorize`: trees as vectors, with a choice of how they are prepared."""

from collections.abc import Mapping, Sequence

from tropcli.api.arguments import Data, as_study, read
from tropcli.choices import TOLERANCE
from tropcli.records.options import Options
from tropcli.records.selection import Selection
from tropcli.trees.vectors import Vectors


def vectorize(
    source: Data,
    *,
    root: str = "auto",
    outgroup: Sequence[str] = (),
    ultrametric: str | None = None,
    tolerance: float = TOLERANCE,
    scale: str = "auto",
    missing: str = "impute",
    min_occupancy: float = 0.0,
    taxa: Sequence[str] = (),
    taxon_map: Mapping[str, str] | None = None,
    lengths: str = "require",
    burnin: float = 0,
    thin: int = 1,
    ids: Sequence[str] | None = None,
    skip_bad: bool = False,
    reference: Data | None = None,
    copies: str = "error",
    taxon_pattern: str | None = None,
    include: str | None = None,
    min_length: float = 0.0,
    kind: str = "auto",
) -> Vectors:
    """Root, date and scale trees, impute their missing taxa, and return one vector per tree.

    For every pair of taxa, a vector contains twice the age of their most recent common ancestor.
    Dating assumes that rates change gradually along the tree. Imputation assumes that a missing
    taxon belongs where the other genes place it. docs/preparing.md describes each step.

    Args:
        source: A path or a list of paths (tree files, folders, archives or vector tables), Newick
            text, DendroPy or Bio.Phylo trees, or an array.
        root: ``auto`` keeps the root of a clock tree or of one marked ``[&R]``, and otherwise uses
            the ``midpoint``. ``keep`` never moves a root. ``consensus`` roots every tree like the
            species tree.
        outgroup: Root the trees on the branch that leads to these taxa.
        ultrametric: How to treat non-clock trees: date them by relative ``rates``, ``extend`` their
            terminal branches, refuse them (``require``), or keep their patristic distances
            (``none``). None means ``extend`` for trees with dated tips, and otherwise ``rates``.
        tolerance: A tree counts as a clock tree if its root-to-tip distances differ by at most this
            proportion.
        scale: How to remove differences in rate. ``mean`` and ``max`` divide each vector by its
            mean or maximum. ``log`` takes log(0.1 + distance / mean). ``quantile`` gives all trees
            the same set of node heights. ``auto`` means ``none`` for clock trees and tables, and
            otherwise ``mean``.
        missing: How to treat trees that lack taxa: ``impute`` the missing distances,
            ``drop-trees``, ``drop-taxa``, or raise an ``error``.
        min_occupancy: First drop the taxa that are in less than this proportion of the trees.
        taxa: Use exactly these taxa. For an array, these are the taxa whose pairs are its columns.
        taxon_map: A mapping from tip names to taxa.
        lengths: ``require`` branch lengths, treat missing ones as ``zero``, or set every length to
            1 (``unit``).
        burnin: Discard the first trees of each file. This is a proportion if it is below 1, and
            otherwise a number of trees.
        thin: Keep every `thin`-th tree of each file.
        ids: A name for each tree.
        skip_bad: Skip unusable trees with a warning, instead of raising `TropError`.
        reference: Prepare the trees exactly like these. The reference then overrides the arguments
            from `root` to `lengths`, except for `taxon_map`.
        copies: How to treat several tips of one taxon: raise an ``error``, use their ``mean``
            distance (for individuals), or use the ``closest`` (for gene copies).
        taxon_pattern: A regular expression whose first group extracts the taxon from a tip's name.
            It is applied before `taxon_map`.
        include: In a folder or archive, read only the files whose names match this glob pattern,
            including those in subfolders.
        min_length: Skip the trees whose total branch length is below this.
        kind: Whether the trees are independent ``genes`` or a ``posterior`` sample. ``auto``
            chooses a posterior if the file looks like the output of an MCMC program, or if the tips
            are dated.

    Returns:
        `Vectors`, which can be passed to any of the analyses.

    Source:
        Trees are represented as vectors as in Barnhill, Yoshida, Aliatimis and Miura, "Tropical
        Geometric Tools for Machine Learning: the TML package". The default rooting, dating, scaling
        and imputation are not TML's. For its vectors, give ``ultrametric="none", scale="max"``.

    Example:
        >>> tropcli.vectorize("((A:1,B:1):2,(C:1,D:1):2);").values.tolist()
        [[2.0, 6.0, 6.0, 6.0, 6.0, 2.0]]
    """
    options = Options(
        root=root,
        outgroup=(outgroup,) if isinstance(outgroup, str) else tuple(outgroup),
        ultrametric=ultrametric,
        tolerance=tolerance,
        scale=scale,
        missing=missing,
        min_occupancy=min_occupancy,
        taxa=tuple(taxa),
        taxon_map=taxon_map or {},
        lengths=lengths,
        copies=copies,
        taxon_pattern=taxon_pattern,
        min_length=min_length,
        kind=kind,
        skip_bad=skip_bad,
    )
    selection = Selection(burnin, thin, ids, include, posterior=kind == "posterior")
    inputs = read(source, selection, skip_bad=skip_bad, keep_originals=True)
    recipe = None if reference is None else as_study(reference).recipe
    return as_study(inputs, recipe, options).vectors
