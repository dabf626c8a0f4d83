"""Axes for tropical figures. A point x is drawn at (x2 - x1, x3 - x1, ...)."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from tropcli.arrays import Floats
from tropcli.errors import TropError
from tropcli.geometry.algebra import normalize, sign
from tropcli.geometry.faces import edges, polygons, surface, wings
from tropcli.geometry.polytope import generators
from tropcli.plots.map import axis_name, marker_size
from tropcli.plots.style import BLUE, GREEN, GREY, INK, MOST_VECTOR_MARKS, VERMILLION

_MOST_LABELS, _MOST_VERTICES = 8, {3: 200, 4: 24}


def require_drawable(points: Floats) -> None:
    """Refuse points that are neither in the plane nor in space."""
    if (e := points.shape[-1]) not in _MOST_VERTICES:
        raise TropError(
            f"a drawing needs 3 or 4 coordinates (2 or 3 dimensions), but these have {e:,}. "
            "Leave out --plot, or map them with 'trop pca'"
        )


class Canvas:
    """One pair of axes, in two dimensions or three."""

    def __init__(self, example: Floats) -> None:
        require_drawable(example)
        self.flat = example.shape[-1] == 3
        self.figure = Figure(figsize=(5.6, 5) if self.flat else (6.4, 5.8))
        spatial = (
            {}
            if self.flat
            else {"projection": "3d", "computed_zorder": False, "elev": 20, "azim": -52}
        )
        self.axes: Any = self.figure.add_subplot(**spatial)
        self._seen: list[Floats] = []

    def polytope(self, vertices: Floats, min_plus: bool) -> None:
        corners = vertices[generators(vertices, min_plus=min_plus)]
        if len(corners) > (most := _MOST_VERTICES[vertices.shape[1]]):
            raise TropError(
                f"a drawing can show {most} vertices, not these {len(corners):,}. Give fewer"
            )
        turn = sign(min_plus)
        self.solid(corners, min_plus, BLUE, 0.22)
        if not self.flat:
            self.faces([turn * wing for wing in wings(turn * corners)], GREEN, 0.25, GREEN)
        self.lines([turn * edge for edge in edges(turn * corners)], BLUE, 1.3)
        if len(corners) < len(vertices):
            self.dots(vertices, GREY, 10)
        self.dots(corners, INK, named=True)

    def solid(self, vertices: Floats, min_plus: bool, color: str, alpha: float) -> None:
        turn = sign(min_plus)
        faces = polygons(turn * vertices) if self.flat else surface(turn * vertices)
        self.faces([turn * face for face in faces], color, alpha, color)

    def faces(self, faces: list[Floats], color: str, alpha: float, edge: str) -> None:
        if faces:
            kind = PolyCollection if self.flat else Poly3DCollection
            style: dict[str, Any] = {
                "facecolors": to_rgba(color, alpha),
                "edgecolors": to_rgba(edge, 0.7),
                "linewidths": 0.6,
            }
            self._add(kind([self._place(face) for face in faces], **style))

    def lines(self, lines: list[Floats], color: str, width: float, **style: Any) -> None:
        if lines:
            kind = LineCollection if self.flat else Line3DCollection
            self._add(
                kind(
                    [self._place(line) for line in lines],
                    colors=color,
                    linewidths=width,
                    zorder=2,
                    **style,
                )
            )

    def cloud(self, points: Floats) -> None:
        self.dots(
            points,
            VERMILLION,
            marker_size(len(points)) / 2,
            alpha=0.6,
            zorder=3,
            rasterized=len(points) > MOST_VECTOR_MARKS,
        )

    def dots(
        self, points: Floats, color: str, size: float = 26, named: bool = False, **style: Any
    ) -> None:
        shading = {} if self.flat else {"depthshade": False}
        self.axes.scatter(
            *self._place(points).T,
            s=size,
            color=color,
            linewidths=0,
            **{"zorder": 5} | shading | style,
        )
        if named and len(points) <= _MOST_LABELS:
            for point in normalize(points):
                name = ", ".join(f"{x + 0:.3g}" for x in point).replace("-", "\N{MINUS SIGN}")
                self.text(point, f" ({name})", color=color, va="bottom")

    def text(self, point: Floats, text: str, **style: Any) -> None:
        halo = [withStroke(linewidth=2, foreground="white")]
        self.axes.text(
            *self._place(point[None])[0], text, fontsize=8, zorder=6, path_effects=halo, **style
        )

    def finish(self, title: str) -> Figure:
        """Frame all that was drawn, with equal units on every axis."""
        seen = np.vstack(self._seen)
        low, high = seen.min(axis=0), seen.max(axis=0)
        extent = (high - low).max() or max(1.0, 1e-6 * np.abs(seen).max())
        half = np.maximum((high - low) / 2 + extent / 12, extent / 4)
        for i, (axis, middle) in enumerate(zip("xyz", (low + high) / 2)):
            self.axes.set(
                **{
                    f"{axis}lim": (middle - half[i], middle + half[i]),
                    f"{axis}label": axis_name(i + 1),
                }
            )
        if self.flat:
            self.axes.set_aspect("equal")
        else:
            self.axes.set_box_aspect(half, zoom=0.82)
            self.axes.locator_params(nbins=5)
        self.figure.suptitle(title, fontsize=10)
        if self.axes.get_legend_handles_labels()[0]:
            self.figure.legend(loc="outside lower center", ncols=3)
        return self.figure

    def _place(self, points: Floats) -> Floats:
        self._seen.append(points[:, 1:] - points[:, :1])
        return self._seen[-1]

    def _add(self, collection: Any) -> None:
        self.axes.add_collection(collection, autolim=False)
