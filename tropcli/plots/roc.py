"""ROC curves."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tropcli.arrays import Bools, Floats
from tropcli.plots.labels import labels_for
from tropcli.plots.style import GREY, styled
from tropcli.stats.roc import auc, roc_curve

Curves = Mapping[str, tuple[Floats, Bools]]
"""For each name, the scores and which of them are positives."""


@styled
def roc_figure(curves: Curves, title: str) -> Figure:
    """Draw a figure with one ROC curve for each name."""
    figure = Figure(figsize=(4.8, 4.8))
    draw_roc(figure.subplots(), curves, title)
    return figure


def draw_roc(axes: Axes, curves: Curves, title: str) -> None:
    """Draw the curves, with their areas in the legend."""
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle=":")
    short = labels_for(curves, 24)
    for name, (scores, positive) in curves.items():
        if positive.any() and not positive.all():
            label = f" {short[name]}: AUC {auc(scores, positive):.3f}"
            axes.plot(*roc_curve(scores, positive), label=label)
    axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal", title=title)
    if len(axes.lines) > 1:
        axes.legend(loc="lower right")
