"""``trop classify``."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import tropcli
from tropcli.choices import CLASSIFY_METHODS
from tropcli.cli.command import command
from tropcli.cli.options import plot_option, tree_inputs
from tropcli.cli.parameters import choice, input_option, option, output_option
from tropcli.errors import count

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "train",
    "trop classify train wild.nwk hybrid.nwk --model model.json --plot roc.png",
    "trop classify train genes.nwk --labels classes.csv --centers centres.nwk",
)
@input_option(
    "--labels", "A table with the columns id and class.  [default: each input is one class]"
)
@choice(
    "--method",
    CLASSIFY_METHODS,
    "refined is a tropical logistic regression with all parameters fitted by likelihood. "
    "paper and paper-spread are TML's versions, which separate classes by their centres or "
    "by their spread. svm is a tropical support vector machine.",
)
@option(
    "--penalty",
    type=click.FloatRange(0),
    metavar="X",
    help="The strength of regularisation. Higher values keep the centres nearer the class means "
    "(for svm, the hyperplane's apex nearer the overall mean).  [default: 100; 10000 for "
    "paper and paper-spread]",
)
@option(
    "--folds",
    type=click.IntRange(2),
    metavar="K",
    default=5,
    help="The number of cross-validation folds.",
)
@output_option("--model", "Write the model, for 'trop classify predict'.")
@output_option("--centers", "Write each class's centre, in the order of the result's p_ columns.")
@plot_option("the cross-validated ROC curve")
@tree_inputs
def train(
    run: "Run",
    labels: str | None,
    method: str,
    penalty: float | None,
    folds: int,
    model: str | None,
    centers: str | None,
) -> None:
    """Train a classifier on trees whose classes are known.

    The default model is a tropical logistic regression, in which a tree is more likely to belong to
    a class if it is near that class's centre. The result gives each tree's true class, predicted
    class and class probabilities. These are cross-validated: they come from a model that was fitted
    without that tree.
    """
    from tropcli.api.classify import stored_form
    from tropcli.formats.inputs import classes_by_file
    from tropcli.formats.model import model_text

    study = run.prepared()
    classes = run.read.classes(labels, study) if labels else classes_by_file(run.inputs)
    training = tropcli.train_classifier(
        study, classes, method=method, penalty=penalty, folds=folds, seed=run.seed
    )
    run.write.content(model, model_text(stored_form(training.model)))
    run.write.points(centers, training.centers)
    run.plot(training)
    run.resolve(penalty=training.model.penalty, folds=training.folds)
    title = f"{training.folds}-fold cross-validation"
    _report(run, training.validation, classes, training.summary(), title)
    run.write.columns(run.output, training.table())


@command(
    "predict",
    "trop classify predict new.nwk --model model.json",
    "trop classify predict test.nwk --model model.json --labels truth.csv --plot roc.png",
)
@input_option("--model", "The model file that 'trop classify train' wrote.", required=True)
@input_option(
    "--labels",
    "A table of the true classes (columns id and class), to measure the accuracy and the "
    "area under the ROC curve (AUC).",
)
@plot_option("the ROC curve, which needs --labels")
@tree_inputs
def predict(run: "Run", model: str, labels: str | None, plot: str | None) -> None:
    """Classify trees with a trained model.

    The result gives each tree's predicted class and class probabilities. The model records which
    taxa to use and how to prepare the trees, so you need not repeat those options.
    """
    from tropcli.api.classify import classifier_of
    from tropcli.formats.model import read_model

    if plot and not labels:
        raise click.UsageError("--plot draws a ROC curve, which needs the true classes in --labels")
    stored = read_model(model, run.read.opener)
    study = run.prepared(run.study(recipe=stored.recipe))
    classes = run.read.classes(labels, study) if labels else None
    prediction = classifier_of(stored).predict(study)
    run.plot(prediction, classes)
    _report(run, prediction, classes, prediction.summary(classes), "Against the labels")
    run.write.columns(run.output, prediction.table())


def _report(
    run: "Run",
    prediction: "tropcli.Prediction",
    classes: Sequence[str] | None,
    summary: dict[str, Any],
    title: str,
) -> None:
    """Say what was predicted and, where the true classes are known, how well."""
    predicted = prediction.predicted
    run.record(**summary)
    run.say(
        "Predicted "
        + ", ".join(f"{count(predicted.count(c), 'tree')} as {c}" for c in prediction.classes)
        + "."
    )
    if classes is not None:
        auc, accuracy = summary["auc"], summary["accuracy"]
        run.say(
            f"{title}: accuracy {accuracy:.4f}" + ("." if math.isnan(auc) else f", AUC {auc:.4f}.")
        )


@click.group(commands=[train, predict])
def classify() -> None:
    """Train and apply a tropical classifier."""
