"""Which group a tree belongs to: training, cross-validation and prediction."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.choices import CLASSIFY_METHODS
from tropcli.errors import TropError, count, listing, quoted, require_at_least, require_choice, warn
from tropcli.estimators.fitting import DEFAULT_PENALTY
from tropcli.estimators.logistic import Regression, fit
from tropcli.estimators.pair_sample import Pairs, sample_pairs, values_at, width_of
from tropcli.geometry.metric import distance_matrix
from tropcli.memory import require_memory
from tropcli.methods.classify.caveats import (
    TRAINING_QUANTILE,
    warn_of_distant_trees,
    warn_of_uneven_imputing,
    warn_of_weak_sample,
)
from tropcli.methods.classify.svm import Separator, fit_separator
from tropcli.runtime import blocks, parallel_map, thread_count
from tropcli.stats.roc import auc
from tropcli.trees.ultrametric import average_linkage
from tropcli.trees.vectors import Vectors, like, placed, rows_of

# If the vectors have more array elements than this, the fit uses a sample of the pairs of taxa. A
# higher limit is slower, and detects smaller differences.
_MOST_ELEMENTS = 5_000_000


@dataclass(frozen=True, eq=False)
class Prediction:
    """Class probabilities, in input order."""

    ids: tuple[str, ...]
    classes: tuple[str, ...]
    probabilities: Floats
    """A matrix of trees by classes, in which each row sums to 1."""

    @property
    def predicted(self) -> tuple[str, ...]:
        """Each tree's most probable class."""
        return tuple(self.classes[i] for i in self.probabilities.argmax(axis=1).tolist())

    def accuracy(self, labels: Sequence[object]) -> float:
        """Return the proportion of trees whose most probable class equals their label."""
        return float(np.mean([str(a) == b for a, b in zip(labels, self.predicted, strict=True)]))

    def auc(self, labels: Sequence[object]) -> float:
        """Return the area under the ROC curve, or NaN if the labels contain only one class.

        With more than two classes, it is the mean over the classes of each against the rest.
        """
        areas = [auc(*curve) for curve in curves(self, labels).values()]
        areas = [area for area in areas if not math.isnan(area)]
        return float(np.mean(areas)) if areas else math.nan

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop classify predict`` writes, by name."""
        columns = {f"p_{name}": p for name, p in zip(self.classes, self.probabilities.T)}
        return {"id": self.ids, "predicted": self.predicted, **columns}

    def summary(self, labels: Sequence[object] | None = None) -> dict[str, Any]:
        """Return the keys for ``--summary``, including the AUC and accuracy if given `labels`."""
        if labels is None:
            return {"classes": self.classes}
        return {"classes": self.classes, "auc": self.auc(labels), "accuracy": self.accuracy(labels)}


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted classifier of vectors."""

    classes: tuple[str, ...]
    method: str
    penalty: float
    rule: Regression | Separator
    reach: float
    """Nearly all the training trees were within this distance of some class's centre."""
    pairs: Pairs | None
    """The pairs of taxa that the rule uses, if it was fitted to a sample of them."""

    def predict(self, data: Vectors, training_height: float | None) -> Prediction:
        """Classify vectors. `training_height` is the mean of the training vectors, if unscaled."""

        def classify(part: slice) -> tuple[Floats, Floats]:
            points = values_at(data, self.pairs, part)
            return self.rule.probabilities(points), _to_nearest_center(points, self.rule)

        parts = blocks(len(data), self.rule.centers.shape[1])
        probabilities, nearest = map(
            np.concatenate, zip(*parallel_map(classify, parts, "Predicting"))
        )
        warn_of_distant_trees(data, nearest, self.reach, training_height)
        return Prediction(data.ids, self.classes, probabilities)


class Fit(NamedTuple):
    """A model, each class's centre, and the predictions of cross-validation with its folds."""

    model: Model
    centers: Vectors
    validation: Prediction
    folds: int


def fit_model(
    data: Vectors,
    labels: Sequence[object],
    method: str,
    penalty: float | None,
    folds: int,
    seed: int,
) -> Fit:
    """Fit a classifier to all the vectors, and again without each fold to cross-validate it."""
    require_choice("method", method, CLASSIFY_METHODS)
    penalty = DEFAULT_PENALTY[method] if penalty is None else penalty
    require_at_least("penalty", penalty, 0)
    require_at_least("folds", folds, 2)
    names = _class_names(labels, len(data))
    classes = np.searchsorted(np.array(names, object), np.array(list(map(str, labels)), object))
    if folds > (smallest := int(np.bincount(classes).min())):
        warn(f"the smallest class has {smallest} trees, so there are {smallest} folds, not {folds}")
        folds = smallest
    warn_of_uneven_imputing(data, classes, names)
    pairs = sample_pairs(data, _MOST_ELEMENTS, seed, along_trees=True)
    copies = 1 + 5 * min(thread_count(), folds + 1)
    require_memory(8 * copies * len(data) * width_of(data, pairs), "the fits")
    points = values_at(data, pairs)
    fold = _stratified_folds(classes, folds, np.random.default_rng(seed))

    def fit_without(held_out: int) -> Regression | Separator:
        rows = fold != held_out
        if method == "svm":
            return fit_separator(points[rows], classes[rows], penalty)
        return fit(points[rows], classes[rows], method, penalty, bool(data.taxa) and pairs is None)

    # No tree is in the fold numbered `folds`, so the last fit sees them all.
    *partial, rule = parallel_map(fit_without, range(folds + 1), "Fitting")
    probabilities = np.empty((len(data), len(names)))
    for held_out, some in enumerate(partial):
        probabilities[fold == held_out] = some.probabilities(points[fold == held_out])
    centers = rule.centers
    if pairs is not None:  # the fitted centres have only some of their coordinates
        centers = np.array([_mean(data[classes == label]) for label in range(len(names))])
    centers = np.array(list(map(average_linkage, centers))) if data.taxa else centers
    reach = float(np.quantile(_to_nearest_center(points, rule), TRAINING_QUANTILE))
    validation = Prediction(data.ids, names, probabilities)
    if pairs is not None:
        warn_of_weak_sample(validation.auc(labels))
    return Fit(
        Model(names, method, penalty, rule, reach, pairs),
        like(data, placed(data, centers), names),
        validation,
        folds,
    )


def curves(prediction: Prediction, labels: Sequence[object]) -> dict[str, tuple[Floats, Bools]]:
    """Return each class's scores and true members. With two classes, return only the second."""
    truth = np.array(list(map(str, labels)), object)
    if unknown := sorted(set(truth) - set(prediction.classes)):
        raise TropError(
            f"the labels contain {listing(unknown)}, but the model's classes are "
            f"{listing(prediction.classes)}. Use those names"
        )
    named = list(zip(prediction.classes, prediction.probabilities.T))
    if len(named) == 2:
        named = named[1:]
    return {name: (scores, truth == name) for name, scores in named}


def _to_nearest_center(points: Floats, rule: Regression | Separator) -> Floats:
    return distance_matrix(points, rule.centers).min(axis=1)


def _mean(data: Vectors) -> Floats:
    rows = rows_of(data)
    return np.asarray(sum(rows.block(part).sum(axis=0) for part in blocks(*rows.shape))) / len(data)


def _class_names(labels: Sequence[object], n: int) -> tuple[str, ...]:
    if len(labels) != n:
        raise TropError(f"there are {count(len(labels), 'label')} for {count(n, 'tree')}")
    sizes = Counter(map(str, labels))
    if len(sizes) < 2:
        raise TropError(
            f"all trees are in one class, {listing(sizes)}. Give a file for each class, or --labels"
        )
    name, size = sizes.most_common()[-1]
    if size < 2:
        raise TropError(
            f"the class {quoted(name)} has only one tree, so it cannot be both learned and "
            "tested. Give it more trees, or leave it out"
        )
    return tuple(sorted(sizes))


def _stratified_folds(classes: Ints, folds: int, rng: np.random.Generator) -> Ints:
    """Assign each tree to a random fold, so that every class is spread evenly over the folds."""
    fold = np.empty(len(classes), np.intp)
    fold[np.lexsort([rng.random(len(classes)), classes])] = np.arange(len(classes)) % folds
    return fold
