from pathlib import Path

import numpy as np
import pytest

import tropcli
from benchmarks.topology import parse
from tests.makers import dendropy_distances, is_ultrametric, simulated
from tropcli.methods.pca._pca import each_residual, raised, residual, sums_by_node
from tropcli.trees.ultrametric import random_trees
from tropcli.trees.vectors import leaf_names


def naive_residuals(points, vertices):
    weights = (points[:, None] - vertices).min(axis=2)
    return np.ptp(points - (weights[:, :, None] + vertices).max(axis=1), axis=1)


@pytest.mark.parametrize("e", [4, 8, 21])
def test_the_kernel_gives_the_residual_and_its_slope(e):
    rng = np.random.default_rng(e)
    points = rng.normal(size=(30, e))
    vertices = rng.normal(size=(3, e))
    nudge = 1e-7 * rng.normal(size=(3, e))
    total, descent = residual(points, np.arange(30), vertices, 0)
    assert total == pytest.approx(naive_residuals(points, vertices).sum())
    assert total - naive_residuals(points, vertices + nudge).sum() == pytest.approx(
        (descent * nudge).sum(), rel=1e-4
    )


@pytest.mark.parametrize("e", [2, 4, 5, 7, 8, 9, 16, 17, 45])
def test_every_instruction_set_breaks_ties_alike(e):
    points, vertices = np.split(np.random.default_rng(e).integers(4, size=(103, e)) * 1.0, [100])
    plain, *wide = (residual(points, np.arange(100), vertices, 7, lanes) for lanes in (1, 4, 8))
    assert plain[0] == naive_residuals(points, vertices).sum()
    assert all(total == plain[0] and np.array_equal(move, plain[1]) for total, move in wide)


def test_pairs_at_one_height_share_their_sum():
    rng = np.random.default_rng(0)
    trees = np.vstack([random_trees(rng.random((3, 19)), rng), rng.random(190), np.zeros(190)])
    trees[-1, ::2] = -0.0
    direction = rng.normal(size=trees.shape)
    expected = ((trees[:, :, None] == trees[:, None]) * direction[:, None]).sum(axis=2)
    np.testing.assert_allclose(sums_by_node(trees, direction), expected)


@pytest.mark.parametrize("trees", [False, True])
def test_points_of_a_triangle_are_fitted_almost_exactly(trees):
    rng = np.random.default_rng(1)
    vertices = random_trees(1 + rng.random((3, 6)), rng) if trees else rng.normal(size=(3, 21))
    points = (vertices.std() * rng.normal(size=(150, 3, 1)) + vertices).max(axis=1)
    result = tropcli.pca(tropcli.vectorize(points + 2, taxa=leaf_names(7) if trees else ()))
    assert result.r2 > 0.9999


@pytest.mark.parametrize(
    ("method", "k"), [("descent", 2), ("descent", 3), ("descent", 4), ("mcmc", 3)]
)
def test_the_parts_of_the_result_agree(method, k):
    data = tropcli.vectorize(parse(simulated(50, 6, ratio=2)))
    result = tropcli.pca(data, k, method=method)
    vertices, projections = result.vertices.values, result.projections.values
    assert all(map(is_ultrametric, [*vertices, *projections]))
    np.testing.assert_allclose(result.residuals, naive_residuals(data.values, vertices), atol=1e-9)
    on_map = np.column_stack([np.zeros(50), result.scores])
    np.testing.assert_allclose(tropcli.distances(on_map), tropcli.distances(projections), atol=1e-9)
    explained = tropcli.fermat_weber(projections).objective
    assert result.r2 == pytest.approx(explained / (explained + result.residuals.sum()))
    rng = np.random.default_rng(0)
    assert result.residuals.sum() < min(
        naive_residuals(data.values, rng.choice(data.values, k)).sum() for _ in range(50)
    )


def test_the_command_writes_trees_and_tables(trop):
    result = trop(
        "pca", "-", "--vertices", "v.nwk", "--projections", "p.csv", stdin=simulated(30, 5)
    )
    assert list(result.rows[0])[:5] == ["id", "pc1", "pc2", "residual", "topology"]
    vertices = dendropy_distances(Path("v.nwk").read_text())
    assert naive_residuals(np.array(trop("vectorize", "p.csv").vectors), vertices).max() < 1e-9


def test_topologies_are_ranked_from_the_commonest():
    rare, common = "((A:1,B:1):2,C:3);", "((A:1,C:1):2,B:3);"
    table = tropcli.pca(tropcli.vectorize(rare + common * 3), 2).table()
    assert table["topology"] == ["((A,B),C);"] + ["((A,C),B);"] * 3
    assert table["topology_rank"] == [2, 1, 1, 1]


def test_trees_of_many_taxa_are_projected_block_by_block(on_threads, monkeypatch):
    monkeypatch.setattr("tropcli.methods.pca.components.SMALL_BLOCK", 500)
    data = tropcli.vectorize(simulated(15, 110, ratio=20))
    result, blocks = on_threads(2, tropcli.pca, data)
    assert blocks["Projecting"] >= 2
    vertices, projections = result.vertices.values, result.projections.values
    np.testing.assert_allclose(result.residuals, naive_residuals(data.values, vertices), atol=1e-9)
    np.testing.assert_allclose(
        result.residuals, np.ptp(data.values - projections, axis=1), atol=1e-9
    )
    assert np.median(projections.mean(axis=1)) == pytest.approx(data.values.mean())
    assert result.residuals.sum() < naive_residuals(data.values, data.values[:3]).sum()


def test_a_polytope_fitted_to_a_sample_fits_all_the_trees(monkeypatch, notes):
    text = "".join(simulated(20, 20, ratio=200, seed=seed) for seed in (1, 2, 3))
    whole = tropcli.pca(tropcli.vectorize(text))
    monkeypatch.setattr("tropcli.methods.pca.components._MOST_DENSE", 0)
    monkeypatch.setattr("tropcli.methods.pca.components._MOST_SEARCHED", 1200)
    sampled = tropcli.pca(tropcli.vectorize(text))
    assert "fitted to a random" in notes.text
    assert sampled.residuals.sum() < 1.25 * whole.residuals.sum()


@pytest.mark.parametrize("e", [3, 8, 29])
def test_residuals_and_raised_vertices_equal_numpys(e):
    points, vertices = np.split(np.random.default_rng(e).normal(size=(23, e)), [20])
    np.testing.assert_allclose(
        each_residual(points, vertices), naive_residuals(points, vertices), atol=1e-12
    )
    weights = (points[:, None] - vertices).min(axis=2, keepdims=True)
    np.testing.assert_array_equal(raised(points, vertices), (points[:, None] - weights).min(axis=0))


def test_a_shortened_search_does_not_depend_on_threads(on_threads, monkeypatch):
    monkeypatch.setattr("tropcli.methods.pca.polytope_fit._MOST_LINKS_IN_FULL", 1)
    data = tropcli.vectorize(simulated(15, 110, ratio=20))
    one, two = (on_threads(threads, tropcli.pca, data)[0] for threads in (1, 2))
    np.testing.assert_array_equal(one.scores, two.scores)


@pytest.mark.parametrize("second_history", [0, 40])
def test_a_large_set_is_measured_on_the_same_taxa(second_history, monkeypatch, caplog):
    genes = "(((A:1,B:1):1,C:2):1,((D:1,E:1.5):1,(F:2,(G:1,(H:1,I:2):1):1):1):3);" * 80
    genes += "((B:2,C:2):1,(((A:1,D:1):1,E:1.5):1,(F:2,(G:1,(H:1,I:2):1):1):1):3);" * second_history
    small = tropcli.pca(genes)
    monkeypatch.setattr("tropcli.study.grouping._LARGE", 0)
    with caplog.at_level("INFO", "tropcli"):
        large = tropcli.pca(genes)
    assert large.vertices.taxa == small.vertices.taxa
    np.testing.assert_allclose(large.scores, small.scores)
    assert ("approximate species tree" in caplog.text) == (not second_history)
