"""Tests a set of genes against species trees."""

from collections import defaultdict

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import warn
from tropcli.estimators.species.search import resolved
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.methods.conflicts.naming import exact_counts
from tropcli.methods.conflicts.result import Conflicts
from tropcli.methods.conflicts.search import Scans, find_relationships
from tropcli.trees.design import Design
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.topology import Layout, unrooted
from tropcli.trees.tree import Tree


class ConflictTest:
    """Tests the genes of `species`. Tests against the same tree share their costly scan."""

    def __init__(self, species: SpeciesTree, design: Design) -> None:
        self._evidence, self._ids = species.per_gene, species.genes.ids
        self._block = design.linked_run(self._evidence)
        self._scans: dict[object, Scans] = defaultdict(dict)

    def warn_of_linkage(self) -> None:
        if self._block > 1:
            warn(
                "neighbouring trees are more alike than distant ones, as linked windows are. So "
                f"the tests counted each {self._block:,} trees as one independent gene"
            )

    def against(self, tree: Tree, rooting: str, alpha: float) -> Conflicts:
        evidence, ids, scans = self._evidence, self._ids, self._scans[tree.children]
        sides = Subtrees(tree.taxa, resolved(evidence, unrooted(Layout(tree).parents)))
        found = find_relationships(evidence, sides, _basal_groups(tree), self._block, alpha, scans)

        def names(side: int) -> frozenset[str]:
            return frozenset(tree.taxa[taxon] for taxon in sides.taxa(side).tolist())

        return Conflicts(
            tree=Tree(tree.taxa, tree.children, (0.0,) * len(tree.ages)),
            rooting=rooting,
            ids=ids,
            clades=tuple((names(each.clade), names(each.beside)) for _, each in found),
            genes=tuple(tuple(ids[i] for i in np.flatnonzero(each.shown)) for _, each in found),
            p_values=tuple(p for p, _ in found),
            _mirror=tuple(int(each.mirror.sum()) for _, each in found),
            _decisive=tuple(int(each.decisive.sum()) for _, each in found),
            exact_counts=tuple(exact_counts(evidence, sides, each) for _, each in found),
        )


def _basal_groups(tree: Tree) -> Ints:
    """Number the taxa by the child of the root that they descend from."""
    layout, groups = Layout(tree), np.zeros(len(tree.taxa), np.intp)
    for child in tree.children[layout.root]:
        groups[layout.order[layout.start[child] : layout.stop[child]]] = child
    return groups
