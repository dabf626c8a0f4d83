"""Pies of how the trees divide over a branch."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tropcli.arrays import Floats
from tropcli.plots.style import BLUE, FAINT, VERMILLION, YELLOW

_SLICES = {
    "this branch": BLUE,
    "commoner rival": VERMILLION,
    "rarer rival": YELLOW,
    "other topologies": FAINT,
}
# More corners make a slice rounder, and a vector file larger.
_CORNERS = 32


def draw_pies(axes: Axes, centres: Floats, shares: Floats, radii: tuple[float, float]) -> None:
    """Draw a pie, clockwise from the top, for each row of `shares` whose first is not NaN.

    The `radii` are in the units of the two axes, which both run backwards.
    """
    shown = ~np.isnan(shares[:, 0])
    centres = centres[shown, None]
    turns = np.pad(np.nan_to_num(shares[shown]).cumsum(axis=1), [(0, 0), (1, 1)])
    turns[:, -1] = 1
    for start, end, colour in zip(turns.T, turns.T[1:], _SLICES.values()):
        angles = 2 * np.pi * np.linspace(start, end, _CORNERS, axis=1)
        arcs = centres - np.stack([np.sin(angles), np.cos(angles)], axis=2) * radii
        slices = list(np.concatenate([centres, arcs], axis=1)[end > start])
        axes.add_collection(
            PolyCollection(slices, facecolors=colour, linewidths=0, zorder=3, clip_on=False)
        )


def pie_legend(figure: Figure, corner: tuple[float, float]) -> None:
    """Name the slices in one line, from its lower left corner in the figure."""
    handles = [Patch(color=colour, label=name) for name, colour in _SLICES.items()]
    figure.legend(handles=handles, loc=corner, ncols=4, fontsize=7, handlelength=1, borderpad=0)
