"""Chooses the centre of a Gaussian or Laplace sample, and checks that it is in the sampled set."""

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, warn
from tropcli.estimators.median.center import exact_center
from tropcli.estimators.median.flow import solve
from tropcli.geometry.algebra import require_same_space, tolerance
from tropcli.trees.logscale import to_log
from tropcli.trees.metric import distances_to, onto_hull, points_of
from tropcli.trees.ultrametric import subdominant
from tropcli.trees.vectors import Vectors, like, placed, rows_of, zero_distance

# A centre read from a file with few digits may lie outside the set by this proportion of the set's
# extent. A larger value would move centres that are really outside without a warning.
_NEARLY = 1e-6


def fermat_weber_within(hull: Vectors) -> Vectors:
    """Return a Fermat-Weber point of the data that lies in their hull.

    Projection onto the hull increases the distance to no input, so the projection of a Fermat-Weber
    point is also one.
    """
    point = onto_hull(exact_center(hull, points_of(hull))[None], points_of(hull))
    return like(hull, placed(hull, point), ("center",))


def center_within(
    given: Vectors, prepared: Vectors, space: Vectors, hull: Vectors | None
) -> Vectors:
    """Return the centre as a row of `space`: within the hull if there is one, else in tree space.

    `prepared` is the `given` centre after it has been prepared as the inputs were.
    """
    candidates = _candidates(given, prepared, space)
    inside = _nearest_inside(candidates, space, hull)
    misses = np.ptp(candidates - inside, axis=1)
    best = int(misses.argmin())
    point = inside[[best]]
    if misses[best] > _NEARLY * distances_to(points_of(space), point[0]).max() + tolerance(point):
        if hull is None:
            raise TropError("the centre lies outside tree space. Give an ultrametric tree")
        central = [i for i, candidate in enumerate(candidates) if _is_central_tree(candidate, hull)]
        if not central:
            raise TropError(
                f"the centre lies outside the polytope, at a distance of {misses[best]:.4g}. "
                "Choose one inside, or use --center fw"
            )
        warn("the centre was moved to an equally central tree within the hull")
        point = inside[central[:1]]
    if space.taxa and point.min() < zero_distance(space):
        if hull is None:
            raise TropError("the centre is too tall for trees of height 1. Leave out --leaves")
        point = placed(space, point)
    return like(space, point, ("center",))


def _candidates(given: Vectors, prepared: Vectors, space: Vectors) -> Floats:
    """Return the possible vectors for the centre: prepared as the inputs were, and as given.

    An ordinary tree needs the preparation, but a result such as that of ``trop fw`` has had it.
    """
    candidates = prepared.values
    if prepared is not given and given.taxa == space.taxa and given.logged <= space.logged:
        as_it_stands = to_log(given.values) if given.logged < space.logged else given.values
        candidates = np.vstack([candidates, as_it_stands])
    require_same_space(candidates, rows_of(space).block(slice(0, 1)))
    return candidates


def _nearest_inside(points: Floats, space: Vectors, hull: Vectors | None) -> Floats:
    """Project points onto the hull, or without one onto the trees as tall as that in `space`."""
    if hull is not None:
        return onto_hull(points, points_of(hull))
    if not space.taxa:
        return points
    trees = subdominant(points)
    return trees + (space.values.max() - trees.max(axis=1, keepdims=True))


def _is_central_tree(point: Floats, hull: Vectors) -> bool:
    """Return whether the point is a Fermat-Weber point of the trees, in their hull or not."""
    total = distances_to(points_of(hull), point).sum()
    return hull.ultrametric and bool(total <= (1 + _NEARLY) * solve(points_of(hull)).bound)
