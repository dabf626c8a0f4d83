"""The second step of preparation: rooting, dating, scaling and imputing screened trees."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError
from tropcli.memory import require_memory
from tropcli.prepare.checks import Doubt, check_dating, ids_by_key
from tropcli.prepare.impute import complete, complete_compact, guide_sample, pair_medians
from tropcli.prepare.measure import TableMeasure, TreeMeasure
from tropcli.prepare.names import renaming
from tropcli.prepare.quantiles import (
    NEEDS_ULTRAMETRICS,
    table_compact,
    typical_heights,
    with_heights,
)
from tropcli.prepare.scaling import apparent_scale, remove_compact_rates, remove_rates
from tropcli.prepare.screening import Screening
from tropcli.records.recipe import Guide, Recipe
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.compact import CompactTrees, exact_compact
from tropcli.trees.design import Design
from tropcli.trees.logscale import to_log
from tropcli.trees.rows import Rows
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import all_ultrametric
from tropcli.trees.vectors import Vectors, labelled_points

# The memory check allows for this many working copies of one vector at a time.
_COPIES = 10
# Warn if more than this proportion of the taxa is missing on average. The vectors then reflect the
# guide tree more than the trees themselves.
_MOSTLY_IMPUTED = 0.5


class Vectorization:
    """Turns the trees of a `Screening` into vectors, block by block and on demand."""

    def __init__(self, screening: Screening) -> None:
        self.screening, self.options, self.taxa = screening, screening.options, screening.taxa
        self.width = screening.measure.width
        self._measure, self._rows = screening.measure, screening.dataset.rows
        self._recipe = screening.given_recipe
        require_memory(8 * _COPIES * self.width, f"a vector of {len(self.taxa):,} taxa")
        self.doubts: list[Doubt] = []
        if isinstance(measure := self._measure, TreeMeasure):
            clocks = screening.tip_ages is None and self._recipe is None
            self.doubts += check_dating(
                screening.dataset, measure, screening.flags, self.options, clocks
            )
        if (absent := screening.design.absent.mean()) > _MOSTLY_IMPUTED:
            advice = renaming(self._measure.occupancy(self._rows), len(self._rows))
            lack = f"trees lack {absent:.0%} of the taxa on average, so their vectors are mostly"
            self.doubts.append(Doubt(f"{lack} imputed. Consider --min-occupancy. {advice}"))
        self._needed_guide = self.guide if absent else None
        self.compact = self._finished_compact()
        """The prepared trees in the compact form, or None for tables and undated trees."""
        self.heights: Floats | None = None
        """The node heights that quantile scaling gave every tree."""
        self.mean_scaled: CompactTrees | None = None
        """The trees as they were before quantile scaling."""
        if self.options.scale == "quantile":
            self._scale_by_quantiles()

    def _scale_by_quantiles(self) -> None:
        """Replace the heights of the completed trees, which so far are scaled by their means."""
        if not self.taxa or (self.screening.from_trees and not self._dated):
            raise TropError(NEEDS_ULTRAMETRICS)
        compact = self.compact
        if compact is None:
            parts = blocks(len(self._rows), self.width)
            compact = CompactTrees.joined([table_compact(self.block(part)) for part in parts])
        given = self._recipe.heights if self._recipe else None
        self.heights = typical_heights(compact) if given is None else given
        self.mean_scaled, self.compact = compact, with_heights(compact, self.heights)

    def vectors(self) -> Vectors:
        """Return the trees in use. Their values are computed when they are needed."""
        rows = PreparedRows(self, np.arange(len(self._rows)))
        columns = getattr(self.screening.dataset.records, "columns", ())
        vectors = labelled_points(rows, self.screening.ids, self.taxa, columns)
        return replace(vectors, values=rows, logged=self.logged)

    def gave(self, recipe: Recipe) -> bool:
        """Say whether the recipe was made from these vectors."""
        return recipe is vars(self).get("recipe")

    def block(self, rows: slice | Ints) -> Floats:
        """Return the fully prepared vectors of some of the trees in use."""
        if self.compact is not None:
            return np.asarray(self.compact[rows])
        block = self.observed(rows)
        if self._needed_guide is not None:
            complete(self._needed_guide, block, self.options.scale)
        return to_log(block) if self.logged else block

    def _finished_compact(self) -> CompactTrees | None:
        if not self._dated:
            return None

        def finished(part: slice) -> CompactTrees:
            compact = self._observed_compact(part)
            if self._needed_guide is not None:
                complete_compact(self._needed_guide, compact, self.options.scale)
            return compact.with_gaps(to_log(compact.gaps)) if self.logged else compact

        parts = blocks(len(self._rows), len(self.taxa), SMALL_BLOCK)
        return CompactTrees.joined(list(parallel_map(finished, parts, "Preparing trees")))

    @property
    def _dated(self) -> bool:
        return self.screening.from_trees and self.options.ultrametric != "none"

    def _observed_compact(self, rows: slice | Ints) -> CompactTrees:
        assert isinstance(self._measure, TreeMeasure)
        compact = self._measure.compact(self._rows[rows])
        remove_compact_rates(compact, self.options.scale)
        return compact

    @property
    def stored(self) -> Floats | None:
        """Return the table that was read if it needs no preparation, or else None."""
        records = self.screening.dataset.records
        as_stored = isinstance(self._measure, TableMeasure) and self._measure.as_stored
        untouched = as_stored and self.options.scale == "none" and not self._needed_guide
        whole = np.array_equal(self._rows, np.arange(len(records)))
        return records.values if isinstance(records, Table) and untouched and whole else None

    def observed(self, rows: slice | Ints) -> Floats:
        """Return some vectors after dating and scaling, but before imputation and logarithms."""
        block = self._measure.distances(self._rows[rows])
        remove_rates(block, self.options.scale)
        return block

    @property
    def logged(self) -> bool:
        return self.options.scale == "log"

    @cached_property
    def guide(self) -> Guide | None:
        """Return the guide tree for imputation, which comes from the recipe if one was given."""
        if self._recipe is not None or not self.taxa:
            return self._recipe.guide if self._recipe else None
        rows = guide_sample(self.screening.present(np.arange(len(self._rows))))
        if self._dated:
            return Guide.of(pair_medians(self._observed_compact(rows)), self.taxa)
        require_memory(16 * len(rows) * self.width, "the guide for missing taxa")
        return Guide.of(pair_medians(self.observed(rows)), self.taxa)

    @cached_property
    def recipe(self) -> Recipe:
        """The recipe that makes other trees comparable with these."""
        if self._recipe is not None:
            return self._recipe
        options = self.options
        if self.taxa and not self.screening.from_trees:  # infer how the table was prepared
            first = self.block(blocks(len(self._rows), self.width)[0])
            if not all_ultrametric(first):
                options = replace(options, ultrametric="none")
            if options.scale == "none":
                options = replace(options, scale=apparent_scale(first))
        ignored = self.screening.ignored
        return Recipe(options, self.width, ignored, self.guide, self.options.scale, self.heights)


class PreparedRows(Rows):
    """Some of the trees of a vectorization, as the source of `Vectors`."""

    def __init__(self, vectorization: Vectorization, chosen: Ints) -> None:
        self.vectorization, self.screening = vectorization, vectorization.screening
        self.chosen = chosen
        self.shape = len(chosen), vectorization.width
        if (stored := vectorization.stored) is not None:
            whole = np.array_equal(chosen, np.arange(len(stored)))
            self.matrix = stored if whole else stored[chosen]

    @cached_property
    def compact(self) -> CompactTrees | None:
        if (compact := self.vectorization.compact) is None:
            return None if self.screening.from_trees else exact_compact(self.matrix)
        return (
            compact
            if np.array_equal(self.chosen, np.arange(len(compact)))
            else compact[self.chosen]
        )

    def block(self, rows: slice | Ints) -> Floats:
        return self.vectorization.block(self.chosen[rows])

    def take(self, rows: Ints) -> Rows:
        return PreparedRows(self.vectorization, self.chosen[rows])

    @property
    def tip_ages(self) -> Floats | None:
        return self.screening.tip_ages

    @property
    def scale(self) -> str:
        return self.screening.options.scale

    @property
    def before_quantiles(self) -> CompactTrees | None:
        compact = self.vectorization.mean_scaled
        return None if compact is None else compact[self.chosen]

    @cached_property
    def design(self) -> Design:
        return self.screening.design.take(self.chosen)

    def present(self, rows: Ints) -> Bools:
        return self.screening.present(self.chosen[rows])

    def history(self) -> dict[str, Any]:
        return {
            "kind": self.design.kind,
            "skipped": self.screening.dataset.skipped_entries(),
            "preparation": self.screening.tally(),
            "warned_of": ids_by_key([*self.screening.doubts, *self.vectorization.doubts]),
        }
