"""Writes and reads trained classifiers as JSON model files."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.choices import CLASSIFY_METHODS, PREPARATION
from tropcli.errors import TropError, require_choice
from tropcli.estimators.logistic import Regression
from tropcli.estimators.pair_sample import Pairs
from tropcli.formats.results import json_text
from tropcli.formats.streams.opening import Opener
from tropcli.methods.classify.classifier import Model
from tropcli.methods.classify.svm import Separator
from tropcli.records.options import Options
from tropcli.records.recipe import Guide, Recipe
from tropcli.trees.topology import RootGuide
from tropcli.trees.ultrametric import pair_count

FORMAT = 3
# Format 3 adds only the node heights for quantile scaling. A model without them is written as
# format 2, so that older releases can read it.
_WITHOUT_HEIGHTS = 2
# The fields of `Options` that each format added. An older file gets the defaults of the later ones.
_PREPARATION = {
    1: "root ultrametric scale missing lengths outgroup tolerance min_occupancy taxon_map",
    2: "root_guide root_margin in_time copies taxon_pattern",
    3: "",
}
# A larger number in a model means that the file is damaged. The product of two numbers of this size
# is still finite.
_LARGEST_NUMBER = 1e150


class StoredModel(NamedTuple):
    """What a model file contains: the classifier, and how its training trees were prepared."""

    model: Model
    recipe: Recipe


def model_text(stored: StoredModel) -> Iterator[bytes]:
    """Yield the content of the model file."""
    model, recipe = stored
    return json_text(
        {
            "format": _WITHOUT_HEIGHTS if recipe.heights is None else FORMAT,
            "method": model.method,
            "penalty": model.penalty,
            "classes": model.classes,
            "taxa": recipe.options.taxa,
            "ignored_taxa": recipe.ignored,
            "preparation": {name: getattr(recipe.options, name) for name in _fields(FORMAT)},
            "table_scale": recipe.table_scale,
            "medians": recipe.guide and recipe.guide.medians,
            **({} if recipe.heights is None else {"heights": recipe.heights}),
            "pairs": model.pairs and model.pairs.cycles,
            "reach": model.reach,
            **model.rule._asdict(),
        }
    )


def read_model(path: str, opener: Opener) -> StoredModel:
    """Read a model file, checking every field so that damage cannot cause wrong predictions.

    Raise `TropError` if the file is not a model, is damaged, or has a newer format.
    """
    with opener.open(path) as stream:
        text = b"".join(stream.text_chunks())
    try:
        content = json.loads(text)
        if not content["format"] > FORMAT:
            return _model(content)
    except (KeyError, ValueError, TypeError, RecursionError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise TropError(
            f"{path}: this is not a model file, or it is damaged ({cause}). "
            "Make one with 'trop classify train --model FILE'"
        ) from None
    raise TropError(
        f"{path}: this model has format {content['format']}, from a newer trop; this one reads "
        f"up to format {FORMAT}. Upgrade trop, or train the model again"
    )


def _model(content: dict[str, Any]) -> StoredModel:
    """Build a model from parsed JSON. Missing or inconsistent fields raise an exception."""
    classes, taxa, ignored = (_names(content[key]) for key in ("classes", "taxa", "ignored_taxa"))
    require_choice("method", content["method"], CLASSIFY_METHODS)
    k = len(classes)
    width = pair_count(len(taxa)) or np.size(content["centers"]) // max(k, 1)
    pairs = None if content.get("pairs") is None else Pairs(np.array(content["pairs"], np.intp))
    if pairs and (pairs.cycles.ndim != 2 or (np.sort(pairs.cycles) != np.arange(len(taxa))).any()):
        raise ValueError("its pairs are not cycles of the taxa")
    rule = _rule(content, k, pairs.cycles.size if pairs else width)
    if (
        content["format"] not in _PREPARATION
        or k < 2
        or list(taxa) != sorted(taxa)
        or not rule.usable()
    ):
        raise ValueError("its fields are inconsistent")
    require_choice("table_scale", content["table_scale"], PREPARATION["scale"][1:])
    given = {name: content["preparation"][name] for name in _fields(content["format"])}
    given["outgroup"], given["taxon_map"] = _names(given["outgroup"]), dict(given["taxon_map"])
    _names(sorted(set(given["taxon_map"].values())))
    given = {"root_margin": 0.0, "in_time": False} | given  # as format 1 was trained
    if given.get("root_guide") is not None:
        order, depths = given["root_guide"]
        given["root_guide"] = RootGuide(_names(order), tuple(map(int, depths)))
        if len(depths) != len(order) - 1 or max(map(abs, depths)) > len(order):
            raise ValueError("its root guide is not a valid tree")
    guide = None
    if taxa:
        medians = [np.inf if value is None else value for value in content["medians"]]
        guide = Guide.of(np.array(medians, float).reshape(width), taxa)
    heights = None
    if "quantile" in (given["scale"], content["table_scale"]):
        heights = _numbers(content, "heights", len(taxa) - 1)
        if (np.diff(heights, prepend=0) < 0).any():
            raise ValueError("its node heights are not in increasing order")
    recipe = Recipe(
        Options(**given, taxa=taxa), width, ignored, guide, content["table_scale"], heights
    )
    reach = math.inf if content.get("reach") is None else float(content["reach"])
    model = Model(classes, content["method"], float(content["penalty"]), rule, reach, pairs)
    return StoredModel(model, recipe)


def _rule(content: dict[str, Any], k: int, e: int) -> Regression | Separator:
    """Return the decision rule of a model with `k` classes and `e` coordinates."""
    centers = _numbers(content, "centers", k, e)
    if content["method"] == "svm":
        normal = _numbers(content, "normal", e)
        sectors = _numbers(content, "sectors", e)
        sign = float(_numbers(content, "sign"))
        scale = float(_numbers(content, "scale"))
        return Separator(centers, normal, sectors.astype(np.intp), sign, scale)
    scales = _numbers(content, "scales", k)
    intercepts = _numbers(content, "intercepts", k)
    return Regression(centers, scales, intercepts, float(_numbers(content, "smoothing")))


def _fields(version: int) -> list[str]:
    """Return the names of the preparation options that this format version stores."""
    return [name for v, names in _PREPARATION.items() if v <= version for name in names.split()]


def _names(value: Any) -> tuple[str, ...]:
    is_text = isinstance(value, list) and all(isinstance(name, str) for name in value)
    if not is_text or len(set(value)) < len(value):
        raise ValueError("a list of names has a duplicate, or an entry that is not text")
    return tuple(value)


def _numbers(content: dict[str, Any], key: str, *shape: int) -> Floats:
    values = np.array(content[key], float)
    if values.shape != shape or not (np.abs(values) < _LARGEST_NUMBER).all():
        raise ValueError(f"{key!r} has the wrong number of values, or one that is out of range")
    return values
