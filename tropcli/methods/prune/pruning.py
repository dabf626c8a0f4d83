"""Which tips to remove from each gene tree."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from tropcli.arrays import Bools
from tropcli.choices import PRUNE_MAX_SHARE, PRUNE_THRESHOLD
from tropcli.errors import count, listing, note, warn
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.methods.prune.baseline import learn
from tropcli.methods.prune.recurrence import warn_of_recurrences
from tropcli.methods.prune.removal import Removal
from tropcli.prepare.copy_views import CopyViews
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import parallel_map
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.treeset import TreeSet
from tropcli.trees.vectors import clade_name

# Warn if more than this proportion of the genes reach --max-share. Most real sets have a few.
_MANY_AT_LIMIT = 0.05
# Warn if more than this proportion of all tips are removed as long, since they are then unlikely to
# be errors.
_MANY_LONG = 0.03

# A clade to remove: the number of its view, its taxa, its score, and the taxa beside it if it is
# misplaced. A view is a gene tree, or a single-copy tree taken from a family (see `CopyViews`).
Clade = tuple[int, list[int], float, list[int] | None]


@dataclass(frozen=True, eq=False)
class Pruning:
    """The result of `prune`."""

    ids: tuple[str, ...]
    taxa: tuple[str, ...]
    _genes: InferredTrees = field(repr=False)
    _removals: list[Removal] = field(repr=False)
    _n_tips: int = field(repr=False)

    @property
    def removed(self) -> dict[str, tuple[str, ...]]:
        """The taxa that lose a tip, by the id of each tree that loses any."""
        taxa: dict[str, dict[str, None]] = defaultdict(dict)
        for removal in self._removals:
            taxa[self.ids[removal.tree]][self.taxa[removal.taxon]] = None
        return {name: tuple(lost) for name, lost in taxa.items()}

    @property
    def present(self) -> Bools:
        """A matrix of trees by taxa that says which taxa each tree contained before pruning."""
        return self._genes.present

    def newick(self) -> list[str]:
        """Return each tree without its removed tips, keeping its names, lengths and supports."""
        tips = self.tips()
        return [self._genes.newick(tree, tips.get(tree, {})) for tree in range(len(self.ids))]

    def table(self) -> dict[str, Any]:
        """Return the columns of ``trop prune --removed``, with one row for each tip."""
        rows = self._removals
        return {
            "id": [self.ids[row.tree] for row in rows],
            "taxon": [self.taxa[row.taxon] for row in rows],
            "score": np.array([row.score for row in rows]),
            "reason": [row.reason for row in rows],
            "beside": [row.beside and clade_name(self.taxa, np.array(row.beside)) for row in rows],
            "tip": [row.name for row in rows],
        }

    def taxon_report(self) -> dict[str, Any]:
        """Return the columns of ``--taxon-report``, with the most often removed taxon first."""
        present, (removed, long) = self.present.sum(axis=0), np.zeros((2, len(self.taxa)), np.intp)
        for row in self._removals:
            removed[row.taxon] += 1
            long[row.taxon] += row.reason == "long"
        columns = {
            "taxon": np.array(self.taxa, object),
            "removed": removed,
            "long": long,
            "misplaced": removed - long,
            "present": present,
            "removed_share": removed / np.maximum(present, 1),
        }
        order = np.argsort(-removed, kind="stable")
        return {name: column[order] for name, column in columns.items()}

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop prune`` adds to ``--summary``."""
        return {
            "n_removed": len(self._removals),
            "share_removed": len(self._removals) / self._n_tips,
            "n_trees_changed": len({row.tree for row in self._removals}),
        }

    def tips(self) -> dict[int, dict[int, str]]:
        """Return the tips to remove, as {tree's position: {node number: name as written}}."""
        tips: dict[int, dict[int, str]] = defaultdict(dict)
        for row in self._removals:
            tips[row.tree][row.node] = row.name
        return dict(tips)


def find_removals(
    genes: InferredTrees,
    reference: SpeciesTree,
    threshold: float = PRUNE_THRESHOLD,
    max_share: float = PRUNE_MAX_SHARE,
    protect: Sequence[str] = (),
    only: str | None = None,
) -> Pruning:
    """Score the tips of `genes` against the species tree and the genes of the `reference`."""
    protected = np.isin(genes.taxa, protect).view(np.uint8)
    baseline, views = learn(reference), genes.copy_views()

    def search(part: TreeSet) -> tuple[list[Clade], Bools]:
        limits = (max_share * part.present.sum(axis=1) + 1e-9).astype(np.intp)
        return baseline.judge(part).search(baseline, threshold, limits, protected, only)

    found, blocked = zip(*parallel_map(search, views.trees.parts(), "Judging tips"))
    firsts = np.cumsum([0, *map(len, blocked)]).tolist()
    clades = [(first + i, *rest) for part, first in zip(found, firsts) for i, *rest in part]
    clades = _with_final_neighbours(clades)
    at_limit = set(views.genes[np.concatenate(blocked)].tolist())
    sizes = _tip_counts(views, len(genes))
    removals, lost = [], Counter[int]()
    for removal in sorted(_tips_of(clades, views, genes), key=lambda each: each.tree):
        lost[removal.tree] += 1
        if lost[removal.tree] <= min(
            max_share * sizes[removal.tree] + 1e-9, sizes[removal.tree] - 3
        ):
            removals.append(removal)
        else:  # each view of a family kept to the limit, but together they did not
            at_limit.add(removal.tree)
    _report_limit([genes.ids[row] for row in sorted(at_limit)], len(genes), max_share)
    if (long := sum(each.reason == "long" for each in removals) / sum(sizes)) > _MANY_LONG:
        warn(
            f"{long:.1%} of all tips were removed as long. In small or shallow trees, many such "
            "tips come from deep coalescence or few substitutions, and are not errors. To keep "
            "them, raise --threshold or give --only misplaced"
        )
    if any(removal.beside for removal in removals):
        warn_of_recurrences(removals, views.trees, Subtrees(genes.taxa, baseline.topology))
    return Pruning(genes.ids, genes.taxa, genes, removals, sum(sizes))


def _with_final_neighbours(clades: list[Clade]) -> list[Clade]:
    """Describe each misplaced clade's position by neighbours that were not misplaced themselves.

    Neighbours that were later removed as misplaced are left out. If that leaves none, the clade
    takes the neighbours of the first of them.
    """
    result: list[Clade] = []
    for _, same_view in groupby(reversed(clades), key=lambda clade: clade[0]):
        later: dict[int, list[int]] = {}
        for view, taxa, score, beside in same_view:
            if beside:
                beside = [taxon for taxon in beside if taxon not in later] or later[beside[0]]
                later |= dict.fromkeys(taxa, beside)
            result.append((view, taxa, score, beside))
    return result[::-1]


def _tip_counts(views: CopyViews, n: int) -> list[int]:
    """Count the tips of each gene, with all its copies."""
    trees = views.trees
    counts = np.add.reduceat(trees.tips >= 0, trees.offsets[:-1], dtype=np.intp)
    counts[list(views.judged)] = [len(tips) for tips in views.judged.values()]
    return list(np.bincount(views.genes, counts, n).astype(int).tolist())


def _tips_of(clades: list[Clade], views: CopyViews, genes: InferredTrees) -> Iterator[Removal]:
    """Find the tips of the removed clades. A copy is removed only from the view made for it."""
    tips_of = lru_cache(1)(genes.tips)
    for view, taxa, score, beside in clades:
        row = int(views.genes[view])
        tips = tips_of(row)
        nodes = views.judged.get(view) or {taxon: node for node, (taxon, _) in tips.items()}
        for node in (nodes[taxon] for taxon in taxa if taxon in nodes):
            yield Removal(row, node, *tips[node], score, beside)


def _report_limit(ids: list[str], n: int, max_share: float) -> None:
    """Name the trees that still have errors. Warn if they are many, or the limit was lowered."""
    text = (
        f"{count(len(ids), 'tree')} reached --max-share with more tips to remove, so the whole "
        f"gene may be wrong: {listing(ids, 10)}"
    )
    if len(ids) > _MANY_AT_LIMIT * n or (ids and max_share < PRUNE_MAX_SHARE):
        warn(text)
    elif ids:
        note(f"{text}.")
