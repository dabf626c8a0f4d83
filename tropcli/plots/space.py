"""Polytopes, balls, hyperplanes and samples, in the plane and in space."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from tropcli.arrays import Floats
from tropcli.geometry.algebra import normalize, sign
from tropcli.geometry.ball import Ball
from tropcli.methods.sampling.sample import Sample
from tropcli.plots.canvas import Canvas
from tropcli.plots.map import map_figure
from tropcli.plots.region import draws_figure
from tropcli.plots.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, VERMILLION, styled
from tropcli.trees.metric import points_of


@styled
def polytope_figure(
    vertices: Floats, min_plus: bool, *, marks: Floats | None = None, cloud: Floats | None = None
) -> Figure:
    """Draw a tropical hull, with any `marks` along it or `cloud` of sampled points."""
    canvas = Canvas(vertices)
    canvas.polytope(vertices, min_plus)
    if cloud is not None:
        canvas.cloud(cloud)
    if marks is not None:
        canvas.dots(marks, ORANGE, 18, zorder=4)
    kind = "segment" if len(vertices) == 2 else "polytope"
    return canvas.finish(f"{_algebra(min_plus)} {kind}")


@styled
def projection_figure(vertices: Floats, points: Floats, images: Floats, min_plus: bool) -> Figure:
    """Draw a tropical hull, and join each point to its projection in `images`."""
    canvas = Canvas(vertices)
    canvas.polytope(vertices, min_plus)
    canvas.lines(list(np.stack([normalize(points), images], axis=1)), GREY, 0.8, linestyle="--")
    canvas.dots(points, VERMILLION, label="point", named=True)
    canvas.dots(images, GREEN, label="projection", marker="D")
    return canvas.finish(f"Projection on a {_algebra(min_plus).lower()} polytope")


@styled
def ball_figure(ball: Ball, vertices: Floats | None, min_plus: bool) -> Figure:
    """Draw a tropical ball, with the hull that it encloses or lies in if there is one."""
    canvas = Canvas(ball.center)
    if vertices is not None:
        canvas.polytope(vertices, min_plus)
    canvas.solid(ball.vertices(), False, ORANGE, 0.12)
    if vertices is None:
        canvas.dots(ball.vertices(min_plus=min_plus), INK, label="tropical vertices", named=True)
    canvas.dots(ball.center[None], VERMILLION, 70, marker="*", label="centre")
    return canvas.finish(f"Ball of radius {ball.radius:.4g}")


@styled
def hyperplane_figure(normal: Floats, points: Floats, min_plus: bool) -> Figure:
    """Draw a tropical hyperplane with its apex and numbered sectors, and the points."""
    canvas, apex, e = Canvas(normal), -normal, len(normal)
    reach = 1.25 * np.ptp(points - apex, axis=1).max() or 1.0
    rays = -sign(min_plus) * reach * np.eye(e)
    canvas.lines([normalize([apex, apex + ray]) for ray in rays], BLUE, 1.6)
    if e == 4:
        walls = [normalize(apex + np.array([0 * a, a, a + b, b])) for a, b in combinations(rays, 2)]
        canvas.faces(walls, SKY, 0.2, BLUE)
    for sector, ray in enumerate(rays, 1):
        canvas.text(apex - 0.6 * ray, f"sector {sector}", color=GREY, ha="center")
    canvas.dots(apex[None], BLUE, label="apex")
    canvas.dots(points, VERMILLION, label="point", named=True)
    return canvas.finish(f"{_algebra(min_plus)} hyperplane")


@styled
def sample_figure(sample: Sample) -> Figure:
    """Draw a sample inside its polytope, or on a map if it has more than three dimensions."""
    hull, title = sample.data, f"{len(sample.points):,} draws: {sample.law}"
    if sample.margin is not None:
        title += f", within {sample.margin:.3g} of the hull"
    centers = None if sample.center is None else sample.center[None]
    if len(sample.points.taxa) > 3:
        if hull is not None:
            return draws_figure(hull, points_of(sample.points), title, sample.center)
        return map_figure(sample.points, title, centers=centers)
    points = sample.points.values
    canvas = Canvas(points)
    if hull is not None and (
        centers is None or np.ptp(normalize(points)) > np.ptp(normalize(hull.values)) / 5
    ):
        canvas.polytope(hull.values, False)
    canvas.cloud(points)
    if centers is not None:
        canvas.dots(centers, INK, 90, marker="*", label="centre")
    return canvas.finish(title)


def _algebra(min_plus: bool) -> str:
    return "Min-plus" if min_plus else "Max-plus"
