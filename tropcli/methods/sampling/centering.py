"""The centre that a sample is drawn around, checked to lie in the set that is sampled."""

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, warn
from tropcli.geometry.algebra import require_same_space, tolerance
from tropcli.methods.center.fermat_weber import exact_center
from tropcli.methods.center.flow import solve
from tropcli.prepare.data import Data, as_vectors, recipe_of
from tropcli.trees.logscale import to_log
from tropcli.trees.metric import distances_to, onto_hull, points_of
from tropcli.trees.ultrametric import subdominant
from tropcli.trees.vectors import Vectors, like, placed, rows_of, zero_distance

# A centre read from a file of a few digits may miss by this share of the set's extent.
_NEARLY = 1e-6


def center_within(center: Data, space: Vectors | None, hull: Vectors | None) -> Vectors:
    """The centre as one row of `space`: within the hull if there is one, else within tree space.

    Projection on the hull brings no input farther, so it keeps a Fermat-Weber point one.
    """
    if isinstance(center, str) and center == "fw":
        if hull is None:
            raise TropError("--center fw needs an input to take the centre of")
        point = onto_hull(exact_center(hull, points_of(hull))[None], points_of(hull))
        return like(hull, placed(hull, point), ("center",))
    given = as_vectors(center)
    if len(given) != 1:
        raise TropError(f"the centre must be one point or tree, not {len(given):,}")
    space = space or given
    readings = _readings(given, space)
    inside = _nearest_inside(readings, space, hull)
    misses = np.ptp(readings - inside, axis=1)
    best = int(misses.argmin())
    point = inside[[best]]
    if misses[best] > _NEARLY * distances_to(points_of(space), point[0]).max() + tolerance(point):
        if hull is None:
            raise TropError("the centre lies outside tree space. Give an ultrametric tree")
        central = [i for i, reading in enumerate(readings) if _is_central_tree(reading, hull)]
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


def _readings(given: Vectors, space: Vectors) -> Floats:
    """Candidate vectors for the centre: prepared as the inputs were, and as given.

    A raw tree needs the first. A result, such as that of ``trop fw``, is already prepared.
    """
    readings = given.values
    if given.taxa and given is not space:
        readings = as_vectors(given, recipe_of(space)).values
        if given.taxa == space.taxa and given.logged <= space.logged:
            as_it_stands = to_log(given.values) if given.logged < space.logged else given.values
            readings = np.vstack([readings, as_it_stands])
    require_same_space(readings, rows_of(space).block(slice(0, 1)))
    return readings


def _nearest_inside(points: Floats, space: Vectors, hull: Vectors | None) -> Floats:
    if hull is not None:
        return onto_hull(points, points_of(hull))
    if not space.taxa:
        return points
    trees = subdominant(points)
    return trees + (space.values.max() - trees.max(axis=1, keepdims=True))


def _is_central_tree(point: Floats, hull: Vectors) -> bool:
    """Whether it is a Fermat-Weber point, as ``trop fw`` gives one. Those may miss the hull."""
    total = distances_to(points_of(hull), point).sum()
    return hull.ultrametric and bool(total <= (1 + _NEARLY) * solve(points_of(hull)).bound)
