"""`plot`: the figure of any result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import tropcli
from tropcli.choices import PLOT_STYLES
from tropcli.errors import TropError, count


def plot(result: object, *, labels: Sequence[Any] | None = None, style: str = "auto") -> Figure:
    """Draw a result, as the ``--plot`` option of its command does.

    Args:
        result: The result of an analysis such as `consensus`, `pca` or `sample`.
        labels: One value per tree, as in the command's ``--labels``. For `Components`, these are
            classes that colour the points. For a `Prediction`, they are the true classes. For
            `Outliers`, they say whether each tree is a known outlier.
        style: How to draw the tree of a `Consensus` or a `Center`: as a ``phylogram``, with its
            branch lengths, or as a ``cladogram``. ``auto`` chooses a cladogram if more than a tenth
            of the internal branches would be too short to see, but always draws the ages of a dated
            posterior and of a `Center`.

    Returns:
        A matplotlib `Figure`. Save it with its ``savefig`` method.

    Example:
        >>> figure = tropcli.plot(tropcli.consensus("sample_data/genes.nwk"))
        >>> figure.savefig("consensus.pdf")
    """
    if style not in PLOT_STYLES:
        raise TropError(f"style must be one of {', '.join(PLOT_STYLES)}, not {style!r}")
    is_tree = isinstance(result, tropcli.Consensus | tropcli.Center) and result.tree is not None
    if style != "auto" and not is_tree:
        raise TropError(
            f"the figure of this {type(result).__name__} is not a tree, so it has no style. "
            "Leave out style"
        )
    # Each figure's module is imported only when it is drawn, to keep commands quick to start.
    match result:
        case tropcli.Outliers():
            from tropcli.plots.outliers import outliers_figure

            known = _one_per_tree(labels, len(result.ids))
            return outliers_figure(result, None if known is None else np.array(known, bool))
        case tropcli.Components():
            from tropcli.plots.pca import pca_figure

            classes = _one_per_tree(labels, len(result.scores))
            return pca_figure(result, None if classes is None else list(map(str, classes)))
        case tropcli.Prediction():
            if (classes := _one_per_tree(labels, len(result.ids))) is None:
                raise TropError("a prediction's figure is a ROC curve, so give its true labels")
            return _roc(result, classes, "Against the labels")
    if labels is not None:
        raise TropError(
            f"the figure of a {type(result).__name__} does not use labels. Leave them out"
        )
    return _unlabelled(result, style)


def _unlabelled(result: object, style: str) -> Figure:
    match result:
        case tropcli.Consensus():
            from tropcli.plots.center import consensus_figure

            return consensus_figure(result, style)
        case tropcli.Center():
            from tropcli.plots.center import center_figure

            return center_figure(result, style)
        case tropcli.Conflicts():
            from tropcli.plots.conflicts import conflicts_figure

            return conflicts_figure(result)
        case tropcli.Pruning():
            from tropcli.plots.prune import prune_figure

            return prune_figure(result)
        case tropcli.Comparison():
            from tropcli.plots.compare import compare_figure

            return compare_figure(result)
        case tropcli.Clustering():
            from tropcli.plots.cluster import cluster_figure

            return cluster_figure(result)
        case tropcli.Training():
            title = f"{result.folds}-fold cross-validation"
            return _roc(result.validation, result.table()["class"], title)
    return _geometric(result)


def _geometric(result: object) -> Figure:
    from tropcli.plots import region, space

    match result:
        case tropcli.Sample():
            return space.sample_figure(result)
        case tropcli.Volume(space="trees") if result.data is not None:
            return region.region_figure(result, result.data)
        case tropcli.Volume() if result.data is not None:
            return space.ball_figure(result.ball, result.data.values, min_plus=False)
        case tropcli.Ball():
            return space.ball_figure(result, *(result.given or (None, False)))
        case tropcli.Projection() if result.given is not None:
            points, vertices, min_plus = result.given
            return space.projection_figure(vertices, points, result.points, min_plus)
        case tropcli.Sides() if result.given is not None:
            points, normal, min_plus = result.given
            return space.hyperplane_figure(normal, points, min_plus)
    raise TropError(f"a {type(result).__name__} has no figure. Give the result of an analysis")


def _roc(prediction: "tropcli.Prediction", classes: Sequence[Any], title: str) -> Figure:
    from tropcli.methods.classify.classifier import curves
    from tropcli.plots.roc import roc_figure

    return roc_figure(curves(prediction, classes), title)


def _one_per_tree(labels: Sequence[Any] | None, n: int) -> Sequence[Any] | None:
    if labels is not None and len(labels) != n:
        raise TropError(f"there are {count(len(labels), 'label')} for {count(n, 'tree')}")
    return labels
