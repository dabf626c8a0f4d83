"""Computes the distances among a chosen list of taxa, from trees or from a table."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.prepare._measure import Flag, Workspace
from tropcli.prepare.copies import single_copy_tree, with_trees_replaced
from tropcli.records.options import Options
from tropcli.runtime import blocks, parallel_map
from tropcli.trees.compact import CompactTrees
from tropcli.trees.treeset import Table, TreeSet
from tropcli.trees.ultrametric import average_linkage, pair_count, pair_index, taxa_present


class Measure(ABC):
    """Measures records on a list of taxa. Tip names are mapped to taxa, and others are ignored."""

    def __init__(self, names: Sequence[str], taxa: tuple[str, ...], options: Options) -> None:
        self.taxa = taxa
        self.width = pair_count(len(taxa))
        self.options = options
        self._names = list(map(options.taxon_of, names))
        self._written = names
        self._code = {name: i for i, name in enumerate(dict.fromkeys(taxa + options.gene_outgroup))}
        self._codes = np.array([self._code.get(name, -1) for name in self._names], np.intp)

    @abstractmethod
    def survey(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return each record's `Flag` bits, and the number of the taxa that it contains."""

    @abstractmethod
    def distances(self, rows: Ints) -> Floats:
        """Return a new matrix of the records' vectors, with NaN where a taxon is missing."""

    @abstractmethod
    def _tips(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return two arrays over all tips: the position in `rows`, and the index of the name."""

    @abstractmethod
    def present(self, rows: Ints) -> Bools:
        """Return a records-by-taxa matrix that says which taxa each record contains."""

    def occupancy(self, rows: Ints) -> Counter[str]:
        """Count the records that contain each mapped name, including names not in `taxa`."""
        number = {name: i for i, name in enumerate(dict.fromkeys(self._names))}
        codes = np.array([number[name] for name in self._names], np.intp)
        uses = np.zeros(len(number), np.intp)
        for part in self._parts(rows):
            record, tips = self._tips(rows[part])
            found = codes[tips]
            if self.options.copies != "error":
                found = np.unique(record * len(uses) + found) % len(uses)
            uses += np.bincount(found, minlength=len(uses))
        return Counter({name: n for name, n in zip(number, uses.tolist()) if n})

    def names_in(self, row: int) -> list[str]:
        """Return the mapped name of every tip in one record."""
        return [self._names[tip] for tip in self._tips(np.array([row]))[1].tolist()]

    def written_as(self, row: int, taxon: str) -> list[str]:
        """Return the original names of the tips that one record has for a taxon."""
        tips = self._tips(np.array([row]))[1].tolist()
        return [self._written[tip] for tip in tips if self._names[tip] == taxon]

    @abstractmethod
    def _parts(self, rows: Ints) -> list[slice]:
        """Split these records into blocks that each need little memory."""


class TreeMeasure(Measure):
    """Prunes, roots and dates each tree as the options say."""

    def __init__(self, trees: TreeSet, taxa: tuple[str, ...], options: Options) -> None:
        super().__init__(trees.names, taxa, options)
        self.trees = trees
        self._outgroup = np.array([self._code[name] for name in options.gene_outgroup], np.intp)
        order, depths = options.root_guide or ((), ())
        place = {name: i for i, name in enumerate(order)}
        places = [place.get(name, -1) for name in taxa]
        self._guide = np.array(places, np.intp), np.array(depths, np.intp)
        self._most_nodes = int(np.diff(trees.offsets).max())

    def survey(self, rows: Ints) -> tuple[Ints, Ints]:
        parts = parallel_map(lambda part: self._workspace().survey(rows[part]), self._parts(rows))
        flags, sizes = zip(*parts)
        return np.concatenate(flags), np.concatenate(sizes)

    def distances(self, rows: Ints, count_branches: bool = False) -> Floats:
        out = np.full((len(rows), self.width), np.nan)
        pooled = self._workspace().measure(np.ascontiguousarray(rows), out, count_branches)
        for i in np.flatnonzero(pooled) if self.options.ultrametric != "none" else ():
            absent = np.isnan(out[i])
            out[i] = np.where(absent, np.nan, average_linkage(np.where(absent, np.inf, out[i])))
        return out

    def present(self, rows: Ints) -> Bools:
        tree, tips = self.trees.tips_of(rows)
        found = np.zeros((len(rows), len(self._code) + 1), bool)
        found[tree, self._codes[tips]] = True
        return found[:, : len(self.taxa)]

    def compact(self, rows: Ints) -> CompactTrees:
        """Return the dated trees in the compact form, with missing taxa last at infinite height."""
        order, gaps, pooled = self._workspace().compact(np.ascontiguousarray(rows))
        for i in np.flatnonzero(pooled):
            vector = self.distances(rows[[i]])
            found = taxa_present(vector)[0]
            taxa = np.flatnonzero(found)
            tree = CompactTrees.of(vector[~np.isnan(vector)])
            order[i] = np.concatenate([taxa[tree.order[0]], np.flatnonzero(~found)])
            gaps[i, : len(taxa) - 1] = tree.gaps[0]
        return CompactTrees(order, gaps)

    def tips_of(self, row: int) -> dict[int, tuple[int, str]]:
        """Return the taxon and the written name of each of one record's tips in use, by node."""
        tips = self.trees.tips[self.trees.offsets[row] : self.trees.offsets[row + 1]]
        nodes = np.flatnonzero((tips >= 0) & (self._codes[tips] >= 0))
        nodes = nodes[self._codes[tips[nodes]] < len(self.taxa)]
        names = [self.trees.names[tip] for tip in tips[nodes].tolist()]
        return dict(zip(nodes.tolist(), zip(self._codes[tips[nodes]].tolist(), names)))

    def with_all_copies(self, rows: Ints) -> TreeSet:
        """Return the trees as `tidy_trees` does, but keep every copy of each taxon."""
        return self._export(rows, False)

    def _export(self, rows: Ints, root: bool) -> TreeSet:
        arrays = self._workspace().export(np.ascontiguousarray(rows), root)
        return TreeSet(self.taxa, *arrays, self.trees.rooted[rows], self.trees.weights[rows])

    def tidy_trees(self, rows: Ints, root: bool = False) -> TreeSet:
        """Return the trees restricted to these taxa, and rooted if `root` is true.

        Copies are pooled into one tip for each taxon, nodes with one child are removed, and
        negative branch lengths become 0.
        """
        trees = self._export(rows, root)
        if self.options.copies == "error":
            return trees
        tips = np.add.reduceat(trees.tips >= 0, trees.offsets[:-1], dtype=np.intp)
        repeats = np.flatnonzero(tips > trees.present.sum(axis=1))
        if not len(repeats):
            return trees
        raw = TreeMeasure(self.trees, self.taxa, replace(self.options, ultrametric="none"))
        new: dict[int, tuple[Any, ...]] = {}
        for part in blocks(len(repeats), self.width):
            pooled = (raw.distances(rows[repeats[part]], counting) for counting in (True, False))
            new |= dict(zip(repeats[part].tolist(), map(single_copy_tree, *pooled)))
        trees = with_trees_replaced(trees, new)
        plain = replace(
            self.options, taxon_map={}, taxon_pattern=None, copies="error", lengths="zero"
        )
        plain = replace(plain, root="midpoint") if plain.root == "keep" else plain
        trees = replace(trees, rooted=trees.rooted & ~np.isin(np.arange(len(rows)), repeats))
        return TreeMeasure(trees, self.taxa, plain).tidy_trees(np.arange(len(rows)), root)

    def _tips(self, rows: Ints) -> tuple[Ints, Ints]:
        tree, tips = self.trees.tips_of(rows)
        return tree, tips.astype(np.intp)

    def _parts(self, rows: Ints) -> list[slice]:
        return blocks(len(rows), 4 * self._most_nodes)

    def _workspace(self) -> Workspace:
        m = len(self.taxa)
        return Workspace(
            self.trees, self._codes, m, self._outgroup, self._guide, self.options, self._most_nodes
        )


class TableMeasure(Measure):
    """Selects the columns of a table by taxon. Unlabelled numeric vectors are left unchanged."""

    def __init__(self, table: Table, taxa: tuple[str, ...], options: Options) -> None:
        super().__init__(table.names, taxa, options)
        self._table = table
        self._codes[self._codes >= len(taxa)] = -1
        self.as_stored = self._names == list(taxa)
        """Whether the table's columns are already the ones wanted."""
        if self.as_stored:
            self.width = table.values.shape[1]

    def survey(self, rows: Ints) -> tuple[Ints, Ints]:
        flags = np.zeros(len(rows), np.intp)
        sizes = np.zeros(len(rows), np.intp)
        used = self._codes[self._codes >= 0]
        for part in self._parts(rows):
            values = self._table.values[rows[part]]
            if self._names:
                sizes[part] = taxa_present(values)[:, self._codes >= 0].sum(axis=1)
            if len(np.unique(used)) < len(used):
                flags[part] = Flag.REPEATED
            else:
                values = values if self.as_stored else self.distances(rows[part])
                flags[part] = np.where(np.nansum(values, axis=1) > 0, 0, Flag.FLAT)
        return flags, sizes

    def distances(self, rows: Ints) -> Floats:
        values = self._table.values[rows]
        if self.as_stored:
            return values
        sources, targets = self._columns
        out = np.full((len(rows), self.width), np.nan)
        out[:, targets] = values[:, sources]
        return out

    def present(self, rows: Ints) -> Bools:
        return taxa_present(self.distances(rows))

    def _tips(self, rows: Ints) -> tuple[Ints, Ints]:
        if not self._names:
            return rows[:0], rows[:0]
        record, tips = taxa_present(self._table.values[rows]).nonzero()
        return record, tips

    def _parts(self, rows: Ints) -> list[slice]:
        return blocks(len(rows), max(self.width, self._table.values.shape[1]))

    @cached_property
    def _columns(self) -> tuple[Ints, Ints]:
        """Return the table's columns that are in use, and the position of each in a vector."""
        a, b = (self._codes[side] for side in np.triu_indices(len(self._codes), 1))
        sources = np.flatnonzero((a >= 0) & (b >= 0))
        return sources, pair_index(a[sources], b[sources], len(self.taxa))


def measure_of(records: TreeSet | Table, taxa: tuple[str, ...], options: Options) -> Measure:
    """Return the `Measure` of these taxa that suits the type of the records."""
    if isinstance(records, TreeSet):
        return TreeMeasure(records, taxa, options)
    return TableMeasure(records, taxa, options)
