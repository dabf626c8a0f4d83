"""The figure of `cluster`: the clusters on a map, and in the order of the input."""

from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tropcli.errors import count
from tropcli.methods.cluster.clustering import Clustering, cluster_traits
from tropcli.plots.differences import clade_label
from tropcli.plots.labels import labels_for
from tropcli.plots.map import draw_map
from tropcli.plots.style import GREY, MOST_VECTOR_MARKS, PALETTE, styled
from tropcli.trees.vectors import rows_of

# At most this many inputs are named, and clusters described. More would crowd the figure.
_MOST_NAMED_SOURCES, _MOST_DESCRIBED = 6, 8
_INCHES_PER_LINE = 0.16
_CAPTION_WIDTH = 110  # characters


@styled
def cluster_figure(result: Clustering) -> Figure:
    """Draw the clusters. If there were several inputs, add a second map coloured by input."""
    data = result.data
    assert data is not None
    sources = rows_of(data).design.sources
    lines = _differences(result)
    caption = _INCHES_PER_LINE * len(lines)
    figure = Figure(figsize=(7.5 if sources is None else 11, 6.2 + caption))
    if lines:
        figure.supxlabel("\n".join(lines), x=0.02, ha="left", fontsize=8, linespacing=1.4)
    top: list[Any] = ["clusters"] if sources is None else ["clusters", "sources"]
    panels = figure.subplot_mosaic([top, ["order"] * len(top)], height_ratios=[4, 1])
    groups = [f"cluster {label}" for label in result.labels.tolist()]
    points, centers = result.measured or (data, result.centers)
    draw_map(panels["clusters"], points, groups, centers.values)
    title = count(result.k, "cluster")
    if result.has_groups and result.doubt:
        title += ", some of which may be arbitrary"
    elif result.doubt:
        outcome = "one cluster" if result.k == 1 else f"these {title} may be arbitrary"
        title = f"No clear structure: {outcome}"
    if result.measured:
        title += f" (measured on {len(points.taxa):,} of {len(data.taxa):,} taxa)"
    panels["clusters"].set_title(title)
    strip, n = panels["order"], len(data)
    for label in range(1, result.k + 1):
        positions = np.flatnonzero(result.labels == label) + 1
        strip.scatter(
            positions,
            np.full(len(positions), label),
            40,
            PALETTE[(label - 1) % len(PALETTE)],
            marker="|",
            linewidths=0.7,
            rasterized=n > MOST_VECTOR_MARKS,
        )
    strip.set(xlabel="Position in the input", ylabel="Cluster", ylim=(result.k + 0.6, 0.4))
    strip.locator_params(integer=True, min_n_ticks=1)
    if result.k <= _MOST_DESCRIBED:
        strip.set_yticks(range(1, result.k + 1))
    if sources is not None:
        draw_map(panels["sources"], data, sources.tolist(), in_order=True)
        panels["sources"].set_title("By input")
        starts = np.flatnonzero(np.append(True, sources[1:] != sources[:-1]))
        strip.vlines(starts[1:] + 0.5, 0.4, result.k + 0.6, GREY, linewidths=0.8)
        short = labels_for(sources[starts], 26)
        for start in starts.tolist() if len(starts) <= _MOST_NAMED_SOURCES else ():
            strip.text(start + 1, 0.4, short[sources[start]], fontsize=7, va="bottom")
    for name in top:
        panels[name].legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.8)
    return figure


def _differences(result: Clustering) -> list[str]:
    """Write the caption, which names clades only if the clusters are clearly separated."""
    if not result.has_groups or not result.centers.taxa:
        return []
    lines = ["Frequencies of clades inside each cluster, against the other trees"]
    clades = [row.taxa for row in result.differing_clades]
    for label in range(2 if result.k == 2 else 1, min(result.k, _MOST_DESCRIBED) + 1):
        if any(label in pair for pair in result.doubtful_pairs):
            lines.append(f"Cluster {label}: not clearly apart from every other cluster")
            continue
        lines += [
            f"Cluster {label}: {row.first:.0%} against {row.second:.0%}, "
            + clade_label(row.taxa, result.centers.taxa, clades)
            for row in result.differing_clades
            if row.group == label
        ][: 3 if result.k == 2 else 2] or [f"Cluster {label}: {_other_difference(result, label)}"]
    return [part for line in lines for part in wrap(line, _CAPTION_WIDTH)]


def _other_difference(result: Clustering, label: int) -> str:
    """Say what distinguishes a cluster in which no clade differs in frequency."""
    traits, opening = cluster_traits(result, label), "no clade differs clearly"
    if traits.long_taxa:
        return f"{opening}, but {traits.long_proportions[0]:.0%} have one very long terminal branch"
    if traits.taxon:
        what = "position" if traits.taxon.measure == "position" else "terminal branch"
        name = labels_for(result.centers.taxa, 48)[traits.taxon.taxon]
        return f"{opening}, but the {what} of {name} does"
    return f"{opening}, but node ages do" if traits.age else opening
