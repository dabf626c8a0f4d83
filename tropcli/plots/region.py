"""Random trees, and the prediction region, among the trees of the input."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tropcli.arrays import Floats
from tropcli.methods.distance.flat_map import flat_map
from tropcli.methods.sampling.volume import Volume, region_view
from tropcli.plots.map import MAP_AXES, map_figure, mark_centers, marker_size
from tropcli.plots.style import BLUE, INK, MOST_VECTOR_MARKS, ORANGE, styled
from tropcli.trees.metric import Points, points_of
from tropcli.trees.vectors import Vectors

_BINS = 40


@styled
def draws_figure(data: Vectors, draws: Points, title: str, center: Floats | None) -> Figure:
    """Draw a sample of trees on the map of the trees that span its hull."""
    figure = Figure(figsize=(6.4, 5.6))
    _draw_among(figure.subplots(), data, draws, center)
    figure.suptitle(title)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def region_figure(result: Volume, data: Vectors) -> Figure:
    """Draw trees from the region on the map of the input, and the distances that set its margin."""
    view = region_view(result)
    if view is None:
        return map_figure(data, "The input trees, which give no volume to draw", None)
    if view.distances is None or result.margin is None:
        return draws_figure(data, view.draws, "The hull among the input trees", None)
    figure = Figure(figsize=(10.5, 5))
    left, right = figure.subplots(ncols=2)
    _draw_among(left, data, view.draws, None)
    left.set_title("Where most of the region's volume lies")
    right.hist(view.distances, _BINS, color=BLUE)
    right.set(xlabel="Distance to the hull of the other trees", ylabel="Trees")
    right.set_title("How far a left-out tree falls from the hull")
    label = f"margin for a coverage of {result.coverage:g}"
    right.axvline(result.margin, color=INK, linestyle="--", label=label)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw_among(axes: Axes, data: Vectors, draws: Points, center: Floats | None) -> None:
    """Map the data, and place the draws on that map without letting them influence it."""
    spots, drawn = flat_map(points_of(data), draws)
    for places, color, label in ((spots, BLUE, "input trees"), (drawn, ORANGE, "random draws")):
        x, y = places.T
        marks = axes.scatter(x, y, s=marker_size(len(places)), color=color, linewidths=0)
        marks.set(label=label, alpha=0.6, rasterized=len(places) > MOST_VECTOR_MARKS)
    if center is not None:
        mark_centers(axes, flat_map(points_of(data), center[None])[1])
    axes.set(**MAP_AXES)
    axes.set_aspect("equal", adjustable="datalim")
