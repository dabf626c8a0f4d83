"""Labels for the clades that differ between groups of trees, and small trees that show them."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tropcli.estimators.differences import Difference
from tropcli.plots.labels import labels_for
from tropcli.trees.compact import CompactTrees
from tropcli.trees.tree import Tree, tree_of
from tropcli.trees.vectors import Vectors, unlogged_compact

# A tree with more tips than `_MOST_TIPS` is reduced to `_TIPS`, of which `_NAMED_TIPS` may come
# from the clades that differ. The rest show where those clades are.
_MOST_TIPS, _TIPS, _NAMED_TIPS = 14, 12, 9


def clade_label(
    clade: Sequence[str], taxa: Sequence[str], others: Iterable[Sequence[str]] = ()
) -> str:
    """Name a clade by a few of its taxa, or by those it lacks if they are fewer.

    The label differs from those of the `others`, which are the clades in the same figure.
    """
    names = _smaller_side(clade, taxa)
    sides = [_smaller_side(other, taxa) for other in others]
    shown = names if len(names) <= 3 else distinguishing_names(names, sides, 2)
    rest = [f"{len(names) - len(shown):,} more"] if len(shown) < len(names) else []
    short = labels_for([*taxa, *shown], 48)
    label = " + ".join([*(short[name] for name in shown), *rest])
    return label if len(names) == len(clade) else f"all but {label}"


def distinguishing_names(
    clade: Collection[str], others: Iterable[Collection[str]], least: int
) -> list[str]:
    """Choose a clade's first names, and enough more to tell it from other clades of its size."""
    names = sorted(clade)
    shown = names[:least]
    for other in sorted(sorted(each) for each in others if len(each) == len(names)):
        if other != names and set(shown) <= set(other):
            shown.append(min(set(names) - set(other)))
    return names if len(shown) >= len(names) - 1 else sorted(shown)


def _smaller_side(clade: Sequence[str], taxa: Sequence[str]) -> Sequence[str]:
    """Return the taxa outside a clade that has most of them, and otherwise the clade itself."""
    return sorted(set(taxa) - set(clade)) if 2 * len(clade) > len(taxa) else clade


def reduced_trees(vertices: Vectors, differences: Sequence[Difference]) -> list[Tree]:
    """Restrict the trees to the same dozen taxa: those of the differing clades, and landmarks.

    Landmarks are taxa from elsewhere in the tree, which show where those clades are placed.
    """
    m = len(vertices.taxa)
    if m <= _MOST_TIPS:
        return list(vertices.trees())
    compact, rows = unlogged_compact(vertices), np.arange(len(vertices))
    number = {name: i for i, name in enumerate(vertices.taxa)}
    groups = [row.group for row in differences]
    ranks_in_group = [groups[:i].count(group) for i, group in enumerate(groups)]
    chosen: list[int] = []
    for i in np.argsort(ranks_in_group, kind="stable"):
        measured = [name for name in differences[i].taxa if name in number]
        named = _smaller_side(measured, vertices.taxa)[:3]
        new = [number[name] for name in named if number[name] not in chosen]
        if len(chosen) + len(new) <= _NAMED_TIPS:
            chosen += new
    chosen = chosen or [int(compact.order[0, 0])]
    while len(chosen) < _TIPS:
        # A good landmark is far from the chosen taxa, by distances that vary among the trees.
        others = np.setdiff1d(np.arange(m), chosen)
        heights = np.array([compact.at(rows, np.full(len(others), i), others) for i in chosen])
        variation = np.ptp(heights, axis=1).mean(axis=0)
        chosen.append(int(others[np.argmax(variation * heights.mean(axis=1).min(axis=0))]))
    kept = np.sort(chosen)
    a, b = np.triu_indices(len(kept), 1)
    small = CompactTrees.of(compact.at(rows, kept[a], kept[b]))
    names = tuple(vertices.taxa[taxon] for taxon in kept)
    return [tree_of(order, gaps, names) for order, gaps in zip(small.order, small.gaps)]
