"""Whatever a caller passes as data, as `Vectors`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import as_points
from tropcli.errors import TropError, count, warn
from tropcli.geometry.algebra import require_same_space
from tropcli.prepare.dataset import Dataset, numbered_dataset, unique_ids
from tropcli.prepare.foreign import flatten, is_tree, tree_set
from tropcli.prepare.genes import GeneTrees
from tropcli.prepare.options import Options, RootGuide
from tropcli.prepare.preparation import Preparation, PreparedRows
from tropcli.prepare.recipe import Recipe
from tropcli.trees.logscale import from_log
from tropcli.trees.rows import Matrix
from tropcli.trees.treeset import Table, TreeSet
from tropcli.trees.ultrametric import pair_count
from tropcli.trees.vectors import Vectors, numbered, rows_of, unlogged_chains

Data: TypeAlias = Vectors | ArrayLike | Iterable[Any]
"""`Vectors`, points as the rows of an array, or DendroPy or Bio.Phylo trees."""


def as_vectors(data: Data, recipe: Recipe | None = None) -> Vectors:
    """Trees are prepared with the default options; with a recipe, all data are prepared by it.

    This is the door of every public method. Vectors that already follow the recipe pass untouched.
    """
    if not isinstance(data, Vectors):
        return Preparation(as_dataset(data), Options(), recipe).vectors()
    if not len(data):
        raise TropError("these vectors hold no trees. Select at least one")
    if not isinstance(rows := rows_of(data), PreparedRows):
        data = _checked(data)
        return Preparation(as_dataset(data), Options(), recipe).vectors() if recipe else data
    if recipe is None or rows.preparation.follows(recipe):
        return data
    return Preparation(rows.dataset(), rows.preparation.options, recipe).vectors()


def warn_of_weights(data: Vectors) -> None:
    """For a method that counts every tree once."""
    if np.ptp(rows_of(data).weights) > 0:
        warn(
            "the trees have weights, which only consensus, fw and compare use. Here each counts "
            "once"
        )


def as_topologies(data: Data) -> Vectors:
    """As `as_vectors`, for a method that can do without branch lengths but not without taxa."""
    if not isinstance(data, Vectors):
        dataset = as_dataset(data)
        data = Preparation(dataset, with_lengths_optional(Options(), dataset)).vectors()
    if not data.taxa:
        raise TropError("these are plain points, with no taxa. Give trees")
    return as_vectors(data)


def with_lengths_optional(options: Options, dataset: Dataset) -> Options:
    """If any tree lacks branch lengths, those of all trees are ignored."""
    if options.lengths != "require" or not isinstance(dataset.records, TreeSet):
        return options
    lacking = int(dataset.records.lacks_lengths[dataset.rows].sum())
    if lacking and options.skip_bad and lacking < len(dataset.rows) / 2:
        return options
    if 0 < lacking < len(dataset.rows):
        warn(
            f"{count(lacking, 'tree')} of {len(dataset.rows):,} had branches without lengths, so "
            "all lengths were ignored. Use --lengths zero or --skip-bad to keep the others"
        )
    return replace(options, lengths="unit") if lacking else options


def on_taxa(data: Vectors, taxa: tuple[str, ...]) -> Vectors:
    """The same trees, prepared on some of their taxa. Any with too few of those are skipped."""
    if taxa == data.taxa:
        return data
    if isinstance(rows := rows_of(data), PreparedRows):
        dataset, options = rows.dataset(), rows.preparation.options
    else:
        dataset, options = as_dataset(data), Options()
    dataset.skipped.clear()
    fewer = Preparation(dataset, replace(options, taxa=taxa, skip_bad=True))
    dataset.warn_of_skipped()
    return fewer.vectors()


def with_root_guide(data: Vectors, guide: RootGuide) -> Vectors:
    """The same trees, as ``--root consensus`` prepares them. They must have come from trees."""
    rows = rows_of(data)
    assert isinstance(rows, PreparedRows)
    options = replace(rows.preparation.options, root="consensus", root_guide=guide, outgroup=())
    return Preparation(rows.dataset(), options).vectors()


def preparation_of(data: Vectors) -> Preparation | None:
    """What was decided about the data, unless they were computed or built by hand."""
    return rows.preparation if isinstance(rows := rows_of(data), PreparedRows) else None


def gene_trees(data: Vectors) -> GeneTrees | None:
    """The trees that the vectors were made from, if they were."""
    rows = rows_of(data)
    if isinstance(rows, PreparedRows) and rows.preparation.genes is not None:
        return rows.preparation.genes.take(rows.chosen)
    return None


def trees_behind(data: Vectors) -> GeneTrees:
    """As `gene_trees`, but the rows of a table stand for their own trees."""
    genes = gene_trees(data)
    if genes is None:
        trees = numbered_dataset(unlogged_chains(data).tree_set(data.taxa), list(data.ids))
        options = Options(root="keep" if data.ultrametric else "midpoint", as_inferred=True)
        asked = preparation.options.outgroup if (preparation := preparation_of(data)) else ()
        if outgroup := tuple(name for name in asked if name in data.taxa):
            options = replace(options, root="auto", outgroup=outgroup)
        genes = Preparation(trees, options).genes
    assert genes is not None
    return genes


def beside(other: Data, main: Vectors) -> Vectors:
    """Trees prepared as `main` was. Plain points beside trees are taken to be in their units."""
    other = as_vectors(other)
    if other.taxa or not main.taxa:
        return as_vectors(other, recipe_of(main))
    require_same_space(other.values, rows_of(main).block(slice(0, 1)))
    return other


def recipe_of(data: Vectors) -> Recipe:
    """How to prepare other trees so that they can be compared with these."""
    if isinstance(rows := rows_of(data), PreparedRows):
        return rows.preparation.recipe
    return Preparation(as_dataset(data), Options(scale="log" if data.logged else "auto")).recipe


def _checked(data: Vectors) -> Vectors:
    """Vectors that a caller may have built."""
    if not isinstance(rows_of(data), Matrix):
        return data
    values, m = as_points(data.values), len(data.taxa)
    pairs_fit = (
        m >= 3 and values.shape[1] == pair_count(m) and list(data.taxa) == sorted(set(data.taxa))
    )
    if len(data.ids) != len(values) or (m and not pairs_fit):
        raise TropError(
            "vectors need one id a row, and one column for each pair of their sorted taxa"
        )
    return data if values is data.values else replace(data, values=values)


def as_dataset(data: Data) -> Dataset:
    """Records in memory, ready to be prepared."""
    if isinstance(data, Vectors):
        values = as_points(from_log(data.values) if data.logged else data.values)
        return numbered_dataset(Table(values, data.taxa, data._names), list(data.ids))
    items: Any = data
    if is_tree(data) or isinstance(data, str | os.PathLike):
        items = [data]
    elif isinstance(data, Iterable) and not hasattr(data, "__array__"):
        items = list(data)
    if isinstance(items, list) and items and isinstance(items[0], str | os.PathLike):
        raise TropError("pass files and Newick text through tropcli.vectorize first")
    if isinstance(items, list) and items and all(map(is_tree, items)):
        flats = list(map(flatten, items))
        names = [flat.name or str(position) for position, flat in enumerate(flats, 1)]
        if len(set(names)) < len(names):
            warn("some trees share a name; they were told apart as name, name_2, name_3")
        return numbered_dataset(tree_set(flats), unique_ids(names))
    values = as_points(items)
    return numbered_dataset(Table(values), list(numbered(len(values))))
