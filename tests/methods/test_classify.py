import json
from pathlib import Path

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.optimize import check_grad

import tropcli
from benchmarks import accuracy
from benchmarks.topology import parse
from tests.commands import GENES
from tests.makers import V, dendropy_distances, is_ultrametric, simulated
from tests.shared import ROOT, SAMPLE_DATA, shared
from tropcli.api.classify import stored_form
from tropcli.estimators import logistic
from tropcli.estimators.pair_sample import sample_pairs, values_at
from tropcli.methods.classify import svm

CLASSES = SAMPLE_DATA / "class_a.nwk", SAMPLE_DATA / "class_b.nwk"
FIXTURE = ROOT / "tests/fixtures/model-1.json"


def blobs(sizes, apart, spreads=(1, 1, 1)):
    rng = np.random.default_rng(0)
    groups = [
        apart * np.eye(5)[i] + spreads[i] * rng.normal(size=(n, 5)) for i, n in enumerate(sizes)
    ]
    return np.vstack(groups), np.repeat(list("abc")[: len(sizes)], sizes)


@pytest.mark.parametrize("method", ["refined", "paper", "paper-spread", "svm"])
def test_gradients_match_differences(monkeypatch, method):
    errors = []

    def check(loss, start, limits):
        errors.append(check_grad(lambda p: loss(p)[0], lambda p: loss(p)[1], start + 0.01))
        return start

    monkeypatch.setattr(svm if method == "svm" else logistic, "minimize", check)
    points, labels = blobs([10, 10, 10], 2)
    classes = np.unique(labels, return_inverse=True)[1]
    if method == "svm":
        svm.fit_separator(points, classes, 1.0)
    else:
        logistic.fit(points, classes, method, 1.0, trees=False)
    assert 0 < max(errors) < 1e-3


def test_the_smooth_distance_is_near_the_tropical_one():
    x = np.random.default_rng(0).normal(size=(9, 6))
    soft, _ = logistic._SoftDistance(x, 0.02).to(x[:2] / 2)
    excess = soft - tropcli.distances(x, x[:2] / 2)
    assert -1e-12 <= excess.min() <= excess.max() <= 2 * 0.02 * np.log(6)


@pytest.mark.slow
def test_two_halves_of_one_set_cannot_be_told_apart():
    labels = np.random.default_rng(0).permutation(np.arange(600) % 2)
    training = tropcli.train_classifier(parse(simulated(600, 10, ratio=1)), labels)
    assert training.validation.auc(labels) == pytest.approx(0.5, abs=0.06)


def test_no_held_out_tree_is_in_its_fit():
    points, labels = blobs([20, 20], 2)
    before = tropcli.train_classifier(points, labels).validation.probabilities
    points[0] += [5, 0, 0, 0, 0]
    after = tropcli.train_classifier(points, labels).validation.probabilities
    assert (before == after).all(axis=1).sum() == 7  # the others of its fold


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.parametrize(("sizes", "apart"), [([30, 30, 30], 8), ([400, 8], 8), ([20, 20], 1e6)])
def test_many_unequal_or_separate_classes(sizes, apart, method):
    points, labels = blobs(sizes, apart)
    training = tropcli.train_classifier(points, labels, method=method)
    assert training.validation.accuracy(labels) == 1
    np.testing.assert_allclose(training.model.predict(1e9 * points).probabilities.sum(axis=1), 1)


def test_paper_spread_tells_classes_apart_by_spread():
    points, labels = blobs([100, 100], 0, spreads=(1, 4))
    assert (
        tropcli.train_classifier(points, labels, method="paper-spread").validation.auc(labels)
        > 0.95
    )


def test_train_then_predict(trop, write):
    train = trop(
        "classify", "train", *CLASSES, "--model", "m.json", "--centers", "c.nwk", "--scale", "log"
    )
    assert list(train.rows[0]) == ["id", "class", "predicted", "p_class_a", "p_class_b"]
    assert list(map(is_ultrametric, dendropy_distances(Path("c.nwk").read_text()))) == [True, True]
    predict = "classify", "predict", "--model", "m.json"
    assert trop.summary(*predict, *CLASSES, "--labels", write(train.stdout))["auc"] > 0.95
    direct = trop(*predict, CLASSES[0])
    assert trop(*predict, "-", stdin=trop("vectorize", CLASSES[0]).stdout).stdout == direct.stdout
    in_python = tropcli.load_model("m.json").predict(tropcli.vectorize(CLASSES[0]))
    assert in_python.probabilities[:, 0].tolist() == direct.column("p_class_a", float)
    assert "different taxa" in trop.refuses(*predict, "-", stdin=V)
    assert "unlabelled numeric vectors" in trop.refuses(*predict, "0,1,2")


def test_a_saved_model_predicts_the_same(tmp_path):
    points, labels = blobs([10, 10], 3)
    model = tropcli.train_classifier(points, labels).model
    tropcli.save_model(model, tmp_path / "m.json.gz")
    loaded = tropcli.load_model(tmp_path / "m.json.gz")
    assert (loaded.predict(points).probabilities == model.predict(points).probabilities).all()


def test_a_model_of_format_1_still_predicts_the_same(trop):
    result = trop(
        "classify",
        "predict",
        "-",
        "--model",
        FIXTURE,
        stdin=FIXTURE.with_suffix(".nwk").read_text(),
    )
    expected = np.loadtxt(FIXTURE.with_suffix(".csv"), delimiter=",", skiprows=1, usecols=3)
    np.testing.assert_allclose(result.column("p_class_b", float), expected, rtol=1e-8)


@pytest.mark.parametrize("key", json.loads(FIXTURE.read_text()))
@pytest.mark.parametrize("value", ["absent", None, "x", [[1], 2], {"a": 1}])
def test_any_damage_to_a_model_is_noticed(trop, write, key, value):
    content = json.loads(FIXTURE.read_text()) | {key: value}
    if value == "absent":
        del content[key]
    assert "damaged" in trop.refuses(
        "classify", "predict", CLASSES[0], "--model", write(json.dumps(content))
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [('{"format": 4}', "newer"), ('{"format": 1, "cla', "damaged"), ("[]", "not a model")],
)
def test_unreadable_models(trop, write, text, words):
    assert words in trop.refuses("classify", "predict", CLASSES[0], "--model", write(text))


def test_classes_that_cannot_be_learned(trop, write):
    assert "one class" in trop.refuses("classify", "train", CLASSES[0])
    assert "only one tree" in trop.refuses("classify", "train", write(V * 5, "a"), write(V, "b"))
    assert "Rename" in trop.refuses("classify", "train", write(V * 5, "x/a"), write(V * 5, "y/a"))


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_one_wild_tree_spoils_only_itself(method):
    points, labels = blobs([50, 50], 8)
    points[0] *= 1e6
    assert (
        tropcli.train_classifier(points, labels, method=method).validation.accuracy(labels) >= 0.99
    )


def test_trees_far_from_every_class_are_warned_of(trop):
    trop("classify", "train", *CLASSES, "--folds", 2, "--model", "m")
    assert "Warning" not in trop("classify", "predict", CLASSES[0], "--model", "m").stderr
    assert "other units" in trop("classify", "predict", GENES, "--model", "m").stderr
    points = np.random.default_rng(0).normal(size=(40, 4))
    model = tropcli.train_classifier(points, np.arange(40) % 2, folds=2).model
    with pytest.warns(tropcli.TropWarning, match="far from every class, here 1 of 2.*'2'"):
        model.predict([[0, 0, 0, 0], [0, 30, 0, 0]])


def test_classes_that_differ_in_what_was_imputed_are_warned_of(trop, write):
    genes = parse(simulated(80))
    whole = write(parse(simulated(80)).as_string("newick", suppress_rooting=True), "whole")
    for gene in genes:
        gene.prune_taxa_with_labels(["t2", "t5"])
    part = write(genes.as_string("newick", suppress_rooting=True), "part")
    assert "'part' lacks 't2', 't5'" in trop("classify", "train", whole, part, "--folds", 2).stderr
    labels = write("".join(f"{i},{i % 2}\n" for i in range(1, 201)))
    assert (
        "Warning" not in trop("classify", "train", GENES, "--labels", labels, "--folds", 2).stderr
    )


def test_an_svm_gives_each_point_the_class_of_its_sector(tmp_path):
    labels = np.arange(150) % 3
    x = np.random.default_rng(0).normal(size=(150, 6)) + 4 * np.eye(6)[labels]
    training = tropcli.train_classifier(x, labels, method="svm", folds=2)
    assert training.summary()["accuracy"] > 0.9
    tropcli.save_model(training.model, tmp_path / "model")
    plane = stored_form(training.model).model.rule
    found = tropcli.load_model(tmp_path / "model").predict(x)
    held = tropcli.hyperplane_sides(x, plane.normal, min_plus=plane.sign < 0).sectors
    assert found.predicted == tuple(map(str, plane.sectors[held.argmax(axis=1)]))
    with pytest.raises(tropcli.TropError, match="too few for 3 classes"):
        tropcli.train_classifier(x[:, :2], labels, method="svm")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ratio", "least"), [("0.25", 0.55), ("0.5", 0.76), ("1", 0.84), ("2", 0.96)]
)
def test_the_svm_on_the_papers_split(ratio, least):
    shared("tml/test_ids.txt")
    assert accuracy.classifier_auc(ratio, "svm") >= least


@pytest.mark.parametrize("method", ["refined", "svm"])
def test_models_of_format_2_open(method):
    model = tropcli.load_model(ROOT / f"tests/fixtures/model-2-{method}.json")
    found = model.predict(tropcli.vectorize(ROOT / "sample_data/class_b.nwk"))
    assert found.accuracy(["class_b"] * 150) > 0.8


def test_each_fold_has_its_share_of_a_rare_class():
    points, labels = blobs([8, 2], 8)
    for seed in range(6):
        training = tropcli.train_classifier(points, labels, folds=2, seed=seed)
        assert training.validation.accuracy(labels) == 1


def test_the_model_is_fitted_to_all_the_trees_whatever_the_folds():
    points, labels = blobs([15, 15], 2)
    first, second = (
        tropcli.train_classifier(points, labels, folds=folds).model.predict(points)
        for folds in (2, 3)
    )
    np.testing.assert_array_equal(first.probabilities, second.probabilities)


def test_the_auc_of_three_classes_is_the_mean_of_each_against_the_rest():
    points, labels = blobs([20, 15, 10], 1)
    found = tropcli.train_classifier(points, labels, folds=2).validation
    areas = [
        (p[labels == name, None] > p[labels != name]).mean()
        for name, p in zip(found.classes, found.probabilities.T)
    ]
    assert found.auc(labels) == pytest.approx(np.mean(areas))


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_probabilities_do_not_depend_on_the_unit(method):
    points, labels = blobs([60, 20], 1)
    small, large = (
        tropcli.train_classifier(x, labels, method=method, folds=2).model.predict(x).probabilities
        for x in (points, 1024 * points)
    )
    np.testing.assert_allclose(small, large, atol=0.01)


def test_probabilities_follow_the_shares_of_the_classes():
    points, labels = blobs([60, 20], 1)
    found = tropcli.train_classifier(points, labels, folds=2).model.predict(points)
    assert found.probabilities.mean(axis=0) == pytest.approx([0.75, 0.25], abs=0.02)


def test_centres_fitted_on_a_sample_of_the_pairs_are_their_classes_mean_trees(monkeypatch, notes):
    data = tropcli.vectorize("".join(simulated(15, 20, ratio=50, seed=seed) for seed in (1, 2)))
    labels = np.repeat(["a", "b"], 15)
    monkeypatch.setattr("tropcli.methods.classify.classifier._MOST_ELEMENTS", 0)
    training = tropcli.train_classifier(data, labels, folds=2)
    assert "of the 190 pairs" in notes.text
    assert training.model.predict(data).predicted == tuple(labels)
    for center, name in zip(training.centers.values, "ab"):
        mean = data.values[labels == name].mean(axis=0)
        assert np.ptp(center - cophenet(linkage(mean, "average"))) < 1e-9


def test_the_sampled_pairs_have_every_node_of_some_trees():
    data = tropcli.vectorize(simulated(30, 20))
    pairs = sample_pairs(data, 0, 0, along_trees=True)
    sampled = values_at(data, pairs)
    assert sum(set(some) == set(row) for some, row in zip(sampled, data.values)) >= 4


def test_a_low_auc_from_a_sample_of_the_pairs_is_doubted(monkeypatch):
    data, labels = tropcli.vectorize(simulated(30, 20)), np.repeat(["a", "b"], 15)
    monkeypatch.setattr("tropcli.methods.classify.classifier._MOST_ELEMENTS", 0)
    with pytest.warns(tropcli.TropWarning, match="may differ more than it shows"):
        tropcli.train_classifier(data, labels, folds=2)
