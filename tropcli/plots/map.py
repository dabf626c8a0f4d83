"""Scatter plots of points or trees in two dimensions, coloured by group."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tropcli.arrays import Bools, Floats
from tropcli.methods.distance.flat_map import flat_map
from tropcli.plots.labels import labels_for
from tropcli.plots.style import BLUE, GREY, INK, MARKERS, MOST_VECTOR_MARKS, PALETTE, styled
from tropcli.trees.metric import points_of
from tropcli.trees.vectors import Vectors, rows_of

MAP_AXES = {"xlabel": "First axis of the tropical distances", "ylabel": "Second axis"}
# Points coincide if they agree to this proportion of the map's width.
_COINCIDING = 1e-6
# The area, in square points, of the mark that stands for the most points.
_LARGEST_MARK = 200
# A mark in the legend has at least this area, so that its colour can be seen.
_LEGEND_MARK = 16
# This many groups get a colour and a shape of their own. More could not be told apart.
_MOST_GROUPS = 14


@styled
def map_figure(data: Vectors, title: str, centers: Floats | None) -> Figure:
    """Draw a figure that has only the map of `draw_map`."""
    figure = Figure(figsize=(7, 5.2))
    axes = figure.subplots()
    draw_map(axes, data, None, centers)
    axes.set_title(title)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right upper")
    return figure


def draw_map(
    axes: Axes,
    data: Vectors,
    groups: Sequence[str] | None,
    centers: Floats | None = None,
    in_order: bool = False,
) -> None:
    """Draw the data by classical multidimensional scaling of their tropical distances.

    Numeric vectors with three coordinates are drawn as they are. `groups` and `in_order` are as in
    `scatter_groups`, and `centers` are marked by stars.
    """
    centers = np.empty((0, rows_of(data).shape[1])) if centers is None else centers
    if not data.taxa and data.values.shape[1] == 3:
        spots, marks = (points[:, 1:] - points[:, :1] for points in (data.values, centers))
        axes.set(xlabel=axis_name(1), ylabel=axis_name(2))
    else:
        spots, marks = flat_map(points_of(data), centers)
        axes.set(**MAP_AXES)
    scatter_groups(axes, spots, groups, in_order=in_order)
    if len(marks):
        mark_centers(axes, marks)
    axes.set_aspect("equal", adjustable="datalim")


def mark_centers(axes: Axes, spots: Floats) -> None:
    x, y = spots.T
    stars = axes.scatter(x, y, s=130, marker="*", color=INK, edgecolors="white", linewidths=0.6)
    stars.set(label="centre" if len(spots) == 1 else "centres", zorder=4)


def scatter_groups(
    axes: Axes, spots: Floats, groups: Sequence[str] | None, in_order: bool = False
) -> None:
    """Plot the points, with a colour, a shape and a legend entry for each of the main groups.

    The main groups are the largest, or with `in_order` the first. All others are grey. Points of
    one group that coincide are drawn as one mark, whose area shows how many they are.
    """
    size, unit = marker_size(len(spots)), np.ptp(spots, axis=0).max() * _COINCIDING or 1
    layers = []
    for members, look in _group_styles(len(spots), groups, in_order):
        cells = np.round(spots[members] / unit)
        _, first, counts = np.unique(cells, axis=0, return_index=True, return_counts=True)
        layers.append((spots[members][first], counts, look | {"linewidths": 0, "alpha": 0.8}))
    most = max(int(counts.max()) for _, counts, _ in layers)
    step = min(size, (_LARGEST_MARK - size) / max(most - 1, 1))
    for places, counts, look in layers:
        # Marks of one size share one outline in a vector file. The largest go underneath.
        for n in np.unique(counts)[::-1]:
            x, y = places[counts == n].T
            marks = axes.scatter(x, y, s=size + step * (n - 1), **look)
            marks.set(label="_unlisted", rasterized=len(spots) > MOST_VECTOR_MARKS)
        axes.scatter([], [], s=max(size, _LEGEND_MARK), **look)  # this is only for the legend
    for n in sorted({1, round(most**0.5), most}) if most > 1 else ():
        label, area = f" {n:,} at this position", size + step * (n - 1)
        axes.scatter([], [], s=area, facecolors="none", edgecolors=GREY, label=label)


def _group_styles(
    n: int, groups: Sequence[str] | None, in_order: bool
) -> Iterator[tuple[Bools, dict[str, Any]]]:
    """Yield which of the `n` points are in each group, and the arguments that draw them."""
    left = np.ones(n, bool)
    if groups is None:
        yield left, {"color": BLUE}
        return
    names, counts = np.array(groups, object), Counter(groups)
    short = labels_for(counts, 32)
    by_size = sorted(counts, key=lambda name: (-counts[name], len(name), name))
    for rank, name in enumerate((list(counts) if in_order else by_size)[:_MOST_GROUPS]):
        cycle, colour = divmod(rank, len(PALETTE))
        label = f" {short[name]} ({counts[name]:,})"  # matplotlib hides labels that start with _
        marker = MARKERS[(colour + cycle) % len(MARKERS)]
        look = {"color": PALETTE[colour], "marker": marker, "label": label, "zorder": 3}
        yield names == name, look
        left &= names != name
    if left.any():
        yield left, {"color": GREY, "label": f" others ({left.sum():,})", "zorder": 2}


def marker_size(n: int) -> float:
    """Return the area of a mark, which is smaller the more points there are."""
    return float(np.clip(400 / np.sqrt(max(n, 1)), 3, 28))


def axis_name(coordinate: int) -> str:
    """Name the axis that shows a coordinate minus the first one."""
    return f"x{chr(0x2081 + coordinate)} \N{MINUS SIGN} x\N{SUBSCRIPT ONE}"
