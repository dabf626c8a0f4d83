"""The geometric constructions, extended to take trees and files wherever they take points."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from tropcli.api.arguments import as_study, beside, strings_in
from tropcli.geometry import algebra, ball, cells, hyperplane, polytope
from tropcli.geometry import segment as segments
from tropcli.trees.foreign import is_tree
from tropcli.trees.vectors import Vectors

R = TypeVar("R")


def _taking_trees(construction: Callable[..., R]) -> Callable[..., R]:
    """Wrap a function on arrays so that its points can also be paths, Newick text or trees.

    A second set of trees is prepared like the first.
    """
    signature = inspect.signature(construction)
    names = [p.name for p in signature.parameters.values() if p.kind is not p.KEYWORD_ONLY]

    @wraps(construction)
    def with_trees(*args: Any, **kwargs: Any) -> R:
        given, first = signature.bind(*args, **kwargs).arguments, None
        for name in names:
            if _needs_preparing(given[name]):
                given[name] = (
                    as_study(given[name]).vectors if first is None else beside(given[name], first)
                )
            if first is None and isinstance(given[name], Vectors):
                first = as_study(given[name])
        return construction(**given)

    return with_trees


def _needs_preparing(argument: Any) -> bool:
    is_list = isinstance(argument, list | tuple) or hasattr(argument, "taxon_namespace")
    return (
        bool(strings_in(argument)) or is_tree(argument) or (is_list and any(map(is_tree, argument)))
    )


determinant = _taking_trees(algebra.determinant)
enclosing_ball = _taking_trees(ball.enclosing_ball)
fit_hyperplane = _taking_trees(hyperplane.fit_hyperplane)
generators = _taking_trees(polytope.generators)
hyperplane_sides = _taking_trees(hyperplane.hyperplane_sides)
inscribed_ball = _taking_trees(ball.inscribed_ball)
normalize = _taking_trees(algebra.normalize)
polytrope_vertices = _taking_trees(cells.polytrope_vertices)
project = _taking_trees(polytope.project)
segment = _taking_trees(segments.segment)
