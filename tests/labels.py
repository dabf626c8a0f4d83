"""The texts that a figure draws, and where."""

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def label_boxes(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        figure.draw(renderer)
        patch.setattr(Text, "draw", lambda text, _: drawn.append(text))
        figure.set_layout_engine("none")
        figure.draw(renderer)
    return [
        (t.get_text(), t.get_window_extent(renderer))
        for t in drawn
        if t.get_visible() and t.get_text().strip()
    ]
