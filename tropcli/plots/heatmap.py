"""A distance matrix as a heat map."""

import numpy as np
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from tropcli.arrays import Ints
from tropcli.plots.labels import short_names
from tropcli.plots.style import styled
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.metric import distance_matrix, points_of
from tropcli.trees.vectors import Vectors

# A side of the matrix has at most the first number of trees, and names them up to the second.
_MOST_SHOWN, _MOST_NAMED = 1000, 50
# The colours end at this quantile, or a few extreme genes would hide the rest.
_TOP_QUANTILE = 0.995


@styled
def heatmap_figure(data: Vectors, others: Vectors) -> Figure:
    """Draw the distances between two sets, ordered so that similar trees are adjacent."""
    rows, columns = _ordered(data), _ordered(others)
    figure = Figure(figsize=(7.2, 6.2))
    axes = figure.subplots()
    matrix = distance_matrix(points_of(data)[rows], points_of(others)[columns])
    top = float(np.quantile(matrix, _TOP_QUANTILE)) or matrix.max() or 1
    image = axes.imshow(matrix, aspect="auto", interpolation="nearest", vmin=0, vmax=top)
    clipped = "max" if matrix.max() > top else "neither"
    figure.colorbar(image, label="Tropical distance", shrink=0.6, extend=clipped)
    for axis, vectors, order in (axes.yaxis, data, rows), (axes.xaxis, others, columns):
        noun = "trees" if vectors.taxa else "points"
        if len(order) <= _MOST_NAMED:
            axis.set_ticks(
                range(len(order)), short_names([vectors.ids[i] for i in order], 24), fontsize=7
            )
        else:
            shown = f"{len(order):,} of " if len(order) < len(vectors) else ""
            axis.set_ticks([])
            axis.set_label_text(f"{shown}{len(vectors):,} {noun}, ordered by average linkage")
    axes.tick_params(axis="x", rotation=90)
    axes.spines[:].set_visible(False)
    return figure


def _ordered(data: Vectors) -> Ints:
    """Return the rows of a systematic sample, in the leaf order of its average-linkage tree."""
    rows = systematic_sample(len(data), _MOST_SHOWN)
    if len(rows) < 3:
        return rows
    return rows[leaves_list(linkage(squareform(distance_matrix(points_of(data)[rows])), "average"))]
