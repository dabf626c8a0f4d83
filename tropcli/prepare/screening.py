"""The first step of preparation: from the records that were read to the trees in use."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import TropError, count
from tropcli.prepare._measure import Flag
from tropcli.prepare.checks import Doubt, check_trees, ids_by_key
from tropcli.prepare.kind import decide_kind, design_of
from tropcli.prepare.measure import Measure, measure_of
from tropcli.prepare.rejection import reject_unusable
from tropcli.prepare.taxa import name_columns
from tropcli.records.dataset import Dataset
from tropcli.records.options import Options
from tropcli.records.recipe import Recipe, options_under
from tropcli.runtime import blocks
from tropcli.trees.design import Design
from tropcli.trees.topology import Unrooted
from tropcli.trees.treeset import Table, TreeSet

REROOTED = Flag.OUTGROUP | Flag.PART_OUTGROUP | Flag.CONSENSUS


@dataclass(frozen=True, eq=False)
class Screening:
    """A dataset whose trees and taxa have been chosen, and whose options have all been decided.

    Nothing is dated, scaled or imputed here: `Vectorization` does that.
    """

    dataset: Dataset
    options: Options
    given_recipe: Recipe | None
    measure: Measure
    flags: Ints
    """Each tree's `Flag` bits."""
    design: Design
    ignored: tuple[str, ...]
    """The taxa that are left out."""
    dates: Floats | None
    """Each taxon's (median) age, if the trees have dated tips as they were read."""
    asked_scale: str
    """The ``--scale`` that was asked for, which may be ``auto``."""
    doubts: tuple[Doubt, ...]
    species_topology: Unrooted | None = None
    """The species tree of these trees, if it was estimated for ``--root consensus``."""

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.measure.taxa

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(self.dataset.ids[row] for row in self.dataset.rows.tolist())

    @property
    def from_trees(self) -> bool:
        return isinstance(self.dataset.records, TreeSet)

    @property
    def tip_ages(self) -> Floats | None:
        """The `dates`, unless an option discards them."""
        steps = self.options.root, self.options.ultrametric, self.options.scale
        return self.dates if steps == ("keep", "extend", "none") else None

    @property
    def undated_genes(self) -> bool:
        """Whether these are non-clock gene trees, to be dated without a reference or model."""
        as_they_are = self.dates is not None or self.options.ultrametric == "none"
        genes = self.from_trees and not self.design.posterior and self.given_recipe is None
        return genes and not as_they_are and not (self.flags & Flag.CLOCK).all()

    @cached_property
    def recipe(self) -> Recipe:
        """The recipe that gives other trees the same taxa as these."""
        return Recipe(self.options, self.measure.width, self.ignored, None, self.options.scale)

    def take(self, rows: Ints) -> "Screening":
        """Select some of the trees. The list of taxa stays the same."""
        if np.array_equal(rows, np.arange(len(self.flags))):
            return self
        some = replace(self, dataset=self.dataset.subset(rows), flags=self.flags[rows])
        return replace(some, design=self.design.take(rows), species_topology=None)

    def with_options(self, **changes: Any) -> "Screening":
        """Root or scale the same trees in another way."""
        options = replace(self.options, **changes)
        measure = measure_of(self.dataset.records, self.taxa, options)
        flags = measure.survey(self.dataset.rows)[0]
        return replace(self, options=options, measure=measure, flags=flags)

    def present(self, chosen: Ints) -> Bools:
        """Return a matrix that says which taxa each of the chosen trees contains."""
        parts = blocks(len(chosen), len(self.taxa) if self.from_trees else self.measure.width)
        return np.vstack([self.measure.present(self.dataset.rows[chosen[part]]) for part in parts])

    def tally(self, dated: bool = True) -> dict[str, int]:
        """Count the trees that each step affects. A step that is not taken has no key."""

        def flagged(bits: int) -> int:
            return int(np.count_nonzero(self.flags & bits))

        dataset, options = self.dataset, self.options
        records, n = dataset.records, len(dataset.rows)
        counts = {"read": len(records), "burnin": dataset.burned, "thinned": dataset.thinned}
        counts |= {"skipped": len(dataset.skipped), "used": n}
        if dated and isinstance(records, TreeSet) and options.ultrametric != "none":
            counts |= {
                "root_kept": n - flagged(Flag.MIDPOINT | REROOTED),
                "rooted_at_midpoint": flagged(Flag.MIDPOINT),
                "rooted_on_outgroup": flagged(Flag.OUTGROUP),
                "rooted_on_first_outgroup_taxon": flagged(Flag.PART_OUTGROUP),
                "already_ultrametric": flagged(Flag.CLOCK),
                "dated": n - flagged(Flag.CLOCK),
            }
            if records.clock_rates is not None and options.in_time and options.lengths != "unit":
                counts["divided_by_clock_rate"] = int(
                    (records.clock_rates[dataset.rows] != 1).sum()
                )
            if self.tip_ages is not None:
                counts["tip_dated"] = n
            if options.root_guide:
                counts["rooted_on_consensus"] = flagged(Flag.CONSENSUS)
        if options.copies != "error":
            counts["pooled"] = flagged(Flag.REPEATED)
        return counts | {"imputed": int(np.count_nonzero(self.design.absent))}

    def summary(self) -> dict[str, Any]:
        """Return the summary keys for the input of a command that makes no vectors."""
        return {
            "n_trees": len(self.ids),
            "n_taxa": len(self.taxa),
            "kind": self.design.kind,
            "skipped": self.dataset.skipped_entries(),
            "taxa": self.taxa,
            "preparation": self.tally(dated=False),
            "warned_of": ids_by_key(self.doubts),
            "imputed": {
                i: absent for i, absent in zip(self.ids, self.design.absent.tolist()) if absent
            },
        }


def screen(
    dataset: Dataset, options: Options, recipe: Recipe | None = None, lengths_optional: bool = False
) -> Screening:
    """Choose the trees and taxa to use, and decide the options that depend on them.

    Args:
        dataset: The records. They are left as they are.
        options: The options that the user gave.
        recipe: How an earlier set was prepared, if these trees must be comparable with it.
        lengths_optional: Ignore all branch lengths if some tree lacks them, instead of stopping.
    """
    dataset, records, messages = dataset.subset(), dataset.records, list[str]()
    if recipe is not None:
        options = options_under(recipe, records, options)
    elif isinstance(records, Table) and not records.names and options.taxa:
        dataset.records = name_columns(records, options.taxa)
    if lengths_optional:
        options, messages = _with_lengths_optional(options, dataset)
    if options.scale == "log" and isinstance(records, Table) and (records.values < 0).any():
        raise TropError(
            "the table contains negative values, so it may be logged already. "
            "Write tables without --scale log, and give that only to the last command"
        )
    usable = reject_unusable(dataset, options, None if recipe is None else recipe.ignored)
    measure, flags, m = usable.measure, usable.flags, len(usable.measure.taxa)
    kind = decide_kind(dataset, measure, flags, usable.sizes, options)
    dated, asked_scale = kind.tip_ages is not None, options.scale
    options = replace(
        options,
        taxa=measure.taxa,
        kind=kind.name,
        kind_is_guessed=options.kind_is_guessed or options.kind == "auto",
        scale="none" if dated and asked_scale == "auto" else usable.scale,
        ultrametric=options.ultrametric or ("extend" if dated else "rates"),
    )
    design = design_of(dataset, options, (m - usable.sizes) / max(m, 1))
    if not design.weights.any():
        raise TropError("every tree has the weight 0. Remove their [&W] comments")
    doubts = *map(Doubt, messages + usable.doubts), *check_trees(dataset, measure, flags, options)
    screening = Screening(
        dataset,
        options,
        recipe,
        measure,
        flags,
        design,
        usable.ignored,
        kind.tip_ages,
        asked_scale,
        doubts,
    )
    if dated or (kind.rooted and (flags & Flag.MIDPOINT).any()):
        # The roots are real, so keep them unless an option, a reference or a model says otherwise.
        undecided = options.root == "auto" and not options.outgroup and recipe is None
        return screening.with_options(root="keep" if undecided else options.root)
    return screening


def _with_lengths_optional(options: Options, dataset: Dataset) -> tuple[Options, list[str]]:
    """Ignore the branch lengths of all trees if any tree lacks some, and say if others had them."""
    if options.lengths != "require" or not isinstance(dataset.records, TreeSet):
        return options, []
    lacking, n = int(dataset.records.lacks_lengths[dataset.rows].sum()), len(dataset.rows)
    if not lacking or (options.skip_bad and lacking < n / 2):
        return options, []
    message = (
        f"{count(lacking, 'tree')} of {n:,} had branches without lengths, so all lengths were "
        "ignored. Use --lengths zero or --skip-bad to keep the others"
    )
    return replace(options, lengths="unit"), [message] if lacking < n else []
