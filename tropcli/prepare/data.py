"""Whatever a caller passes as data, as `Vectors`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from tropcli.arrays import as_points
from tropcli.errors import TropError, warn
from tropcli.geometry.algebra import require_same_space
from tropcli.prepare.dataset import Dataset, numbered_dataset, unique_ids
from tropcli.prepare.foreign import flatten, is_tree, tree_set
from tropcli.prepare.genes import GeneTrees
from tropcli.prepare.options import Options
from tropcli.prepare.preparation import Preparation, PreparedRows
from tropcli.prepare.recipe import Recipe
from tropcli.trees.logscale import from_log
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import pair_count
from tropcli.trees.vectors import Vectors, numbered, rows_of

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
    read = rows.preparation.dataset
    dataset = replace(read, rows=read.rows[rows.chosen], skipped=dict(read.skipped))
    return Preparation(dataset, rows.preparation.options, recipe).vectors()


def gene_trees(data: Vectors) -> GeneTrees | None:
    """The trees that the vectors were made from, if they were."""
    rows = rows_of(data)
    if isinstance(rows, PreparedRows) and rows.preparation.genes is not None:
        return rows.preparation.genes.take(rows.chosen)
    return None


def beside(other: Data, main: Vectors) -> Vectors:
    """Trees prepared as `main` was. Plain points beside trees are taken to be in their units."""
    other = as_vectors(other)
    if other.taxa or not main.taxa:
        return as_vectors(other, recipe_of(main))
    require_same_space(other.values, main.values)
    return other


def recipe_of(data: Vectors) -> Recipe:
    """How to prepare other trees so that they can be compared with these."""
    if isinstance(rows := rows_of(data), PreparedRows):
        return rows.preparation.recipe
    return Preparation(as_dataset(data), Options(scale="log" if data.logged else "auto")).recipe


def _checked(data: Vectors) -> Vectors:
    """Vectors that a caller may have built."""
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
