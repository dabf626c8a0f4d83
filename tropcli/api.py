"""`tropcli.vectorize`: the way in for Python programs."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from tropcli.choices import TOLERANCE
from tropcli.formats.inputs import read_inputs
from tropcli.formats.streams.opening import STDIN, Opener
from tropcli.prepare.data import Data, as_dataset, recipe_of
from tropcli.prepare.options import Options
from tropcli.prepare.preparation import Prepared
from tropcli.prepare.selection import Selection
from tropcli.trees.vectors import Vectors


def vectorize(
    source: "Data | os.PathLike[str]",
    *,
    root: str = "auto",
    outgroup: Sequence[str] = (),
    ultrametric: str = "rates",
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
    reference: Vectors | None = None,
) -> Vectors:
    """Root, date, scale and complete trees, and return one vector for each.

    `source` is a path or a list of paths (tree files, folders, vector tables), Newick text,
    DendroPy or Bio.Phylo trees, or an array. The options are those of ``trop vectorize``. For an
    array, `taxa` names the pairs that its columns hold, in condensed order. With a `reference`, the
    trees are treated exactly as it was, and of the options before `burnin` only `taxon_map` counts.

    Dating assumes that rates change gradually down the tree, and imputation that an absent taxon
    stands where the other genes have it.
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
        skip_bad=skip_bad,
    )
    selection = Selection(burnin, thin, ids)
    paths: Any = source if isinstance(source, list | tuple) else [source]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        paths, opener = list(map(os.fspath, paths)), Opener()
        if all(path.lstrip().startswith(("(", "[")) and ";" in path for path in paths):
            paths, opener = [STDIN], Opener(text="\n".join(paths))
        dataset = read_inputs(paths, opener, selection, skip_bad=skip_bad).dataset
    else:
        dataset = as_dataset(source)  # type: ignore[arg-type]
        selection.apply(dataset, [("the data", range(len(dataset.ids)))])
    prepared = Prepared(dataset, options, None if reference is None else recipe_of(reference))
    dataset.warn_of_skipped()
    return prepared.vectors(copies=1)
