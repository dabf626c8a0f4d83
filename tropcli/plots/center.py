"""The centre of a data set and its consensus: as a tree, or among its points."""

from matplotlib.figure import Figure

from tropcli.errors import count
from tropcli.methods.center.fermat_weber import Center
from tropcli.methods.consensus.summary_tree import Consensus
from tropcli.plots.tree import tree_figure
from tropcli.trees.vectors import Vectors


def center_figure(data: Vectors, center: Center) -> Figure:
    """The centre tree with its concordance; for plain points, a map with the centre marked."""
    if center._counts is not None:
        title = f"Tropical centre of {count(len(data), 'tree')}"
        counts = center._counts
        return tree_figure(counts.tree, title, shares=counts.shares, support=center.support)
    from tropcli.plots.map import map_figure

    return map_figure(data, f"Centre of {count(len(data), 'point')}", centers=center.point[None])


def consensus_figure(result: Consensus, n: int) -> Figure:
    """The consensus of `n` trees, and how they divide at each branch."""
    return tree_figure(
        result.tree,
        f"Consensus of {count(n, 'tree')}",
        shares=result._counts.shares,
        support=result.support,
        dated=result.dated,
    )
