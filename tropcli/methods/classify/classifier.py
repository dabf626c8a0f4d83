"""Which group a tree belongs to: training, cross-validation and prediction."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.choices import CLASSIFY_METHODS
from tropcli.errors import TropError, count, listing, quoted, require_at_least, require_choice, warn
from tropcli.geometry.metric import distance_matrix
from tropcli.memory import require_memory
from tropcli.methods.classify.caveats import (
    TRAINING_SHARE,
    warn_of_strangers,
    warn_of_uneven_imputing,
)
from tropcli.methods.classify.logistic import Regression, fit
from tropcli.methods.classify.svm import Separator, fit_separator
from tropcli.methods.pair_sample import Pairs, sample_pairs, values_at
from tropcli.methods.roc import auc
from tropcli.prepare.data import Data, as_vectors, recipe_of, warn_of_weights
from tropcli.prepare.recipe import Recipe
from tropcli.runtime import blocks, parallel_map, thread_count
from tropcli.trees.ultrametric import average_linkage
from tropcli.trees.vectors import Vectors, like, placed, rows_of

DEFAULT_PENALTY = {"refined": 100.0, "paper": 1e4, "paper-spread": 1e4, "svm": 100.0}
# Above so many numbers, the fit uses a sample of the pairs of taxa. More are slower, and sharper.
_ENOUGH_NUMBERS = 5_000_000


@dataclass(frozen=True, eq=False)
class Prediction:
    """Class probabilities, in input order."""

    ids: tuple[str, ...]
    classes: tuple[str, ...]
    probabilities: Floats
    """Trees x classes."""

    @property
    def predicted(self) -> tuple[str, ...]:
        """Each tree's likeliest class."""
        return tuple(self.classes[i] for i in self.probabilities.argmax(axis=1).tolist())

    def accuracy(self, labels: Sequence[object]) -> float:
        """The share of trees whose likeliest class is their label."""
        return float(np.mean([str(a) == b for a, b in zip(labels, self.predicted, strict=True)]))

    def auc(self, labels: Sequence[object]) -> float:
        """The area under the ROC curve; with more classes, the mean of each against the rest.

        NaN if the labels hold only one class.
        """
        areas = [auc(*curve) for curve in curves(self, labels).values()]
        areas = [area for area in areas if not math.isnan(area)]
        return float(np.mean(areas)) if areas else math.nan

    def table(self) -> dict[str, Any]:
        """The columns that ``trop classify predict`` writes, by name."""
        chances = {f"p_{name}": p for name, p in zip(self.classes, self.probabilities.T)}
        return {"id": self.ids, "predicted": self.predicted, **chances}

    def summary(self, labels: Sequence[object] | None = None) -> dict[str, Any]:
        """What ``trop classify predict`` adds to ``--summary``; with true `labels`, its scores."""
        if labels is None:
            return {"classes": self.classes}
        return {"classes": self.classes, "auc": self.auc(labels), "accuracy": self.accuracy(labels)}


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted model. It remembers how its trees were prepared."""

    classes: tuple[str, ...]
    method: str
    penalty: float
    _rule: Regression | Separator = field(repr=False)
    _recipe: Recipe = field(repr=False)
    _reach: float = field(default=math.inf, repr=False)
    _pairs: Pairs | None = field(default=None, repr=False)

    def predict(self, data: Data) -> Prediction:
        """Give each tree's probability of belonging to each class.

        The probabilities sum to 1 over the trained classes, so a tree that is like none of them
        is still given to one, perhaps with confidence. A `TropWarning` names those that lie far.

        Args:
            data: Trees, which are prepared as the training set was, or points of the same kind.

        Returns:
            A `Prediction`: the probabilities, and each tree's likeliest class.

        Example:
            >>> points = [[0, 0, 1], [0, 1, 0], [0, 8, 9], [0, 9, 8]]
            >>> model = tropcli.train_classifier(points, ["a", "a", "b", "b"], folds=2).model
            >>> model.predict([[0, 1, 1], [0, 9, 9]]).predicted
            ('a', 'b')
        """
        data = as_vectors(data, self._recipe)

        def judge(part: slice) -> tuple[Floats, Floats]:
            points = values_at(data, self._pairs, part)
            return self._rule.probabilities(points), _to_nearest_center(points, self._rule)

        parts = blocks(len(data), self._rule.centers.shape[1])
        probabilities, nearest = map(np.concatenate, zip(*parallel_map(judge, parts, "Predicting")))
        warn_of_strangers(data, nearest, self._reach, self._recipe)
        return Prediction(data.ids, self.classes, probabilities)


@dataclass(frozen=True, eq=False)
class Training:
    """The result of `train_classifier`."""

    model: Classifier
    """Fitted to all the trees."""
    centers: Vectors
    """One row a class. For trees, each fitted centre's average-linkage tree."""
    validation: Prediction
    """For each tree, by a model that was fitted without it."""
    folds: int
    _labels: tuple[str, ...] | None = field(default=None, repr=False)

    def table(self) -> dict[str, Any]:
        """The columns that ``trop classify train`` writes: true and cross-validated classes."""
        truth = {} if self._labels is None else {"class": self._labels}
        return {"id": self.validation.ids, **truth, **self.validation.table()}

    def summary(self) -> dict[str, Any]:
        """What ``trop classify train`` adds to ``--summary``. The scores are cross-validated."""
        return self.validation.summary(self._labels)


def train_classifier(
    data: Data,
    labels: Sequence[object],
    *,
    method: str = "refined",
    penalty: float | None = None,
    folds: int = 5,
    seed: int = 0,
) -> Training:
    """Learn to tell classes of trees apart, by tropical logistic regression.

    Each class has a centre, and a tree is likelier to belong to the classes whose centres are near:
    P(class | x) is proportional to exp(intercept - scale * d(x, centre)).

    The fit is a local search. A class that is itself a mixture of distant groups has no one centre:
    split it. Probabilities assume that new trees have the classes in the training set's shares.

    Args:
        data: Vectors from `vectorize`, trees, or an array with one point a row.
        labels: Each tree's class, in order. They are compared as text.
        method: ``refined`` fits everything by likelihood, with a slightly smoothed distance.
            ``paper`` takes regularised centres and fits the scale. ``paper-spread`` takes one
            centre for all, and tells classes apart by their spread. ``svm`` is no regression: it
            gives each class some sectors of a tropical hyperplane.
        penalty: Higher keeps the centres nearer the class means. By default 100 for ``refined``
            and ``svm``, and 10,000 for the others.
        folds: How many parts for stratified cross-validation.
        seed: Fixes which trees fall in which fold.

    Returns:
        A `Training`: the model, the class centres and the cross-validated predictions.

    Source:
        Aliatimis et al., doi:10.1007/s11538-024-01327-8.

    Example:
        >>> trees = tropcli.vectorize(["sample_data/class_a.nwk", "sample_data/class_b.nwk"])
        >>> labels = ["a"] * 150 + ["b"] * 150
        >>> training = tropcli.train_classifier(trees, labels, folds=2)
        >>> training.summary()["auc"] > 0.8
        True
    """
    data = as_vectors(data)
    warn_of_weights(data)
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
    pairs = sample_pairs(data, _ENOUGH_NUMBERS, seed)
    points = values_at(data, pairs)
    require_memory(5 * points.nbytes * min(thread_count(), folds + 1), "the fits")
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
    reach = float(np.quantile(_to_nearest_center(points, rule), TRAINING_SHARE))
    return Training(
        Classifier(names, method, penalty, rule, recipe_of(data), reach, pairs),
        like(data, placed(data, centers), names),
        Prediction(data.ids, names, probabilities),
        folds,
        tuple(map(str, labels)),
    )


def curves(prediction: Prediction, labels: Sequence[object]) -> dict[str, tuple[Floats, Bools]]:
    """The scores and the true members of each class; of two classes, only the second."""
    truth = np.array(list(map(str, labels)), object)
    if unknown := sorted(set(truth) - set(prediction.classes)):
        raise TropError(
            f"the labels hold {listing(unknown)}, but the model's classes are "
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
            f"all trees are of the one class {listing(sizes)}. Give one file a class, or --labels"
        )
    name, size = sizes.most_common()[-1]
    if size < 2:
        raise TropError(
            f"the class {quoted(name)} has only one tree, so it cannot be both learned and "
            "tested. Give it more trees, or leave it out"
        )
    return tuple(sorted(sizes))


def _stratified_folds(classes: Ints, folds: int, rng: np.random.Generator) -> Ints:
    """Deal each class out over the folds, in random order."""
    fold = np.empty(len(classes), np.intp)
    fold[np.lexsort([rng.random(len(classes)), classes])] = np.arange(len(classes)) % folds
    return fold
