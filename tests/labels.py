"""The texts that a figure draws, and where."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def labels_of(figure):
    """Each text, and a row with its box: left, bottom, right and top."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, _: drawn.append(text))
        figure.draw(renderer)
    shown = [text for text in drawn if text.get_visible() and text.get_text().strip()]
    boxes = [text.get_window_extent(renderer).extents for text in shown]
    return [text.get_text() for text in shown], np.array(boxes)


def overlapping(texts, boxes, slack=0):
    """The pairs of texts whose boxes overlap, once each is smaller by `slack` pixels all round."""
    starts_before_end = (boxes[:, None, :2] + slack < boxes[:, 2:] - slack).all(axis=2)
    pairs = np.argwhere(np.triu(starts_before_end & starts_before_end.T, 1))
    return [(texts[a], texts[b]) for a, b in pairs]


def cut_off(texts, boxes, figure, slack=0):
    """The texts that reach beyond the figure."""
    beyond = np.hstack([-boxes[:, :2], boxes[:, 2:] - figure.bbox.max]).max(axis=1)
    return [text for text, pixels in zip(texts, beyond) if pixels > slack]
