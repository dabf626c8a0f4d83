"""Which group a tree belongs to: training, cross-validation and prediction."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.choices import CLASSIFY_METHODS
from tropcli.errors import TropError, count, listing, quoted, require_at_least, require_choice, warn
from tropcli.memory import require_memory
from tropcli.methods.classify.logistic import DEFAULT_PENALTY, Weights, fit
from tropcli.methods.roc import auc
from tropcli.prepare.data import Data, as_vectors, recipe_of
from tropcli.prepare.recipe import Recipe
from tropcli.runtime import parallel_map, thread_count
from tropcli.trees.ultrametric import average_linkage
from tropcli.trees.vectors import Vectors, like, placed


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
        areas = [area for curve in curves(self, labels).values() if (area := auc(*curve)) == area]
        return float(np.mean(areas)) if areas else float("nan")


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted model. It remembers how its trees were prepared."""

    classes: tuple[str, ...]
    method: str
    penalty: float
    _weights: Weights = field(repr=False)
    _recipe: Recipe = field(repr=False)

    def predict(self, data: Data) -> Prediction:
        """Prepare the trees as the training set was prepared, and classify them."""
        data = as_vectors(data, self._recipe)
        return Prediction(data.ids, self.classes, self._weights.probabilities(data.values))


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


def train_classifier(
    data: Data,
    labels: Sequence[object],
    *,
    method: str = "refined",
    penalty: float | None = None,
    folds: int = 5,
    seed: int = 0,
) -> Training:
    """Fit P(class | x), proportional to exp(intercept - scale * d(x, centre of the class)).

    ``refined`` fits all of these by likelihood, with a slightly smoothed distance, and `penalty`
    holds the centres near the class means. ``paper`` takes regularised centres and fits the scale.
    ``paper-spread`` takes one centre for all, and tells classes apart by their spread.

    The fit is a local search. A class that is itself a mixture of distant groups has no one centre:
    split it. Probabilities assume that new trees have the classes in the training set's shares.
    """
    data = as_vectors(data)
    require_choice("method", method, CLASSIFY_METHODS)
    penalty = DEFAULT_PENALTY[method] if penalty is None else penalty
    require_at_least("penalty", penalty, 0)
    require_at_least("folds", folds, 2)
    names = _class_names(labels, len(data))
    classes = np.searchsorted(np.array(names, object), np.array(list(map(str, labels)), object))
    if folds > (smallest := int(np.bincount(classes).min())):
        warn(f"the smallest class has {smallest} trees, so there are {smallest} folds, not {folds}")
        folds = smallest
    require_memory(5 * data.values.nbytes * min(thread_count(), folds + 1), "the fits")
    fold = _stratified_folds(classes, folds, np.random.default_rng(seed))

    def fit_without(held_out: int) -> Weights:
        rows = fold != held_out
        return fit(data.values[rows], classes[rows], method, penalty, bool(data.taxa))

    *partial, weights = parallel_map(fit_without, range(folds + 1), "Fitting")
    probabilities = np.empty((len(data), len(names)))
    for held_out, some in enumerate(partial):
        probabilities[fold == held_out] = some.probabilities(data.values[fold == held_out])
    centers = (
        np.array([average_linkage(c) for c in weights.centers]) if data.taxa else weights.centers
    )
    return Training(
        Classifier(names, method, penalty, weights, recipe_of(data)),
        like(data, placed(data, centers), names),
        Prediction(data.ids, names, probabilities),
        folds,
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
    return {name: (scores, truth == name) for name, scores in named[len(named) == 2 :]}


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
