"""A tree, alone with its support or as a panel of another figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tropcli.plots.style import BLUE, GREY, INK, VERMILLION, shorten, styled
from tropcli.trees.tree import Tree

_INCHES_A_TIP = 0.16
# Beyond this many tips a figure grows no taller, and its tips go unnamed.
MOST_NAMED_TIPS = 500
_WELL_SUPPORTED = 0.7


@styled
def tree_figure(tree: Tree, support: Sequence[float] | None, title: str) -> Figure:
    """The tree on a time axis, with bootstrap percentages at its clades."""
    m = len(tree.taxa)
    figure = Figure(figsize=(7, 1.4 + _INCHES_A_TIP * np.clip(m, 10, MOST_NAMED_TIPS)))
    axes = figure.subplots()
    rows = draw_tree(axes, tree, 8 if m <= MOST_NAMED_TIPS else 0)
    axes.set_title(title)
    axes.set_xlabel("Height above the tips")
    if support is not None and m <= MOST_NAMED_TIPS:
        for node, share in enumerate(support[:-1], m):
            axes.annotate(
                f"{100 * share:.0f}",
                (tree.ages[node], rows[node]),
                xytext=(1.5, 0),
                textcoords="offset points",
                va="center",
                fontsize=6,
                color=BLUE if share >= _WELL_SUPPORTED else VERMILLION,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.1},
                in_layout=False,
            )
        axes.set_title("bootstrap support in %", loc="right", fontsize=8, color=GREY)
    return figure


def draw_tree(axes: Axes, tree: Tree, font_size: float) -> list[float]:
    """Draw the root at the left, and name the tips unless the size is 0. Return each node's row."""
    m = len(tree.taxa)
    rows = _rows(tree)
    segments = []
    for node in range(m, len(tree.ages)):
        age, children = tree.ages[node], tree.children[node]
        segments += [[(age, rows[child]), (tree.ages[child], rows[child])] for child in children]
        segments.append([(age, rows[child]) for child in children])
    axes.add_collection(LineCollection(segments, colors=INK, linewidths=0.9, capstyle="round"))
    axes.set(xlim=(1.02 * tree.ages[-1] or 1, 0), ylim=(m - 0.4, -0.6))
    axes.spines["left"].set_visible(False)
    axes.yaxis.tick_right()
    names = [shorten(name) for name in tree.taxa] if font_size else []
    axes.set_yticks(rows[: len(names)], names, fontsize=font_size or 1)
    axes.tick_params(axis="y", length=0, pad=2)
    return rows


def _rows(tree: Tree) -> list[float]:
    """Tips in rows, smaller clades first.

    An inner node lies between the tips of its first two children. No other node has that
    half row, so labels never collide.
    """
    sizes = [1] * len(tree.ages)
    for node, children in enumerate(tree.children):
        sizes[node] = sum(sizes[child] for child in children) or 1
    rows = [0.0] * len(sizes)
    for node in reversed(range(len(tree.taxa), len(sizes))):
        start, by_size = rows[node], sorted(tree.children[node], key=sizes.__getitem__)
        rows[node] += sizes[by_size[0]] - 0.5
        for child in by_size:
            rows[child] = start
            start += sizes[child]
    return rows
