"""Turns objects in memory into records: other libraries' trees, arrays and `Vectors`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tropcli.arrays import Floats, as_points
from tropcli.errors import TropError, warn
from tropcli.records.dataset import Dataset, numbered_dataset, support_in, unique_ids
from tropcli.trees.foreign import flatten, is_tree, tree_set
from tropcli.trees.logscale import from_log
from tropcli.trees.rows import Matrix
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import pair_count
from tropcli.trees.vectors import Vectors, given_columns, numbered, rows_of


def _supports(labels: list[list[str]], record: int) -> Floats:
    return np.array([support_in(label) for label in labels[record]])


def checked(data: Vectors) -> Vectors:
    """Return the vectors, or raise an error if they are empty or their parts do not match."""
    if not len(data):
        raise TropError("these vectors contain no trees. Select at least one")
    if not rows_of(data).design.weights.any():
        raise TropError("every one of these trees has the weight 0. Select others")
    if not isinstance(rows_of(data), Matrix):
        return data
    values, m = as_points(data.values), len(data.taxa)
    pairs_fit = (
        m >= 3 and values.shape[1] == pair_count(m) and list(data.taxa) == sorted(set(data.taxa))
    )
    if len(data.ids) != len(values) or (m and not pairs_fit):
        raise TropError(
            "vectors need one id for each row, and one column for each pair of their sorted taxa"
        )
    return data if values is data.values else replace(data, values=values)


def as_dataset(data: Any) -> Dataset:
    """Turn vectors, an array or other libraries' trees into records that can be screened."""
    if isinstance(data, Vectors):
        values = as_points(from_log(data.values) if data.logged else data.values)
        return numbered_dataset(Table(values, data.taxa, given_columns(data)), list(data.ids))
    items: Any = data
    if is_tree(data):
        items = [data]
    elif isinstance(data, Iterable) and not hasattr(data, "__array__"):
        items = list(data)
    if isinstance(items, list) and items and all(map(is_tree, items)):
        flats = list(map(flatten, items))
        names = [flat.name or str(position) for position, flat in enumerate(flats, 1)]
        if len(set(names)) < len(names):
            warn("some trees have the same name, so they were renamed as name, name_2, name_3")
        dataset = numbered_dataset(tree_set(flats), unique_ids(names))
        dataset.supports_of = partial(_supports, [flat.labels for flat in flats])
        return dataset
    values = as_points(items)
    return numbered_dataset(Table(values), list(numbered(len(values))))
