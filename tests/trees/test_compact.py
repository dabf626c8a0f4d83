"""CompactTrees against the dense vectors that they stand for."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tropcli
from benchmarks import faults
from benchmarks.large import gene_trees
from benchmarks.topology import parse
from tests.makers import dendropy_distances, is_ultrametric
from tropcli.estimators.median import flow, grid
from tropcli.geometry import metric as dense
from tropcli.methods.classify import classifier
from tropcli.methods.outliers import detection
from tropcli.methods.pca import components
from tropcli.methods.sampling import sample as sampling
from tropcli.prepare import impute, scaling
from tropcli.trees import metric
from tropcli.trees._compact import Heights
from tropcli.trees.compact import Columns, CompactTrees, exact_compact
from tropcli.trees.rows import Rows
from tropcli.trees.ultrametric import random_trees


@st.composite
def ultrametrics(draw):
    """With few distinct heights, trees have ties and polytomies."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.integers(2, 40)), draw(st.integers(2, 20))
    heights = rng.integers(draw(st.sampled_from([1, 3, 10**9])), size=shape) * 0.1 - 0.1
    return random_trees(heights, rng)


@given(ultrametrics())
def test_the_compact_kernel_equals_the_dense_one_to_the_last_bit(vectors):
    compact = exact_compact(vectors)
    np.testing.assert_array_equal(metric.distance_matrix(compact), dense.distance_matrix(vectors))
    for lanes in 1, 4, 8:
        out = np.empty((len(vectors), len(vectors) - 1))
        Heights(compact.order, compact.gaps).excess(0, *compact[1:].links, out, lanes)
        np.testing.assert_array_equal(out, dense.excess_matrix(vectors, vectors[1:]))


@given(ultrametrics())
def test_compact_trees_stand_for_their_vectors(vectors):
    compact, each = CompactTrees.of(vectors), np.arange(len(vectors))
    np.testing.assert_array_equal(compact.at(each, *np.triu_indices(compact.m, 1)), vectors)
    np.testing.assert_allclose(compact.means(), vectors.mean(axis=1), atol=1e-12)
    columns = Columns.spanning(compact)
    mirrored = CompactTrees(compact.order[:, ::-1], compact.gaps[:, ::-1])
    np.testing.assert_array_equal(columns.trees_below(columns[:]), vectors)
    np.testing.assert_array_equal(Columns.spanning(mirrored)[:], columns[:])


@given(ultrametrics(), st.sampled_from([0, 100]), st.sampled_from([0, 10**6]))
def test_the_centre_of_compact_trees_is_as_good_as_the_dense_one(vectors, in_matrix, stored):
    best = flow.solve(vectors).bound
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flow, "_MOST_DENSE", 0)
        patch.setattr(flow, "_MOST_IN_MATRIX", in_matrix)
        patch.setattr(flow, "_MOST_MERGED", stored)
        center, bound = flow.solve(CompactTrees.of(vectors))
    assert is_ultrametric(center)
    assert (bound, dense.distances_to(vectors, center).sum()) == pytest.approx(
        (best, best), rel=1e-12, abs=1e-9
    )


@given(ultrametrics(), st.integers(0, 10**6))
def test_a_combination_of_compact_trees_is_the_maximum_of_their_vectors(vectors, seed):
    vertices = vectors[:4]
    weights = np.random.default_rng(seed).integers(-3, 3, size=(5, len(vertices))) * 0.1
    expected = (weights[:, :, None] + vertices).max(axis=1)
    np.testing.assert_array_equal(CompactTrees.of(vertices).combined(weights), expected)


@given(ultrametrics(), st.integers(0, 10**6))
def test_the_extremes_of_compact_trees_are_the_dense_maximum_and_the_least_link(vectors, seed):
    compact, each = CompactTrees.of(vectors), np.arange(len(vectors))
    x = Columns.spanning(compact)[:]
    y = np.random.default_rng(seed).integers(5, size=x.shape[1]) / 4
    high, low = compact.extremes(y, 0, each).reshape(2, -1)
    own = np.take_along_axis(x - y, compact.links.pairs.astype(int), axis=1)
    np.testing.assert_array_equal((x - y)[each, high], (x - y).max(axis=1))
    np.testing.assert_array_equal((x - y)[each, low], own.min(axis=1))


@pytest.mark.parametrize("merged", [0, 10**6])
def test_passes_over_links_choose_the_same_optimum_as_dense_passes(merged, monkeypatch):
    trees = "".join(gene_trees(600, 20, missing=0, seed=3, ratio=2))
    links = grid.CompactGrid(Columns.spanning(metric.points_of(tropcli.vectorize(trees))))
    matrix = grid.Grid(links.rows(slice(None)))
    monkeypatch.setattr(flow, "_MOST_MERGED", merged)
    np.testing.assert_array_equal(*(flow._middle(g, *flow._balance(g)) for g in (links, matrix)))


def test_a_centre_that_is_in_compact_form_has_its_own_distances(text, monkeypatch):
    monkeypatch.setattr(flow, "_MOST_DENSE", 0)
    data = tropcli.vectorize(text)
    center = tropcli.fermat_weber(data, bootstrap=2)
    np.testing.assert_allclose(center.distances, np.ptp(data.values - center.point, axis=1))
    np.testing.assert_allclose(dendropy_distances(center.newick())[0], center.point, atol=1e-8)
    assert np.median(data.values - center.point) == pytest.approx(0, abs=1e-9)
    assert center.gap < 1e-10 * center.objective


@pytest.fixture(scope="module")
def text():
    return "".join(gene_trees(60, 30, missing=0.15, seed=1, ratio=40))


@pytest.fixture
def as_if_large(monkeypatch):
    """Lower every size above which a method changes its way, and forbid the whole matrix."""

    def lower():
        for module in flow, components, sampling:
            monkeypatch.setattr(module, "_MOST_DENSE", 0)
        for module in detection, classifier, impute:
            monkeypatch.setattr(module, "_MOST_ELEMENTS", 0)
        monkeypatch.setattr(impute, "_FEWEST_TREES", 20)
        monkeypatch.setattr(scaling, "_SUMMED_IN_FULL", 0)
        monkeypatch.setattr(
            Rows, "matrix", property(lambda _: pytest.fail("built the matrix"), lambda *_: None)
        )
        monkeypatch.setattr("tropcli.trees.rows.Matrix.matrix", None, raising=False)

    return lower


def test_large_sets_give_nearly_the_results_of_small_ones(text, as_if_large, caplog):
    genes = parse(text)
    planted = faults.plant(genes, 0.1, 0)
    small = tropcli.vectorize(genes)
    center, fit = tropcli.fermat_weber(small), tropcli.pca(small)
    groups, tree = tropcli.cluster(small, 2), tropcli.consensus(small).tree
    removed = tropcli.prune(small).removed
    values, same = small.values, tropcli.vectorize(genes)
    as_if_large()
    assert tropcli.fermat_weber(same).objective == pytest.approx(center.objective)
    found = tropcli.pca(same)
    assert found.residuals.sum() < 1.02 * fit.residuals.sum()
    images = np.asarray(metric.points_of(found.projections))
    np.testing.assert_allclose(np.ptp(values - images, axis=1), found.residuals, atol=1e-12)
    draws = tropcli.sample(same, 5, steps=1, center="fw", sigma=1).points
    assert tropcli.project(np.asarray(metric.points_of(draws)), values).inside.all()
    with caplog.at_level(logging.INFO, "tropcli"):
        large = tropcli.vectorize(genes)
        found = tropcli.find_outliers(large)
    assert "guide for missing taxa" in caplog.text and "120 of the 435 pairs" in caplog.text
    assert len(set(np.argsort(-found.scores)[:8]) & set(planted)) >= 4
    assert tropcli.find_outliers(large[9:], reference=large).blamed == found.blamed[9:]
    clusters, species = tropcli.cluster(large, 2), tropcli.consensus(large)
    assert clusters.objective == pytest.approx(groups.objective, rel=0.05)
    ages = dict(zip(species.tree.clades(), species.tree.ages[30:]))
    assert ages == pytest.approx(dict(zip(tree.clades(), tree.ages[30:])), rel=0.05)
    assert tropcli.prune(large).removed == removed
    assert sum(str(row + 1) in removed for row in planted) >= 4


def test_a_model_on_a_sample_of_the_pairs(trop, write, text, as_if_large):
    other = "".join(gene_trees(60, 30, missing=0, seed=2, ratio=40))
    as_if_large()
    arguments = (
        "classify",
        "train",
        write(text, "a"),
        write(other, "b"),
        "--model",
        "m",
        "--centers",
        "c",
    )
    summary = trop.summary(*arguments, "--folds", 2)
    assert (summary["accuracy"], "120 of the 435" in summary["sampled"][-1]) == (1, True)
    assert set(trop("classify", "predict", "b", "--model", "m").column("predicted")) == {"b"}


def test_a_table_of_large_trees_has_their_centre(trop, write, text, monkeypatch):
    monkeypatch.setattr(flow, "_MOST_DENSE", 0)
    table = trop("vectorize", write(text)).stdout
    backward = "".join(reversed(text.splitlines(True)))
    assert (
        trop("fw", "-", stdin=table).stdout
        == trop("fw", "input").stdout
        == trop("fw", "-", stdin=backward).stdout
    )
