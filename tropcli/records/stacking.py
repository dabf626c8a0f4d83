"""Joins several tables of vectors into one."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from tropcli.errors import TropError
from tropcli.memory import require_memory
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import pair_count, pair_index


def join_tables(tables: Sequence[tuple[str, Table]]) -> Table:
    """Stack named tables, matching their columns by taxon."""
    (first_name, first), *others = tables
    if not others:
        return first
    taxa = tuple(sorted({name for _, table in tables for name in table.names}))
    for name, table in others:
        widths = first.values.shape[1], table.values.shape[1]
        if bool(table.names) != bool(first.names):
            raise TropError(
                f"only one of {first_name} and {name} names its columns by pairs of taxa, so "
                "they cannot be matched. Give tables of one kind"
            )
        if not taxa and widths[0] != widths[1]:
            raise TropError(
                f"{first_name} and {name} have rows of different lengths, {widths[0]:,} and "
                f"{widths[1]:,}. Give every point the same number of coordinates"
            )
    m, n = len(taxa), sum(len(table) for _, table in tables)
    if all(table.names == taxa for _, table in tables):
        require_memory(8 * n * first.values.shape[1], "the tables")
        return Table(np.concatenate([table.values for _, table in tables]), taxa, first.columns)
    require_memory(8 * n * pair_count(m), "the tables")
    values, start = np.full((n, pair_count(m)), np.nan), 0
    for _, table in tables:
        places = np.array([bisect_left(taxa, name) for name in table.names])
        a, b = (places[side] for side in np.triu_indices(len(places), 1))
        values[start : start + len(table), pair_index(a, b, m)] = table.values
        start += len(table)
    return Table(values, taxa, first.columns)
