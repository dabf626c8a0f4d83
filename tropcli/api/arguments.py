"""Converts a caller's arguments into the two types that methods take: trees and vectors.

The command line uses the same functions, so that it gives the same results as Python.
"""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tropcli.errors import Notices, TropError, collecting, count, listing, warn
from tropcli.formats.inputs import Inputs, read_inputs
from tropcli.formats.streams.opening import STDIN, Opener
from tropcli.geometry.algebra import require_same_space
from tropcli.prepare.data import (
    as_dataset,
    checked,
    inferred_trees,
    origin_of,
    recipe_of,
    trees_behind,
    vectorization_of,
)
from tropcli.prepare.dataset import Dataset
from tropcli.prepare.options import Options
from tropcli.prepare.recipe import Recipe
from tropcli.prepare.screened_trees import ScreenedTrees
from tropcli.prepare.screening import Screening
from tropcli.prepare.selection import Selection
from tropcli.prepare.vectorization import Vectorization
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import Vectors, rows_of

Data: TypeAlias = Vectors | os.PathLike[str] | ArrayLike | Iterable[Any]
"""`Vectors`, one or more paths, Newick text, DendroPy or Bio.Phylo trees, or an array of points."""
Prepared = TypeVar("Prepared", Vectors, ScreenedTrees)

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


def screen(
    dataset: Dataset,
    options: Options,
    recipe: Recipe | None = None,
    *,
    lengths_optional: bool = False,
    whose: str = "",
) -> Screening:
    """Choose the trees and taxa to use, and warn about skipped trees.

    For a secondary input, `whose` names it in that warning, as in ``" of reference.nwk"``.
    """
    if options.root == "consensus" and recipe is None and isinstance(dataset.records, TreeSet):
        screening = _screen_with_common_root(dataset, options, lengths_optional)
    else:
        screening = Screening(dataset, options, recipe, lengths_optional)
    dataset.warn_of_skipped(whose)
    return screening


def as_vectors(data: Data, recipe: Recipe | None = None, options: Options | None = None) -> Vectors:
    """Prepare the data by a `recipe`, or else with the given or default `options`.

    `Vectors` are returned unchanged, unless they were not prepared according to the recipe.
    """
    if not isinstance(data, Vectors):
        return Vectorization(screen(read(data).dataset, options or Options(), recipe)).vectors()
    data, made = checked(data), vectorization_of(data)
    if recipe is None or (made is not None and made.follows(recipe)):
        return data
    return Vectorization(Screening(*origin_of(data), recipe)).vectors()


def as_topologies(data: Data, keep_labels: bool = False) -> Vectors:
    """Prepare the data for a method that needs taxa but not branch lengths.

    `keep_labels` keeps the support values of the input branches, for ``--min-support``.
    """
    if not isinstance(data, Vectors):
        dataset = read(data, keep_originals=keep_labels).dataset
        screening = screen(dataset, Options(), lengths_optional=True)
        data = Vectorization(screening).vectors()
    if not data.taxa:
        raise TropError(_NO_TAXA)
    return checked(data)


def beside(other: Data, main: Vectors) -> Vectors:
    """Prepare trees like `main`. Numeric vectors are assumed to be in its units already."""
    other = as_vectors(other)
    if other.taxa or not main.taxa:
        return as_vectors(other, recipe_of(main))
    require_same_space(other.values, rows_of(main).block(slice(0, 1)))
    return other


def as_trees(data: Data, reference: ScreenedTrees | None = None) -> ScreenedTrees:
    """Screen the data, on the reference's taxa if there is one, without rooting or dating it."""
    recipe = None if reference is None else reference.screening.recipe
    if not isinstance(data, Vectors):
        dataset = read(data, keep_originals=True).dataset
        return trees_of(screen(dataset, Options(scale="none"), recipe, lengths_optional=True))
    trees = inferred_trees(checked(data))
    if trees is not None and (reference is None or trees.taxa == reference.taxa):
        return trees
    return trees_of(Screening(*origin_of(data), recipe, lengths_optional=True))


def trees_of(screening: Screening) -> ScreenedTrees:
    """Return the trees of a screening. Raise `TropError` if its input was a table."""
    if not screening.from_trees:
        raise TropError(NO_BRANCHES if screening.taxa else _NO_TAXA)
    return ScreenedTrees(screening)


def on_taxa(data: Prepared, taxa: tuple[str, ...]) -> Prepared:
    """Prepare the same trees on a subset of the taxa, skipping trees that have too few of them."""
    if taxa == data.taxa:
        return data
    dataset, options = origin_of(data)
    known, absent = set(dataset.skipped), absent_taxa(data)
    outgroup = tuple(name for name in options.outgroup if name not in absent)
    fewer = Screening(dataset, replace(options, taxa=taxa, outgroup=outgroup, skip_bad=True))
    dataset.warn_of_skipped(known=known)
    return Vectorization(fewer).vectors() if isinstance(data, Vectors) else ScreenedTrees(fewer)


def matched(data: Prepared, tree: Data) -> tuple[Prepared, ScreenedTrees]:
    """Restrict the genes and the ``--tree`` to their common taxa, and warn about the others."""
    tree = as_topologies(tree)
    if len(tree) != 1:
        raise TropError(f"--tree must contain one tree, not {len(tree):,}")
    shared = tuple(sorted(set(data.taxa) & set(tree.taxa)))
    if len(shared) < 3:
        raise TropError(
            f"--tree shares {count(len(shared), 'taxon', 'taxa')} with the genes: it has "
            f"{listing(tree.taxa, 3)}, and they have {listing(data.taxa, 3)}. Use --taxon-map"
        )
    for taxa, other in (tree.taxa, "no gene has"), (data.taxa, "--tree does not have"):
        if extra := sorted(set(taxa) - set(shared)):
            warn(f"left out {listing(extra)}, which {other}")
    return on_taxa(data, shared), trees_behind(on_taxa(tree, shared))


def absent_taxa(data: Vectors | ScreenedTrees) -> list[str]:
    """List the taxa that none of these trees has. A slice keeps the taxa of the whole set."""
    if isinstance(data, Vectors) and not data.imputed.all():
        return []
    present = (
        rows_of(data).present(np.arange(len(data))) if isinstance(data, Vectors) else data.present
    )
    return [data.taxa[taxon] for taxon in np.flatnonzero(~present.any(axis=0))]


def on_own_taxa(data: Prepared) -> Prepared:
    """Leave out the taxa that none of these trees has, since nothing can be said about them."""
    if absent := absent_taxa(data):
        warn(f"left out {listing(absent)}, which none of these trees has")
    return on_taxa(data, tuple(name for name in data.taxa if name not in absent))


def require_reference_size(n: int) -> None:
    """Raise `TropError` if `n` trees are too few to give a baseline for judging others."""
    if n < _FEWEST_REFERENCE_TREES:
        raise TropError(
            f"{count(n, 'tree is', 'trees are')} too few to estimate a baseline. Give at least "
            f"{_FEWEST_REFERENCE_TREES}, or a larger --reference"
        )


def warn_of_weights(data: Vectors | ScreenedTrees) -> None:
    """Warn that a method counts every tree once, if the trees have different weights."""
    if np.ptp((rows_of(data) if isinstance(data, Vectors) else data).weights) > 0:
        warn(
            "the trees have weights, which only consensus, fw, compare and prediction regions use. "
            "Here each counts once"
        )


def keeping_written_root(genes: ScreenedTrees) -> Screening | None:
    """Screen the genes again with their written root, if they all have the same one.

    Return None if they do not, if they are not genes, or if the rooting is already decided.
    """
    from tropcli.methods.species.written_root import share_a_root

    dataset, options = origin_of(genes)
    undecided = options.root == "auto" and not options.outgroup and genes.has_root.mean() <= 0.5
    if genes.kind != "genes" or not undecided or not share_a_root(genes):
        return None
    with collecting(Notices()):  # the first screening gave the same warnings
        return Screening(dataset, replace(options, root="keep"))


def _screen_with_common_root(
    dataset: Dataset, options: Options, lengths_optional: bool
) -> Screening:
    """Estimate the species tree, and screen the trees so that each will be rooted like it."""
    from tropcli.methods.species.species_tree import SpeciesTree

    with collecting(Notices()):  # the second screening gives the same warnings
        trial = Screening(dataset.subset(), replace(options, root="auto"), None, lengths_optional)
    species = SpeciesTree(ScreenedTrees(keeping_written_root(ScreenedTrees(trial)) or trial))
    guided = replace(options, root_guide=species.root_guide())
    screening = Screening(dataset, guided, None, lengths_optional)
    if (screening.ids, screening.taxa) == (trial.ids, trial.taxa):
        screening.species_topology = species.topology
    return screening
