"""Converts a caller's arguments into a `Study`.

The command line uses the same functions, so that it gives the same results as Python.
"""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tropcli.errors import TropError, count, listing, warn
from tropcli.formats.inputs import Inputs, read_inputs
from tropcli.formats.streams.opening import STDIN, Opener
from tropcli.geometry.algebra import require_same_space
from tropcli.records.objects import as_dataset, checked
from tropcli.records.options import Options
from tropcli.records.recipe import Recipe
from tropcli.records.selection import Selection
from tropcli.study.study import Study
from tropcli.trees.vectors import Vectors, rows_of

Data: TypeAlias = Vectors | Study | os.PathLike[str] | ArrayLike | Iterable[Any]
"""`Vectors`, one or more paths, Newick text, DendroPy or Bio.Phylo trees, or an array of points."""

NO_BRANCHES = "this method needs branches, which a table does not have. Give the trees instead"
_NO_TAXA = "these are numeric vectors with no taxa. Give trees instead"

# The smallest reference set. A baseline is a median over trees, which is mostly noise with fewer.
_FEWEST_REFERENCE_TREES = 5


def strings_in(source: Data) -> list[str]:
    """Return the paths or the Newick texts that `source` consists of, or else an empty list."""
    items: Any = source if isinstance(source, list | tuple) else [source]
    return (
        list(map(os.fspath, items)) if all(isinstance(i, str | os.PathLike) for i in items) else []
    )


def is_newick(text: str) -> bool:
    """Return whether a string is Newick text rather than a path."""
    return text.lstrip().startswith(("(", "[")) and ";" in text


def read(
    source: Data,
    selection: Selection | None = None,
    *,
    skip_bad: bool = False,
    opener: Opener | None = None,
    keep_originals: bool = False,
) -> Inputs:
    """Read files, Newick text or trees in memory, and apply the burn-in, thinning and ids.

    If an `opener` is given, as on the command line, every string is treated as a path.
    """
    selection = selection or Selection()
    if not (paths := strings_in(source)):
        dataset = as_dataset(source)
        selection.apply(dataset, [("the data", range(len(dataset.ids)))])
        return Inputs(dataset, ["the data"], np.zeros(len(dataset.ids), np.intp), None, {})
    if opener is None and all(map(is_newick, paths)):
        paths, opener = [STDIN], Opener(text="\n".join(paths))
    return read_inputs(
        paths, opener or Opener(), selection, skip_bad=skip_bad, keep_originals=keep_originals
    )


def as_study(
    data: Data | Inputs,
    recipe: Recipe | None = None,
    options: Options | None = None,
    *,
    lengths_optional: bool = False,
    keep_labels: bool = False,
    whose: str = "",
) -> Study:
    """Prepare the data by a `recipe`, or else with the given or default `options`.

    `Vectors` stay as they are, unless they were not prepared by the recipe. `keep_labels` keeps the
    trees' text, for ``--min-support`` or to write them again. `Study.of` has the other arguments.
    """
    if isinstance(data, Vectors | Study):
        study = data if isinstance(data, Study) else Study(checked(data))
        return study if recipe is None else study.following(recipe, lengths_optional)
    inputs = data if isinstance(data, Inputs) else read(data, keep_originals=keep_labels)
    return Study.of(inputs.dataset, options or Options(), recipe, lengths_optional, whose)


def as_topologies(data: Data | Inputs, keep_labels: bool = False) -> Study:
    """Prepare the data for a method that needs taxa but not branch lengths."""
    study = as_study(data, lengths_optional=True, keep_labels=keep_labels)
    if not study.taxa:
        raise TropError(_NO_TAXA)
    return study


def as_trees(data: Data, reference: Study | None = None) -> Study:
    """Prepare the data for a method that needs the trees themselves, on the reference's taxa."""
    recipe = None if reference is None else reference.screened.recipe
    if reference and isinstance(data, Vectors | Study) and data.taxa == reference.taxa:
        recipe = None
    study = as_study(data, recipe, Options(scale="none"), lengths_optional=True, keep_labels=True)
    if study.inferred is None:
        raise TropError(NO_BRANCHES if study.taxa else _NO_TAXA)
    return study


def beside(other: Data, main: Study) -> Vectors:
    """Prepare trees like `main`. Numeric vectors are assumed to be in its units already."""
    study = as_study(other)
    if study.taxa or not main.taxa:
        return study.following(main.recipe).vectors
    require_same_space(study.vectors.values, rows_of(main.vectors).block(slice(0, 1)))
    return study.vectors


def matched(genes: Study, tree: Data | None = None) -> tuple[Study, Study | None]:
    """Restrict the genes to the taxa that they and any ``--tree`` have, and warn of the others."""
    if absent := genes.absent_taxa:
        warn(f"left out {listing(absent)}, which none of these trees has")
    genes = genes.on_own_taxa()
    if tree is None:
        return genes, None
    given = as_topologies(tree).on_own_taxa()
    if len(given.trees) != 1:
        raise TropError(f"--tree must contain one tree, not {len(given.trees):,}")
    shared = tuple(sorted(set(genes.taxa) & set(given.taxa)))
    if len(shared) < 3:
        raise TropError(
            f"--tree shares {count(len(shared), 'taxon', 'taxa')} with the genes: it has "
            f"{listing(given.taxa, 3)}, and they have {listing(genes.taxa, 3)}. Use --taxon-map"
        )
    for taxa, other in (given.taxa, "no gene has"), (genes.taxa, "--tree does not have"):
        if extra := sorted(set(taxa) - set(shared)):
            warn(f"left out {listing(extra)}, which {other}")
    return genes.on_taxa(shared), given.on_taxa(shared)


def require_reference_size(n: int) -> None:
    """Raise `TropError` if `n` trees are too few to give a baseline for judging others."""
    if n < _FEWEST_REFERENCE_TREES:
        raise TropError(
            f"{count(n, 'tree is', 'trees are')} too few to estimate a baseline. Give at least "
            f"{_FEWEST_REFERENCE_TREES}, or a larger --reference"
        )


def warn_of_weights(study: Study) -> None:
    """Warn that a method counts every tree once, if the trees have different weights."""
    if study.design.weighted:
        warn(
            "the trees have weights, which only consensus, fw, compare and prediction regions use. "
            "Here each counts once"
        )
