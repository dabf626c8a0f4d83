"""How one set of trees was prepared, so that others can be prepared in the same way."""

from dataclasses import dataclass, replace

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError, listing
from tropcli.records.options import Options
from tropcli.trees.treeset import Table, TreeSet
from tropcli.trees.ultrametric import average_linkage, single_linkage


@dataclass(frozen=True, eq=False)
class Guide:
    """The guide tree for imputation, built from the median distances of a set of trees."""

    medians: Floats
    """Each pair's median distance in the trees that contain both taxa, or infinity if none does."""
    heights: Floats
    """The average-linkage ultrametric of the medians."""

    @classmethod
    def of(cls, medians: Floats, taxa: tuple[str, ...]) -> "Guide":
        """Build the guide tree. Raise an error if two groups of taxa never occur in one tree."""
        (order,), (gaps,) = single_linkage(medians[None])
        if np.isinf(gaps).any():
            cut = int(np.isinf(gaps).argmax()) + 1
            one, other = (listing([taxa[i] for i in side], 3) for side in np.split(order, [cut]))
            raise TropError(
                f"the taxa {one} never meet {other} in a tree, directly or through other taxa. If "
                "tips are named by gene, use --taxon-map. Otherwise choose one group with --taxa"
            )
        return cls(medians, average_linkage(medians))


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to treat new trees exactly as an earlier set was treated."""

    options: Options
    """The options, with the taxa and scale decided. Unlabelled numeric vectors have no taxa."""
    width: int
    ignored: tuple[str, ...]
    """Names that the earlier set had but left out."""
    guide: Guide | None
    table_scale: str
    """The scale for new tables. It differs from that for trees if the earlier set was a table."""
    heights: Floats | None = None
    """The node heights that quantile scaling gives every tree, from the lowest."""


def options_under(recipe: Recipe, records: TreeSet | Table, own: Options) -> Options:
    """Return the recipe's options, combined with those in `own` that describe the new files.

    Raise an error if the new records cannot be compared with the earlier set.
    """
    plain = isinstance(records, Table) and not records.names
    if plain != (not recipe.options.taxa):
        points, trees = "unlabelled numeric vectors", "trees with taxa"
        given, wanted = (points, trees) if plain else (trees, points)
        raise TropError(
            f"these are {given}, but the reference or model has {wanted}. Give the same kind"
        )
    if isinstance(records, Table) and plain and records.values.shape[1] != recipe.width:
        raise TropError(
            f"points of different lengths ({records.values.shape[1]} and {recipe.width} "
            "coordinates) cannot be compared. Give them the same number"
        )
    options = replace(
        recipe.options,
        scale=recipe.table_scale if isinstance(records, Table) else recipe.options.scale,
        copies=recipe.options.copies if own.copies == "error" else own.copies,
        min_length=own.min_length,
        kind=own.kind,
        kind_is_guessed=own.kind_is_guessed,
        skip_bad=own.skip_bad,
    )
    # The recipe's pattern and map apply only if the new tips are named like the earlier ones.
    renamed = set(records.names) - set(options.taxa) - set(recipe.ignored)
    if own.taxon_pattern or all(options.matched(name) == name for name in renamed):
        options = replace(options, taxon_pattern=own.taxon_pattern)
    names = {**options.taxon_map, **own.taxon_map}
    in_use = own.taxon_map or any(options.matched(name) in names for name in records.names)
    return replace(options, taxon_map=names if in_use else {})
