"""Training, storing and applying a tropical classifier."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tropcli.api.arguments import Data, as_study, warn_of_weights
from tropcli.formats.model import StoredModel, model_text, read_model
from tropcli.formats.streams.opening import Opener
from tropcli.formats.streams.staging import Staging
from tropcli.methods.classify.classifier import Prediction, fit_model
from tropcli.trees.vectors import Vectors


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted classifier, together with the way in which its training trees were prepared."""

    classes: tuple[str, ...]
    method: str
    penalty: float
    _stored: StoredModel = field(repr=False)

    def predict(self, data: Data) -> Prediction:
        """Return each tree's probability of belonging to each class.

        The probabilities sum to 1 over the trained classes, so a tree that resembles none of them
        is still assigned to one, perhaps with a high probability. A `TropWarning` names the trees
        that are far from every class.

        Args:
            data: Trees, which are prepared like the training set, or points with the same
                coordinates as the training points.

        Returns:
            A `Prediction`, with the probabilities and each tree's most probable class.

        Example:
            >>> points = [[0, 0, 1], [0, 1, 0], [0, 8, 9], [0, 9, 8]]
            >>> model = tropcli.train_classifier(points, ["a", "a", "b", "b"], folds=2).model
            >>> model.predict([[0, 1, 1], [0, 9, 9]]).predicted
            ('a', 'b')
        """
        model, recipe = self._stored
        guide = recipe.guide if recipe.options.scale == "none" else None
        height = None if guide is None else float(guide.heights.mean())
        return model.predict(as_study(data, recipe).vectors, height)


@dataclass(frozen=True, eq=False)
class Training:
    """The result of `train_classifier`."""

    model: Classifier
    """The classifier fitted to all the trees."""
    centers: Vectors
    """The centre of each class. For trees, it is the average-linkage tree of the fitted centre."""
    validation: Prediction
    """The prediction for each tree by a model that was fitted without it."""
    folds: int
    """The number of cross-validation folds that were used."""
    _labels: tuple[str, ...] | None = field(default=None, repr=False)

    def table(self) -> dict[str, Any]:
        """Return the columns of ``trop classify train``: true and cross-validated classes."""
        truth = {} if self._labels is None else {"class": self._labels}
        return {"id": self.validation.ids, **truth, **self.validation.table()}

    def summary(self) -> dict[str, Any]:
        """Return the keys that ``trop classify train`` adds to ``--summary``, cross-validated."""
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
    """Train a classifier on trees of known classes, by default a tropical logistic regression.

    Each class has a centre, and with the tropical distance d, P(class | x) is proportional to
    exp(intercept - scale * d(x, centre)).

    The fit is a local search. A class that is a mixture of distant groups has no single centre, so
    divide it into several classes. The default method assumes that new trees have the same class
    frequencies as the training set.

    Args:
        data: Trees (paths, Newick text or tree objects), `Vectors` from `vectorize`, or an array
            with one point per row.
        labels: Each tree's class, in the order of the trees. Labels are compared as text.
        method: ``refined`` fits the centres, scale and intercepts by likelihood, with a slightly
            smoothed distance. ``paper`` uses regularised centres and fits only the scale.
            ``paper-spread`` uses one centre for all classes, and separates them by their spread.
            ``svm`` is a support vector machine, which assigns the sectors of a tropical hyperplane
            to the classes.
        penalty: The strength of regularisation. Higher values keep the centres nearer the class
            means (for ``svm``, the hyperplane's apex nearer the overall mean). The default is 100
            for ``refined`` and ``svm``, and 10,000 for the others.
        folds: The number of folds for stratified cross-validation.
        seed: The random seed for the folds, and for the pairs of taxa sampled in a large set.

    Returns:
        A `Training`, with the model, the class centres and the cross-validated predictions.

    Source:
        Tropical logistic regression is from Aliatimis et al., doi:10.1007/s11538-024-01327-8.
        ``paper`` and ``paper-spread`` follow its implementation in TML, and ``refined`` is trop's
        own way of fitting it. ``svm`` follows Gärtner and Jaggi, and Tang, Wang and Yoshida,
        arXiv:2003.00677.

    Example:
        >>> trees = tropcli.vectorize(["sample_data/class_a.nwk", "sample_data/class_b.nwk"])
        >>> labels = ["a"] * 150 + ["b"] * 150
        >>> training = tropcli.train_classifier(trees, labels, folds=2)
        >>> training.summary()["auc"] > 0.8
        True
    """
    study = as_study(data)
    warn_of_weights(study)
    model, centers, validation, folds = fit_model(
        study.vectors, labels, method, penalty, folds, seed
    )
    classifier = classifier_of(StoredModel(model, study.recipe))
    return Training(classifier, centers, validation, folds, tuple(map(str, labels)))


def save_model(model: Classifier, path: "str | os.PathLike[str]") -> None:
    """Write a classifier to a JSON file, as ``trop classify train --model`` does.

    The file also records how the trees were prepared. If writing fails, no partial file is left.

    Args:
        model: The `model` of a `Training`.
        path: The file to write. An existing file is replaced.

    Example:
        >>> points = [[0, 0, 1], [0, 1, 0], [0, 8, 9], [0, 9, 8]]
        >>> model = tropcli.train_classifier(points, ["a", "a", "b", "b"], folds=2).model
        >>> tropcli.save_model(model, "model.json")
    """
    outputs = Staging()
    try:
        with outputs.open(os.fspath(path)) as file:
            file.writelines(model_text(stored_form(model)))
        outputs.commit()
    finally:
        outputs.discard()


def load_model(path: "str | os.PathLike[str]") -> Classifier:
    """Read a classifier that `save_model` or ``trop classify train`` wrote.

    Files of earlier releases can be read. A damaged file, or one in a newer format, raises
    `TropError`.

    Args:
        path: The model's JSON file.

    Returns:
        A `Classifier`, ready to `predict`.

    Example:
        >>> points = [[0, 0, 1], [0, 1, 0], [0, 8, 9], [0, 9, 8]]
        >>> model = tropcli.train_classifier(points, ["a", "a", "b", "b"], folds=2).model
        >>> tropcli.save_model(model, "model.json")
        >>> tropcli.load_model("model.json").predict([[0, 9, 9]]).predicted
        ('b',)
    """
    return classifier_of(read_model(os.fspath(path), Opener()))


def classifier_of(stored: StoredModel) -> Classifier:
    """Wrap the content of a model file as a `Classifier`."""
    return Classifier(stored.model.classes, stored.model.method, stored.model.penalty, stored)


def stored_form(classifier: Classifier) -> StoredModel:
    """Return what a model file would contain for this classifier."""
    return classifier._stored
