"""The preparation that `cluster`, `pca` and the report's map share.

These look for groups of genes, which differences in rooting and rate would hide. So for non-clock
genes, their ``auto`` options differ from those of the other commands, as `for_groups` describes.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Bools, Ints
from tropcli.errors import TropError, listing, note
from tropcli.estimators.species.rooting import root_guide, with_root
from tropcli.methods.conflicts.result import Conflicts
from tropcli.study.focus import long_branch_genes, telling_taxa
from tropcli.study.study import Study
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.rows import CompactRows, Rows
from tropcli.trees.tree import Tree
from tropcli.trees.vectors import Vectors, rows_of

# The significance level of the scan for conflicts. It is stricter than 0.05, at some cost in power,
# because a false conflict would make ordinary lineage sorting look like groups of genes.
_CONFLICT_ALPHA = 0.01
# Above this value of genes * taxa**2, the scan starts with an approximate species tree, because
# refining that tree would take longer than the scan itself.
_LARGE = 1 << 28
# The approximate species tree of such a set is built from at most this many genes. More genes
# would make it slower to build, but less likely to have errors that force a second scan.
_ENOUGH_GENES = 2000


@dataclass(frozen=True, eq=False)
class Grouping(Study):
    """A study that is prepared so as to reveal groups of genes."""

    conflicts: Conflicts | None = None
    """The conflicts that decide which taxa are measured."""
    long_branches: dict[str, int] = field(default_factory=dict)
    """For each taxon, how many genes have the long branch that ruled out quantile scaling."""

    @cached_property
    def measured(self) -> Vectors:
        """The vectors on the taxa that best show the conflicts."""
        data, rows = self.vectors, rows_of(self.vectors)
        if self.conflicts is None or rows.compact is None:
            return data
        if (taxa := telling_taxa(rows.compact, self.trees, self.conflicts)) is None:
            return data
        return replace(data, values=_Restricted(rows, taxa), taxa=tuple(data.taxa[i] for i in taxa))

    def lines(self) -> list[str]:
        """Say how the scaling or the taxa were changed to suit these genes."""
        if long := self.long_branches:
            taxa = sorted(long, key=lambda name: -long[name])
            return [
                f"{sum(long.values()):,} genes have one very long terminal branch, as misaligned "
                f"loci do, at {listing(taxa, 3)}. Quantile scaling would hide them, so it was not "
                "used."
            ]
        if (focus := self.measured.taxa) == self.taxa:
            return []
        return [
            f"Measured distances on the {len(focus):,} of {len(self.taxa):,} taxa that best show "
            f"the strongest conflicts: {listing(focus, 8)}. To measure on all, give --scale "
            "quantile."
        ]

    def conflicts_of_topologies(self) -> list[Bools] | None:
        """Mark the genes of each significant conflict, if they are trees without branch lengths."""
        if self.inferred is None or self.inferred.has_lengths or self.design.posterior:
            return None
        own = self.on_own_taxa()
        found = _conflicts(own, *own.species.rooted)
        return [np.isin(self.source.ids, ids) for ids in found.genes] if found else []


def for_groups(study: Study) -> Grouping:
    """Choose the root, scale and measured taxa.

    Only non-clock genes are affected. If a group of them has very long terminal branches, the
    ordinary defaults are kept, since they set that group apart. Otherwise ``auto`` means the root
    of the species tree and quantile scaling, on the taxa that best show any significant conflicts.
    """
    if (genes := study.inferred) is None or not genes.screening.undated_genes:
        return Grouping(study.vectors)
    written, screening = study.as_written(), genes.screening
    rough, conflicts, long_branches, changes = None, None, {}, dict[str, object]()
    if screening.asked_scale == "auto":
        rough, conflicts = _scanned(written)
        if genes.has_lengths:
            long_branches = long_branch_genes(written.species.gene_trees, conflicts)
        if long_branches:
            return Grouping(study.vectors, long_branches=long_branches)
        changes["scale"] = "quantile"
    if screening.options.root == "auto" and genes.has_root.mean() <= 0.5:
        changes |= {
            "root": "consensus",
            "root_guide": root_guide(rough or written.species.rooted[0]),
        }
        screening = replace(screening, species_topology=None if rough else written.species.topology)
    return Grouping(screening.with_options(**changes), conflicts=conflicts)


def _scanned(study: Study) -> tuple[Tree | None, Conflicts | None]:
    """Scan for conflicts. Also return the approximate species tree, if no other was needed.

    A large set is first tested against the neighbour-joining tree. An error in that tree can look
    like a conflict, so if any is found, the test is repeated with the full estimate.
    """
    n, m = len(study.trees), len(study.taxa)
    if n * m * m > _LARGE:
        rough, rooting = with_root(study.species.approximate(_ENOUGH_GENES), study.trees)
        if _conflicts(study, rough, rooting) is None:
            used = f"{_ENOUGH_GENES:,} of the {n:,}" if n > _ENOUGH_GENES else "all the"
            note(
                "The genes were scanned for conflicts with an approximate species tree (neighbour "
                f"joining on {used} genes), and none was found."
            )
            return rough, None
    return None, _conflicts(study, *study.species.rooted)


def _conflicts(study: Study, tree: Tree, rooting: str) -> Conflicts | None:
    """Return the significant conflicts, or None if there is none or the genes cannot be tested."""
    if len(study.taxa) < 4:
        return None
    try:
        found = study.conflict_test.against(tree, rooting, _CONFLICT_ALPHA)
    except TropError:  # too few genes
        return None
    return found if found.clades else None


class _Restricted(CompactRows):
    def __init__(self, whole: Rows, taxa: Ints) -> None:
        assert whole.compact is not None
        super().__init__(_on_taxa(whole.compact, taxa))
        self._whole, self._taxa = whole, taxa

    def take(self, rows: Ints) -> Rows:
        return _Restricted(self._whole.take(rows), self._taxa)

    @property
    def before_quantiles(self) -> CompactTrees | None:
        compact = self._whole.before_quantiles
        return None if compact is None else _on_taxa(compact, self._taxa)

    @cached_property
    def design(self) -> Design:
        """The proportion imputed is that among all taxa, which is less noisy than among a few."""
        return replace(super().design, absent=self._whole.design.absent)


def _on_taxa(compact: CompactTrees, taxa: Ints) -> CompactTrees:
    a, b = np.triu_indices(len(taxa), 1)
    return CompactTrees.of(compact.at(np.arange(len(compact)), taxa[a], taxa[b]))
