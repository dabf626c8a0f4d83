"""Tropical polytopes, given by their vertices: projection, membership and generators."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tropcli.arrays import Bools, Floats, Ints
from tropcli.geometry.algebra import normalize, require_same_space, sign, signed, tolerance
from tropcli.geometry.metric import excess_matrix
from tropcli.runtime import blocks


@dataclass(frozen=True, eq=False)
class Projection:
    """The result of `project`, with one row a point."""

    points: Floats
    distances: Floats
    inside: Bools


def project(points: ArrayLike, vertices: ArrayLike, *, min_plus: bool = False) -> Projection:
    """Each point's tropical projection on the hull of the vertices: one of its nearest points."""
    rows, corners = signed(points, min_plus), signed(vertices, min_plus)
    require_same_space(rows, corners)
    images = onto(rows, corners)
    distances = np.ptp(rows - images, axis=1)
    inside = distances <= tolerance(corners) + 1e-14 * np.abs(rows).max(axis=1)
    return Projection(normalize(sign(min_plus) * images), np.where(inside, 0, distances), inside)


def generators(vertices: ArrayLike, *, min_plus: bool = False) -> Ints:
    """The rows of the one smallest subset with the same hull. Of equal points, the first."""
    points = signed(vertices, min_plus)
    slack = tolerance(points)
    needed = np.zeros(len(points), bool)
    for rows in blocks(len(points), len(points), 1 << 22):
        weights = coefficients(points[rows], points)
        same = excess_matrix(points[rows], points) - weights <= slack
        is_first = same.argmax(axis=1) == np.arange(rows.start, rows.stop)
        weights[same] = -np.inf
        needed[rows] = is_first & ((points[rows] - combine(weights, points)).max(axis=1) > slack)
    return np.flatnonzero(needed)


def onto(points: Floats, vertices: Floats) -> Floats:
    """The projections: the greatest points of the hull that lie below these."""
    return combine(coefficients(points, vertices), vertices)


def coefficients(points: Floats, vertices: Floats) -> Floats:
    """For each point and vertex, the most that can be added to the vertex without passing it."""
    return np.negative(excess_matrix(vertices, points).T, order="C")


def combine(weights: Floats, vertices: Floats) -> Floats:
    """For each row of weights, the largest of weight + vertex in each coordinate."""
    return excess_matrix(weights, -vertices.T)
