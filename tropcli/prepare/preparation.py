"""From trees to vectors: the stage that every analysis shares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError, count, warn
from tropcli.memory import require_memory, size_text
from tropcli.prepare._measure import Flag
from tropcli.prepare.dataset import Dataset
from tropcli.prepare.impute import Guide, column_medians
from tropcli.prepare.measure import TableMeasure, TreeMeasure
from tropcli.prepare.options import Options
from tropcli.prepare.scaling import apparent_scale, remove_rates, to_log
from tropcli.prepare.screen import screen
from tropcli.prepare.taxa import name_columns
from tropcli.runtime import blocks, parallel_each, parallel_map
from tropcli.trees.treeset import Table, TreeSet
from tropcli.trees.ultrametric import all_ultrametric
from tropcli.trees.vectors import Vectors

# Working copies of one vector that a thread, a writer and a tree can hold between them.
_COPIES = 10


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to treat new trees exactly as an earlier set was treated."""

    options: Options
    """With the taxa listed and the scale decided. There are no taxa for plain points."""
    width: int
    ignored: tuple[str, ...]
    """Names that the earlier set had but left out."""
    guide: Guide | None
    table_scale: str
    """The scale for new tables, which differs if the earlier set was a table used as it stood."""


class Prepared:
    """A dataset with every decision made. Its vectors are computed block by block, on demand."""

    def __init__(self, dataset: Dataset, options: Options, recipe: Recipe | None = None) -> None:
        self.dataset, self._given = dataset, recipe
        records = dataset.records
        if recipe is not None:
            options = _following(recipe, records, options)
        elif isinstance(records, Table) and not records.names and options.taxa:
            dataset.records = name_columns(records, options.taxa)
        if options.scale == "log" and isinstance(records, Table) and (records.values < 0).any():
            raise TropError(
                "the table holds negative values, so it may be logged already. "
                "Write tables without --scale log, and give that only to the last command"
            )
        self.from_trees = isinstance(records, TreeSet)
        screened = screen(dataset, options, None if recipe is None else recipe.ignored)
        self._measure, self._flags, self._sizes, scale, self.ignored = screened
        self.taxa, self.width = self._measure.taxa, self._measure.width
        self.options = replace(options, taxa=self.taxa, scale=scale)
        self.ids = tuple(dataset.ids[row] for row in dataset.rows.tolist())
        self.imputed: Floats = (len(self.taxa) - self._sizes) / max(len(self.taxa), 1)
        """For each tree, the share of the taxa that it lacks."""
        self._parts = blocks(len(self.ids), self.width)
        require_memory(8 * _COPIES * self.width, f"a vector of {len(self.taxa):,} taxa")
        self._warn()

    def pieces(self) -> Iterator[Vectors]:
        """The vectors, a few rows at a time."""
        guide = self.guide if self.imputed.any() else None
        values = parallel_map(lambda part: self._block(part, guide), self._parts, "Preparing trees")
        for block, part in zip(values, self._parts):
            yield Vectors(block, self.ids[part], self.taxa, self.logged, self._names)

    def vectors(self, copies: int = 3) -> Vectors:
        """All the vectors at once, if there is room for the copies that a method will make."""
        records, n = self.dataset.records, len(self.ids)
        as_stored = isinstance(self._measure, TableMeasure) and self._measure.as_stored
        untouched = as_stored and self.options.scale == "none" and not self.imputed.any()
        if isinstance(records, Table) and untouched and n == len(records):
            values = records.values
        else:
            what = f"the vectors of {n:,} trees of {len(self.taxa):,} taxa"
            size = 8 * n * self.width
            require_memory(copies * size, f"{what} ({size_text(size)}) and the work on them")
            guide = self.guide if self.imputed.any() else None
            values = np.empty((n, self.width))

            def fill(part: slice) -> None:
                values[part] = self._block(part, guide)

            parallel_each(fill, self._parts, "Preparing trees")
        return Vectors(values, self.ids, self.taxa, self.logged, self._names, self)

    def follows(self, recipe: Recipe) -> bool:
        """Whether these vectors were made by this recipe, or it was made from them."""
        return recipe is self._given or recipe is self.__dict__.get("recipe")

    def path_lengths(self, rows: Ints, count_branches: bool = False) -> Floats:
        """The raw distances in some of the trees, or their branch counts; NaN for absent pairs."""
        return self._raw_measure.distances(self.dataset.rows[rows], count_branches)

    def absent_pairs(self, rows: Ints) -> Bools:
        """Which coordinates of these trees are imputed."""
        return np.isnan(self._measure.distances(self.dataset.rows[rows]))

    def _observed(self, part: slice) -> Floats:
        """Some of the trees dated and scaled, but neither completed nor logged."""
        block = self._measure.distances(self.dataset.rows[part])
        remove_rates(block, self.options.scale)
        return block

    @property
    def logged(self) -> bool:
        return self.options.scale == "log"

    @property
    def _names(self) -> tuple[str, ...]:
        """The names of plain points' coordinates, if they have any."""
        records = self.dataset.records
        return records.columns if isinstance(records, Table) else ()

    @cached_property
    def guide(self) -> Guide | None:
        """Where absent taxa go."""
        if self._given is not None or not self.taxa:
            return self._given.guide if self._given else None
        medians = column_medians(
            lambda: parallel_map(self._observed, self._parts, "Finding the typical tree"),
            len(self.ids),
            self.width,
        )
        return Guide.of(medians, self.taxa)

    @cached_property
    def recipe(self) -> Recipe:
        """How to treat other trees so that they can be compared with these."""
        if self._given is not None:
            return self._given
        options = self.options
        if self.taxa and not self.from_trees:  # a table does not remember how it was made
            first = self._block(self._parts[0], self.guide)
            if not all_ultrametric(first):
                options = replace(options, ultrametric="none")
            if options.scale == "none":
                options = replace(options, scale=apparent_scale(first))
        return Recipe(options, self.width, self.ignored, self.guide, self.options.scale)

    @cached_property
    def tally(self) -> dict[str, int]:
        """How many trees each step touched."""
        n, steps = len(self.ids), {}
        if self.from_trees and self.options.ultrametric != "none":
            rerooted = Flag.MIDPOINT | Flag.OUTGROUP | Flag.PART_OUTGROUP
            steps = {
                "root_kept": n - self._count(rerooted),
                "rooted_at_midpoint": self._count(Flag.MIDPOINT),
                "rooted_on_outgroup": self._count(Flag.OUTGROUP),
                "rooted_on_first_outgroup_taxon": self._count(Flag.PART_OUTGROUP),
                "already_ultrametric": self._count(Flag.CLOCK),
                "dated": n - self._count(Flag.CLOCK),
            }
        return {
            "read": len(self.dataset.records),
            "burnin": self.dataset.burned,
            "thinned": self.dataset.thinned,
            "skipped": len(self.dataset.skipped),
            "used": n,
            **steps,
            "imputed": int(np.count_nonzero(self.imputed)),
        }

    @cached_property
    def _raw_measure(self) -> TreeMeasure:
        assert isinstance(self.dataset.records, TreeSet)
        return TreeMeasure(
            self.dataset.records, self.taxa, replace(self.options, ultrametric="none")
        )

    def _block(self, part: slice, guide: Guide | None) -> Floats:
        block = self._observed(part)
        if guide is not None:
            guide.complete(block, self.options.scale)
        return to_log(block) if self.logged else block

    def _count(self, flags: int) -> int:
        return int(np.count_nonzero(self._flags & flags))

    def _warn(self) -> None:
        if negative := self._count(Flag.NEGATIVE):
            fate = "were kept" if self.options.ultrametric == "none" else "count as 0"
            warn(f"negative branch lengths in {count(negative, 'tree')} {fate}")
        if self.options.outgroup and self.from_trees:
            if partly := self.tally.get("rooted_on_first_outgroup_taxon"):
                warn(
                    f"the outgroup is no clade in {count(partly, 'tree')}: rooted on its first "
                    "taxon that is present"
                )
            if absent := self.tally.get("rooted_at_midpoint"):
                warn(f"the outgroup is absent from {count(absent, 'tree')}: rooted at the midpoint")
        if self.imputed.mean() > 0.5:
            warn(
                f"trees lack {self.imputed.mean():.0%} of the taxa on average, so their vectors "
                "are mostly imputed. Consider --min-occupancy, or --taxon-map if tips are genes"
            )


def _following(recipe: Recipe, records: TreeSet | Table, own: Options) -> Options:
    """The recipe's options, with the two that belong to the files at hand."""
    plain = isinstance(records, Table) and not records.names
    if plain != (not recipe.options.taxa):
        kinds = ["plain points", "trees with taxa"][:: 1 if plain else -1]
        raise TropError(
            f"these are {kinds[0]}, but the reference or model has {kinds[1]}. Give the same kind"
        )
    if isinstance(records, Table) and plain and records.values.shape[1] != recipe.width:
        raise TropError(
            f"points of different lengths ({records.values.shape[1]} and {recipe.width} "
            "coordinates) cannot be compared. Give them the same number"
        )
    names = {**recipe.options.taxon_map, **own.taxon_map}
    return replace(
        recipe.options,
        taxon_map=names if own.taxon_map or any(name in names for name in records.names) else {},
        scale=recipe.table_scale if isinstance(records, Table) else recipe.options.scale,
        skip_bad=own.skip_bad,
    )
