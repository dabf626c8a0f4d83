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
from tropcli.prepare.options import Options
from tropcli.prepare.preparation import Prepared, Recipe
from tropcli.prepare.scaling import from_log
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import pair_count
from tropcli.trees.vectors import Vectors, numbered

Data: TypeAlias = Vectors | ArrayLike | Iterable[Any]
"""`Vectors`, points as the rows of an array, or DendroPy or Bio.Phylo trees."""


def as_vectors(data: Data, recipe: Recipe | None = None) -> Vectors:
    """Trees are prepared with the default options; with a recipe, all data are prepared by it."""
    if not isinstance(data, Vectors):
        return Prepared(as_dataset(data), Options(), recipe).vectors()
    origin = data._origin
    if origin is None:
        data = _checked(data)
    if recipe is None or (origin is not None and origin.follows(recipe)):
        return data
    if origin is not None:
        dataset = replace(origin.dataset, skipped=dict(origin.dataset.skipped))
        return Prepared(dataset, origin.options, recipe).vectors()
    return Prepared(as_dataset(data), Options(), recipe).vectors()


def beside(other: Data, main: Vectors) -> Vectors:
    """Trees prepared as `main` was. Plain points beside trees are taken to be in their units."""
    other = as_vectors(other)
    if other.taxa or not main.taxa:
        return as_vectors(other, recipe_of(main))
    require_same_space(other.values, main.values)
    return other


def recipe_of(data: Vectors) -> Recipe:
    """How to prepare other trees so that they can be compared with these."""
    if data._origin is not None:
        return data._origin.recipe
    return Prepared(as_dataset(data), Options(scale="log" if data.logged else "auto")).recipe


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
