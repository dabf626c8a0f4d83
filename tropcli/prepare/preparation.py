"""From trees to vectors: the stage that every analysis shares."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.choices import Unset
from tropcli.errors import TropError, warn
from tropcli.memory import require_memory
from tropcli.prepare._measure import Flag
from tropcli.prepare.checks import check
from tropcli.prepare.clocks import tip_ages
from tropcli.prepare.dataset import Dataset
from tropcli.prepare.genes import GeneTrees
from tropcli.prepare.impute import Guide, guide_sample, pair_medians
from tropcli.prepare.measure import TableMeasure, TreeMeasure, measure_of
from tropcli.prepare.names import renaming
from tropcli.prepare.options import Options
from tropcli.prepare.recipe import Recipe, options_under
from tropcli.prepare.scaling import apparent_scale, remove_chain_rates, remove_rates
from tropcli.prepare.screen import screen
from tropcli.prepare.tally import count_steps
from tropcli.prepare.taxa import name_columns
from tropcli.runtime import SMALL_BLOCK, blocks, parallel_map
from tropcli.trees.chains import Chains, exact_chains
from tropcli.trees.logscale import to_log
from tropcli.trees.rows import Rows
from tropcli.trees.treeset import Table, TreeSet
from tropcli.trees.ultrametric import all_ultrametric
from tropcli.trees.vectors import Vectors

# Working copies of one vector that a thread, a writer and a tree can hold between them.
_COPIES = 10
# Above this share of absent taxa, the vectors say more about the guide than about the trees.
_MOSTLY_IMPUTED = 0.5


class Preparation:
    """A dataset with every decision made. Its vectors are computed block by block, on demand."""

    def __init__(self, dataset: Dataset, options: Options, recipe: Recipe | None = None) -> None:
        self.dataset, self._recipe = dataset, recipe
        records = dataset.records
        if recipe is not None:
            options = options_under(recipe, records, options)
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
        self.tip_ages = self._dated_tips()
        """Each taxon's age, if the trees have dated tips and keep them."""
        if self.tip_ages is not None:
            options, scale = self._keep_dates(options, scale)
        self.taxa, self.width = self._measure.taxa, self._measure.width
        self.options = replace(
            options, taxa=self.taxa, scale=scale, ultrametric=str(options.ultrametric)
        )
        self.ids = tuple(dataset.ids[row] for row in dataset.rows.tolist())
        self.imputed: Floats = (len(self.taxa) - self._sizes) / max(len(self.taxa), 1)
        """For each tree, the share of the taxa that it lacks."""
        require_memory(8 * _COPIES * self.width, f"a vector of {len(self.taxa):,} taxa")
        self.weights = np.ones(len(self.ids))
        if isinstance(records, TreeSet):
            self.weights = records.weights[dataset.rows]
        if not self.weights.any():
            raise TropError("every tree has the weight 0. Remove their [&W] comments")
        look_for_clocks = self.tip_ages is None and recipe is None
        self.warned_of = check(dataset, self._measure, self._flags, self.options, look_for_clocks)
        """The ids of the trees that each warning was about."""
        if self.imputed.mean() > _MOSTLY_IMPUTED:
            advice = renaming(self._measure.occupancy(dataset.rows), len(self.ids))
            warn(
                f"trees lack {self.imputed.mean():.0%} of the taxa on average, so their vectors "
                f"are mostly imputed. Consider --min-occupancy. {advice}"
            )
        self._needed_guide = self.guide if self.imputed.any() else None
        self.chains = self._finished_chains()
        """The finished trees in use. Tables and raw path lengths have none."""

    def vectors(self) -> Vectors:
        """The trees in use. Their values are computed when they are needed."""
        rows = PreparedRows(self, np.arange(len(self.ids)))
        return Vectors(rows, self.ids, self.taxa, self.logged, self._names)

    def follows(self, recipe: Recipe) -> bool:
        """Whether these vectors were made by this recipe, or it was made from them."""
        return recipe is self._recipe

    def block(self, rows: slice | Ints) -> Floats:
        """The finished vectors of some of the trees in use."""
        if self.chains is not None:
            return np.asarray(self.chains[rows])
        block = self.observed(rows)
        if self._needed_guide is not None:
            self._needed_guide.complete(block, self.options.scale)
        return to_log(block) if self.logged else block

    def _finished_chains(self) -> Chains | None:
        if not self._dated:
            return None

        def finished(part: slice) -> Chains:
            chains = self._observed_chains(part)
            if self._needed_guide is not None:
                self._needed_guide.complete_chains(chains, self.options.scale)
            return chains.with_gaps(to_log(chains.gaps)) if self.logged else chains

        parts = blocks(len(self.ids), len(self.taxa), SMALL_BLOCK)
        return Chains.joined(list(parallel_map(finished, parts, "Preparing trees")))

    @property
    def _dated(self) -> bool:
        return self.from_trees and self.options.ultrametric != "none"

    def _observed_chains(self, rows: slice | Ints) -> Chains:
        assert isinstance(self._measure, TreeMeasure)
        chains = self._measure.chains(self.dataset.rows[rows])
        remove_chain_rates(chains, self.options.scale)
        return chains

    def present(self, rows: Ints) -> Bools:
        """Which taxa some of the trees hold."""
        parts = blocks(len(rows), len(self.taxa) if self.from_trees else self.width)
        return np.vstack([self._measure.present(self.dataset.rows[rows[part]]) for part in parts])

    @property
    def stored(self) -> Floats | None:
        """The table that was read, if its rows are the finished vectors as they stand."""
        records = self.dataset.records
        as_stored = isinstance(self._measure, TableMeasure) and self._measure.as_stored
        untouched = as_stored and self.options.scale == "none" and not self.imputed.any()
        whole = np.array_equal(self.dataset.rows, np.arange(len(records)))
        return records.values if isinstance(records, Table) and untouched and whole else None

    @cached_property
    def genes(self) -> GeneTrees | None:
        """The trees behind the vectors. A table has none."""
        if not isinstance(trees := self.dataset.records, TreeSet):
            return None
        raw = replace(self.options, ultrametric="none")
        return GeneTrees(
            TreeMeasure(trees, self.taxa, raw),
            self.dataset.rows,
            self._flags,
            self.dataset.newick_of,
        )

    def observed(self, rows: slice | Ints) -> Floats:
        """Some of the trees dated and scaled, but neither completed nor logged."""
        block = self._measure.distances(self.dataset.rows[rows])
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
        if self._recipe is not None or not self.taxa:
            return self._recipe.guide if self._recipe else None
        rows = guide_sample(self.present(np.arange(len(self.ids))))
        if self._dated:
            return Guide.of(pair_medians(self._observed_chains(rows)), self.taxa)
        require_memory(16 * len(rows) * self.width, "the guide for missing taxa")
        return Guide.of(pair_medians(self.observed(rows)), self.taxa)

    @property
    def recipe(self) -> Recipe:
        """How to treat other trees so that they can be compared with these."""
        self._recipe = self._recipe or self._own_recipe()
        return self._recipe

    def _own_recipe(self) -> Recipe:
        options = self.options
        if self.taxa and not self.from_trees:  # a table does not remember how it was made
            first = self.block(blocks(len(self.ids), self.width)[0])
            if not all_ultrametric(first):
                options = replace(options, ultrametric="none")
            if options.scale == "none":
                options = replace(options, scale=apparent_scale(first))
        return Recipe(options, self.width, self.ignored, self.guide, self.options.scale)

    @cached_property
    def tally(self) -> dict[str, int]:
        """How many trees each step touched."""
        steps = count_steps(self.dataset, self._flags, self.options, self.tip_ages is not None)
        return steps | {"imputed": int(np.count_nonzero(self.imputed))}

    def _dated_tips(self) -> Floats | None:
        measure, rows = self._measure, self.dataset.rows
        if not isinstance(measure, TreeMeasure) or measure.options.lengths == "unit":
            return None
        if (self._flags & Flag.REPEATED).any():
            return None
        return tip_ages(measure, rows, [self.dataset.ids[row] for row in rows.tolist()])

    def _keep_dates(self, options: Options, scale: str) -> tuple[Options, str]:
        """Keep the root and the units, as far as no option says otherwise."""
        if options.root == "auto" and not options.outgroup and self._recipe is None:
            options = replace(options, root="keep")
        if isinstance(options.ultrametric, Unset):
            options = replace(options, ultrametric="extend")
        scale = "none" if options.scale == "auto" else scale
        self._measure = measure_of(self.dataset.records, self._measure.taxa, options)
        self._flags = self._measure.survey(self.dataset.rows)[0]
        if (options.root, options.ultrametric, scale) != ("keep", "extend", "none"):
            self.tip_ages = None
        return options, scale


class PreparedRows(Rows):
    """Some of the trees of a preparation, as the source of `Vectors`."""

    def __init__(self, preparation: Preparation, chosen: Ints) -> None:
        self.preparation, self.chosen = preparation, chosen
        self.shape = len(chosen), preparation.width
        if (stored := preparation.stored) is not None:
            whole = np.array_equal(chosen, np.arange(len(stored)))
            self.matrix = stored if whole else stored[chosen]

    @cached_property
    def chains(self) -> Chains | None:
        if (chains := self.preparation.chains) is None:
            return None if self.preparation.from_trees else exact_chains(self.matrix)
        return (
            chains if np.array_equal(self.chosen, np.arange(len(chains))) else chains[self.chosen]
        )

    def block(self, rows: slice | Ints) -> Floats:
        return self.preparation.block(self.chosen[rows])

    def take(self, rows: Ints) -> Rows:
        return PreparedRows(self.preparation, self.chosen[rows])

    @property
    def tip_ages(self) -> Floats | None:
        return self.preparation.tip_ages

    @property
    def sources(self) -> Any:
        read = self.preparation.dataset
        return None if read.sources is None else read.sources[read.rows[self.chosen]]

    @property
    def weights(self) -> Floats:
        return self.preparation.weights[self.chosen]

    @property
    def imputed(self) -> Floats:
        return self.preparation.imputed[self.chosen]

    def present(self, rows: Ints) -> Bools:
        return self.preparation.present(self.chosen[rows])

    def dataset(self) -> Dataset:
        """These trees as they were read, for preparing in another way."""
        read = self.preparation.dataset
        return replace(read, rows=read.rows[self.chosen], skipped=dict(read.skipped))

    def history(self) -> dict[str, Any]:
        skipped = self.preparation.dataset.skipped_entries()
        return {
            "skipped": skipped,
            "preparation": dict(self.preparation.tally),
            "warned_of": self.preparation.warned_of,
        }
