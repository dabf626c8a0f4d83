"""Hull linkages, the support vector machine and the best-fit hyperplane."""

from itertools import combinations

import numpy as np
import pytest

import tropcli
from benchmarks import accuracy
from tests.shared import ROOT, shared
from tropcli.methods.cluster.hulls import hull_cuts


@pytest.mark.parametrize(
    ("method", "pool"), [("hull-average", np.mean), ("hull-complete", max), ("hull-single", min)]
)
def test_hull_linkages_equal_a_naive_twin(method, pool):
    x = np.random.default_rng(1).normal(size=(18, 12))

    def link(pair):
        a, b = (x[list(rows)] for rows in pair)
        return pool([*tropcli.project(a, b).distances, *tropcli.project(b, a).distances])

    groups = {frozenset([i]) for i in range(len(x))}
    for labels in hull_cuts(x, method, list(range(len(x) - 1, 1, -1))):
        a, b = min(combinations(groups, 2), key=link)
        groups = groups - {a, b} | {a | b}
        assert {frozenset(np.flatnonzero(labels == c)) for c in set(labels)} == groups
    assert len(set(zip(tropcli.cluster(x, 2, method=method).labels, labels))) == 2


@pytest.mark.parametrize("min_plus", [False, True])
def test_the_best_hyperplane_is_as_far_as_the_inscribed_radius(min_plus):
    rng = np.random.default_rng(0)
    for trial in range(150):
        x = rng.normal(size=(rng.integers(1, 40), rng.integers(2, 9)))
        x = np.round(2 * x) if trial % 2 else x
        normal = tropcli.fit_hyperplane(x, min_plus=min_plus)
        farthest = tropcli.hyperplane_sides(x, normal, min_plus=min_plus).distances.max()
        radius = tropcli.inscribed_ball(x, min_plus=min_plus).radius
        assert farthest == pytest.approx(radius, abs=1e-7)


def test_the_hyperplane_of_the_triangle(trop):
    summary = trop.summary("geometry", "hyperplane", "0,0,0", "0,3,1", "0,2,5", "--fit")
    assert summary["max_distance"] == summary["inscribed_radius"] == 1.5
    sides = tropcli.hyperplane_sides([[0, 0, 0], [0, 3, 1], [0, 2, 5]], summary["normal"])
    assert sides.distances.max() == 1.5


def test_an_svm_gives_each_point_the_class_of_its_sector(tmp_path):
    labels = np.arange(150) % 3
    x = np.random.default_rng(0).normal(size=(150, 6)) + 4 * np.eye(6)[labels]
    training = tropcli.train_classifier(x, labels, method="svm", folds=2)
    assert training.summary()["accuracy"] > 0.9
    tropcli.save_model(training.model, tmp_path / "model")
    plane = training.model._rule
    found = tropcli.load_model(tmp_path / "model").predict(x)
    held = tropcli.hyperplane_sides(x, plane.normal, min_plus=plane.sign < 0).sectors
    assert found.predicted == tuple(map(str, plane.sectors[held.argmax(axis=1)]))
    with pytest.raises(tropcli.TropError, match="too few for 3 classes"):
        tropcli.train_classifier(x[:, :2], labels, method="svm")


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
