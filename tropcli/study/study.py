"""`Study` owns one input, and computes what the methods take from it, each thing once.

Screening and vectorizing only return their doubts, and the warnings are given here.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tropcli.errors import warn
from tropcli.prepare.inferred import InferredTrees
from tropcli.prepare.kind import mostly_sampled
from tropcli.prepare.screening import Screening, screen
from tropcli.prepare.vectorization import PreparedRows, Vectorization
from tropcli.records.dataset import Dataset, numbered_dataset
from tropcli.records.objects import as_dataset
from tropcli.records.options import Options
from tropcli.records.recipe import Recipe
from tropcli.records.signs import signs_of_names
from tropcli.trees.design import Design
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import Vectors, rows_of, unlogged_compact

if TYPE_CHECKING:  # these are imported on first use, so that simple commands start quickly
    from tropcli.estimators.species.species_tree import SpeciesTree
    from tropcli.methods.conflicts.testing import ConflictTest


@dataclass(frozen=True, eq=False)
class Study:
    """Screened records, or a caller's `Vectors`. Another view of them is a new study."""

    source: Screening | Vectors
    min_support: float | None = None
    """The `trees` lack the branches whose support is below this."""

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        options: Options,
        recipe: Recipe | None = None,
        lengths_optional: bool = False,
        whose: str = "",
    ) -> "Study":
        """Screen what was read. `whose` names a second input, as in ``" of reference.nwk"``."""
        if options.root == "consensus" and recipe is None and isinstance(dataset.records, TreeSet):
            screening = _with_common_root(dataset, options, lengths_optional)
        else:
            screening = screen(dataset, options, recipe, lengths_optional)
        return _announced(screening, whose)

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.source.taxa

    @cached_property
    def screening(self) -> Screening | None:
        """The records and their options, unless the caller computed the vectors."""
        if isinstance(self.source, Screening):
            return self.source
        rows = rows_of(self.source)
        return rows.screening.take(rows.chosen) if isinstance(rows, PreparedRows) else None

    @property
    def screened(self) -> Screening:
        """The `screening` of a study that was read from files."""
        assert self.screening is not None
        return self.screening

    @cached_property
    def design(self) -> Design:
        if self.screening:
            return self.screening.design
        design = rows_of(self.vectors).design
        sampled = mostly_sampled(signs_of_names(self.vectors.ids))
        return replace(design, kind="posterior", settled=False) if sampled else design

    @cached_property
    def inferred(self) -> InferredTrees | None:
        """The trees as they were read, or None if the input was not trees."""
        screening = self.screening
        return InferredTrees(screening) if screening and screening.from_trees else None

    @property
    def trees(self) -> InferredTrees:
        """The `inferred` trees, or else those that the vectors define."""
        return self._supported[0]

    @property
    def n_collapsed(self) -> int | None:
        """How many branches `min_support` collapsed, if it is given."""
        return self._supported[1]

    @cached_property
    def species(self) -> "SpeciesTree":
        from tropcli.estimators.species.species_tree import SpeciesTree

        known = self.screened.species_topology if self.trees is self.inferred else None
        return SpeciesTree(self.trees, known)

    @cached_property
    def conflict_test(self) -> "ConflictTest":
        from tropcli.methods.conflicts.testing import ConflictTest

        return ConflictTest(self.species, self.design)

    @cached_property
    def vectors(self) -> Vectors:
        return self.source if isinstance(self.source, Vectors) else self.vectorization.vectors()

    @cached_property
    def vectorization(self) -> Vectorization:
        """What makes the vectors. For a part of some vectors, it is that of the whole."""
        rows = rows_of(self.source) if isinstance(self.source, Vectors) else None
        if isinstance(rows, PreparedRows):
            return rows.vectorization
        vectorization = Vectorization(self.screening or screen(*self._records))
        for doubt in vectorization.doubts:
            warn(doubt.message)
        return vectorization

    @property
    def preparation(self) -> Screening | None:
        """The screening that the vectors came from, unless the caller computed them."""
        return self.screening and self.vectorization.screening

    @property
    def recipe(self) -> Recipe:
        """How to prepare other trees so that they can be compared with these."""
        return self.vectorization.recipe

    @cached_property
    def absent_taxa(self) -> list[str]:
        """The taxa that none of these trees has. A part keeps the taxa of the whole set."""
        absent = self.design.absent
        if not (self.screening and absent.all()):
            return []
        present = self.screening.present(np.arange(len(absent))).any(axis=0)
        return [self.taxa[taxon] for taxon in np.flatnonzero(~present)]

    def collapsed(self, min_support: float | None) -> "Study":
        """Collapse the weak branches. Do this last, as other views start from the whole trees."""
        return self if min_support is None else Study(self.source, min_support)

    def as_written(self) -> "Study":
        """Root the genes as they were written, not at the midpoint, if they all have one root."""
        return self._written or self

    @cached_property
    def _written(self) -> "Study | None":
        from tropcli.estimators.species.written_root import share_a_root

        if (genes := self.inferred) is None or self.design.posterior:
            return None
        options = genes.screening.options
        undecided = options.root == "auto" and not options.outgroup and genes.has_root.mean() <= 0.5
        if undecided and share_a_root(genes):
            return Study(genes.screening.with_options(root="keep"))
        return None

    def following(self, recipe: Recipe, lengths_optional: bool = False) -> "Study":
        """Prepare the trees by the recipe of a reference or a model, unless they already are."""
        made = self.screening
        if made and (made.given_recipe is recipe or self.vectorization.gave(recipe)):
            return self
        dataset, options = self._records
        return _announced(screen(dataset, options, recipe, lengths_optional), known=dataset.skipped)

    def on_taxa(self, taxa: tuple[str, ...]) -> "Study":
        """Keep only these taxa, and skip the trees that have too few of them."""
        if taxa == self.taxa:
            return self
        absent = self.absent_taxa
        outgroup = tuple(name for name in self._records[1].outgroup if name not in absent)
        return self.screened_again(taxa=taxa, outgroup=outgroup, skip_bad=True)

    def on_own_taxa(self) -> "Study":
        """Leave out the `absent_taxa`, since nothing can be said about them."""
        absent = self.absent_taxa
        return self.on_taxa(tuple(name for name in self.taxa if name not in absent))

    def screened_again(self, **changes: Any) -> "Study":
        """Change options that decide which trees can be used."""
        dataset, options = self._records
        screening = screen(dataset, replace(options, **changes))
        screening.dataset.warn_of_skipped(known=dataset.skipped)
        return Study(screening)

    @property
    def _records(self) -> tuple[Dataset, Options]:
        if self.screening:
            return self.screening.dataset, self.screening.options
        return as_dataset(self.vectors), Options(scale="log" if self.vectors.logged else "auto")

    @cached_property
    def _supported(self) -> tuple[InferredTrees, int | None]:
        trees = self.inferred or self._trees_of_vectors()
        return (trees, None) if self.min_support is None else trees.collapsed(self.min_support)

    def _trees_of_vectors(self) -> InferredTrees:
        data, asked = self.vectors, self.screening.options.outgroup if self.screening else ()
        outgroup = tuple(name for name in asked if name in data.taxa)
        root = "auto" if outgroup else "keep" if data.ultrametric else "midpoint"
        trees = numbered_dataset(unlogged_compact(data).tree_set(data.taxa), list(data.ids))
        options = Options(root=root, outgroup=outgroup, scale="none", kind=self.design.kind)
        return InferredTrees(replace(screen(trees, options), design=self.design))


def _announced(screening: Screening, whose: str = "", known: Collection[int] = ()) -> Study:
    for doubt in screening.doubts:
        warn(doubt.message)
    screening.dataset.warn_of_skipped(whose, known)
    return Study(screening)


def _with_common_root(dataset: Dataset, options: Options, lengths_optional: bool) -> Screening:
    """Estimate the species tree, and screen the trees so that each will be rooted like it."""
    from tropcli.estimators.species.rooting import root_guide, warn_of_divided_outgroup

    trial = screen(dataset, replace(options, root="auto"), None, lengths_optional)
    species = Study(trial).as_written().species
    warn_of_divided_outgroup(species.rooted[0], species.genes)
    guided = replace(options, root_guide=root_guide(species.rooted[0]))
    screening = screen(dataset, guided, None, lengths_optional)
    same = (screening.ids, screening.taxa) == (trial.ids, trial.taxa)
    return replace(screening, species_topology=species.topology) if same else screening
