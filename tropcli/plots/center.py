"""The centre of a data set: as a tree, or among its points."""

from matplotlib.figure import Figure

from tropcli.errors import count
from tropcli.methods.center.fermat_weber import Center
from tropcli.plots.tree import tree_figure
from tropcli.trees.vectors import Vectors


def center_figure(data: Vectors, center: Center) -> Figure:
    """The centre tree with its support; for plain points, a map of them with the centre marked."""
    if center.tree is not None:
        title = f"Centre of {count(len(data), 'tree')}"
        return tree_figure(center.tree, title, support=center.support)
    from tropcli.plots.map import map_figure

    return map_figure(data, f"Centre of {count(len(data), 'point')}", centers=center.point[None])
