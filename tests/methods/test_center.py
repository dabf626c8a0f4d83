import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.optimize import linear_sum_assignment, linprog

import tropcli
from benchmarks.topology import parse, splits
from tests.makers import dendropy_distances, is_ultrametric, simulated
from tests.shared import SAMPLE_DATA
from tropcli.estimators.median._flow import extremes
from tropcli.estimators.median.flow import solve
from tropcli.estimators.median.regularized import penalized_sum
from tropcli.trees.ultrametric import subdominant

KINDS = {
    "generic": lambda rng, shape: rng.normal(size=shape),
    "tied": lambda rng, shape: rng.integers(3, size=shape).astype(float),
    "duplicated": lambda rng, shape: rng.normal(size=(3, shape[1]))[rng.integers(3, size=shape[0])],
    "trees": lambda rng, shape: subdominant(rng.random(shape)),
    "heavy-tailed": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
}


@st.composite
def point_sets(draw):
    rng = np.random.default_rng(draw(st.integers(0)))
    shape = draw(st.sampled_from([1, 2, 3, 10, 150])), draw(st.sampled_from([3, 6, 28, 300]))
    return KINDS[draw(st.sampled_from(sorted(KINDS)))](rng, shape) * draw(
        st.sampled_from([1e-12, 1, 1e12])
    )


def best_assignment(x):
    weights = np.array([(row - x).max(axis=1) for row in x])
    return weights[linear_sum_assignment(weights, maximize=True)].sum()


@settings(max_examples=300)
@given(point_sets())
def test_the_optimum_is_the_best_assignment(x):
    center, optimum = tropcli.fermat_weber(x), best_assignment(x)
    assert np.ptp(x - center.point, axis=1).sum() == pytest.approx(optimum, rel=1e-10, abs=0)
    assert center.objective == pytest.approx(optimum, rel=1e-10, abs=0)
    assert center.gap <= 1e-10 * optimum


@given(point_sets())
def test_the_order_of_the_points_changes_no_bit(x):
    assert (solve(x).point == solve(x[::-1]).point).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_point_is_the_middle_of_the_optimal_set(seed):
    x = np.random.default_rng(seed).integers(10, size=(4, 4)).astype(float)
    n, e = x.shape
    median = np.median(x - x.mean(axis=1, keepdims=True), axis=0)
    rows = np.kron(np.eye(n), np.ones((e, 1)))
    columns = np.kron(np.ones((n, 1)), np.eye(e))
    within = np.block([[-rows, 0 * rows, -columns], [0 * rows, rows, columns]])
    optimal = np.repeat([1, -1, 0], [n, n, e])
    system = np.vstack([within, optimal]), [*-x.ravel(), *x.ravel(), best_assignment(x)]
    total = np.repeat([0, 1], [2 * n, e])
    free = [(None, None)] * 2 * n
    below = linprog(-total, *system, bounds=free + [(None, r) for r in median]).x[-e:]
    above = linprog(total, *system, bounds=free + [(r, None) for r in median]).x[-e:]
    assert np.ptp(solve(x).point - (below + above) / 2) < 1e-7


@pytest.mark.parametrize("e", [2, 7, 8, 29])
def test_extremes_equal_numpys(e):
    x = np.random.default_rng(e).normal(size=(50, e))
    expected = [*(x - x[0] / 2).argmax(axis=1), *(x - x[0] / 2).argmin(axis=1)]
    assert extremes(x, x[0] / 2, 0, np.arange(50)).tolist() == expected


@pytest.mark.parametrize("scale", ["none", "mean", "log"])
def test_the_centre_of_trees_is_an_optimal_tree(scale):
    data = tropcli.vectorize(parse(simulated(60, ratio=1)), scale=scale)
    center = tropcli.fermat_weber(data)
    (written,) = dendropy_distances(center.newick())
    written = np.log(0.1 + written) if scale == "log" else written
    assert is_ultrametric(written)
    assert np.ptp(data.values - written, axis=1).sum() == pytest.approx(
        best_assignment(data.values)
    )
    assert np.median(data.values - written) == pytest.approx(0, abs=1e-9)


def test_the_order_of_taxa_does_not_matter():
    genes = parse(simulated(40, rate_noise=0.3))
    names = {f"t{i}": f"u{9 - i}" for i in range(1, 9)}
    first, second = (
        tropcli.fermat_weber(tropcli.vectorize(genes, taxon_map=m)) for m in (None, names)
    )
    assert {frozenset(map(names.get, c)) for c in first.tree.clades()} == set(second.tree.clades())
    np.testing.assert_allclose(first.distances, second.distances)


@pytest.mark.parametrize("last", [[], ["--scale", "log"]])
@pytest.mark.parametrize("name", ["genes.nwk", "chain.nex"])
def test_vectorize_then_fw_equals_fw(trop, name, last):
    table = trop("vectorize", SAMPLE_DATA / name).stdout
    assert (
        trop("fw", "-", *last, stdin=table).stdout == trop("fw", SAMPLE_DATA / name, *last).stdout
    )


def test_the_sample_genes_give_their_species_tree(trop):
    center = trop("fw", SAMPLE_DATA / "genes.nwk").stdout
    assert splits(parse(center)[0]) == splits(parse((SAMPLE_DATA / "species.nwk").read_text())[0])


def test_support_is_high_only_where_genes_agree(trop):
    genes = "(((A:1,B:1):2,C:3):2,D:5);" * 10 + "(((A:1,C:1):2,B:3):2,D:5);" * 9
    tree = parse(trop("fw", "-", "--bootstrap", 200, stdin=genes).stdout)[0]
    support = {len(node.leaf_nodes()): node.label for node in tree.internal_nodes()}
    assert (support[3], support[4]) == ("100", None)
    assert 45 < int(support[2]) < 75


def test_a_penalty_trades_distance_for_nearness_to_a_tree():
    data = tropcli.vectorize(parse(simulated(40, rate_noise=0.5)), ultrametric="none")
    with pytest.warns(tropcli.TropWarning, match="approximates"):
        exact, drawn = (tropcli.fermat_weber(data, penalty=p) for p in (0, 1e4))
    assert (
        np.ptp(drawn.point - subdominant(drawn.point))
        < 0.01
        < np.ptp(exact.point - subdominant(exact.point))
    )
    assert drawn.objective - drawn.gap == pytest.approx(exact.objective)
    assert penalized_sum(data.values, drawn.point, 1e4) < exact.tree_objective


@pytest.mark.parametrize("seed", range(8))
def test_a_weighted_centre_solves_its_linear_program(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(6, size=(12, 5)) + seed % 2 * rng.random((12, 5))
    w = rng.random(12) ** 3
    point = np.repeat(np.eye(12), 5, axis=0)
    column = np.tile(np.eye(5), (12, 1))
    rows = np.block([[-point, 0 * point, -column], [0 * point, point, column]])
    best = linprog([*w, *-w, *[0] * 5], rows, [*-x.ravel(), *x.ravel()], bounds=(None, None)).fun
    center, bound = solve(x, w)
    assert (bound, w @ np.ptp(x - center, axis=1)) == pytest.approx((best, best))


@pytest.mark.parametrize("weights", [(5, 1, 1), (2, 2, 2)])
def test_a_weight_counts_as_copies(weights):
    trees = "((A:1,B:1):4,C:5);", "((A:2,C:2):3,B:5);", "((A:4,C:4):1,B:5);"
    weighted, copied = (
        tropcli.fermat_weber(tropcli.vectorize("".join(texts), scale="none"))
        for texts in (map("[&W {}] {}".format, weights, trees), map(str.__mul__, trees, weights))
    )
    assert weighted.newick() == copied.newick()
    assert weighted.objective == pytest.approx(copied.objective)
    assert weighted.gap == pytest.approx(0, abs=1e-9)


def test_the_bootstrap_draws_trees_by_their_weights():
    trees = "[&W 98] ((A:1,B:1):4,C:5);" + "[&W 1] ((A:1,C:1):4,B:5);" * 2
    center = tropcli.fermat_weber(tropcli.vectorize(trees), bootstrap=30)
    assert dict(zip(center.tree.clades(), center.support))[frozenset("AB")] > 0.9


def test_the_tree_of_other_distances_is_the_complete_linkage_of_their_centre():
    data = tropcli.vectorize(simulated(20, 6, rate_noise=0.5), ultrametric="none")
    center = tropcli.fermat_weber(data)
    (written,) = dendropy_distances(center.newick())
    assert np.ptp(written - cophenet(linkage(center.point, "complete"))) < 1e-8
    assert center.tree_objective == pytest.approx(np.ptp(data.values - written, axis=1).sum())


def test_a_centre_that_the_genes_contradict_is_warned_of():
    with pytest.warns(tropcli.TropWarning, match="Do not read it as a species tree"):
        tropcli.fermat_weber(tropcli.vectorize(simulated(40, 30, ratio=2, rate_noise=0.8)))
