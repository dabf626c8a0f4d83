"""Volumes and draws in tree space, against rejection sampling on whole vectors."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import squareform

import tropcli
from benchmarks.treespace import cloud_of, covered, distances_to_hull, slow_chain
from tests.shared import SAMPLE_DATA
from tropcli.methods.sampling.treespace import draws, growth
from tropcli.methods.sampling.treespace._projection import Projection
from tropcli.methods.sampling.treespace.hull import Hull
from tropcli.trees.compact import CompactTrees
from tropcli.trees.vectors import leaf_names

GENES = SAMPLE_DATA / "genes.nwk"
HULL4 = """(((A:1,B:1):1,C:2):3,D:5); (((A:1,B:1):3.5,C:4.5):0.5,D:5);
(((A:3,C:3):1,B:4):1,D:5); ((A:4,B:4):1,(C:1,D:1):4);"""
LAWS = {"gaussian": lambda z: np.exp(-(z**2) / 2), "laplace": lambda z: np.exp(-z)}


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    """Grow fewer trees by default, which makes no result less right."""
    monkeypatch.setattr(growth, "_MOST_PARTICLES", 250)


def uniform(m, n, span=2.0, seed=0):
    """Join random pairs of clades at sorted heights: all ranked topologies have equal volume."""
    rng, rows = np.random.default_rng(seed), np.arange(n)
    heights = np.sort(np.column_stack([rng.uniform(0, span, (n, m - 2)), np.full(n, span)]))
    a, b = np.triu_indices(m, 1)
    clade, vectors = np.tile(np.arange(m), (n, 1)), np.full((n, len(a)), np.inf)
    for k, height in zip(range(m, 1, -1), heights.T):
        kept, gone = np.sort(rng.random((n, k)).argsort()[:, :2]).T[:, :, None]
        clade = np.where(clade == gone, kept, clade - (clade > gone))
        vectors = np.minimum(vectors, np.where(clade[:, a] == clade[:, b], height[rows, None], 9e9))
    return vectors


def whole(m, span):
    """The number of ranked topologies, times the volume of the ordered heights in each."""
    ranked = math.prod(math.comb(k, 2) for k in range(2, m + 1))
    return ranked * span ** (m - 2) / math.factorial(m - 2)


def trees(vectors):
    m = len(squareform(vectors[0]))
    return tropcli.Vectors(vectors, tuple(map(str, range(len(vectors)))), leaf_names(m))


def topologies(vectors):
    """Number each topology by which pair is closest in every triplet."""
    square = np.array([squareform(vector) for vector in vectors])
    triplets = combinations(range(square.shape[1]), 3)
    closest = [square[:, [i, i, j], [j, k, k]].argmin(axis=1) for i, j, k in triplets]
    return np.unique(np.array(closest).T, axis=0, return_inverse=True)[1].ravel()


def assert_same_trees(sample, expected):
    """Compare topology frequencies, and the depth of each node and pair below the root."""
    drawn, n = sample.points.values, len(sample.points)
    assert len(expected) > 1000 and sample.ess > n / 2
    both = np.vstack([drawn, expected])
    kinds = topologies(both)
    kinds[np.bincount(kinds)[kinds] < 30] = -1
    table = stats.contingency.crosstab(np.arange(len(both)) < n, kinds).count
    assert table.shape[1] > 3 and stats.chi2_contingency(table).pvalue > 1e-3
    depths = (both.max(axis=1, keepdims=True) - both).round(6)
    features = np.hstack([depths, np.sort(depths)])
    assert stats.ks_2samp(features[:n], features[n:], method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize("lanes", [1, 4, 8])
@pytest.mark.parametrize(("m", "n", "levels"), [(3, 2, 9), (7, 70, 4), (12, 130, 999), (70, 9, 50)])
def test_distances_to_a_hull_are_those_of_the_textbook_projection(lanes, m, n, levels):
    vectors = np.floor(uniform(m, n + 20, levels)) - levels  # few levels give many ties
    vertices, points = CompactTrees.of(vectors[:n]), CompactTrees.of(vectors[n - 2 :])
    projection = Projection(Hull.of(vertices), np.arange(m, dtype=np.intc), lanes)
    for gone in [], [0], [n - 1]:
        left_out = np.tile(np.array(gone, np.intp), (len(points), 1))
        expected = distances_to_hull(vectors[n - 2 :], np.delete(vectors[:n], gone, axis=0))
        assert projection.distances(points.order, points.gaps, left_out).tolist() == list(expected)


@pytest.mark.parametrize("m", [3, 4, 6, 8])
def test_the_hull_of_all_two_clade_trees_is_all_trees(m):
    sides = (np.arange(1, 2 ** (m - 1))[:, None] >> np.arange(m)) & 1
    a, b = np.triu_indices(m, 1)
    result = tropcli.volume(trees(3.0 * (sides[:, a] != sides[:, b])), coverage=0.5)
    assert result.log_std_error < 0.02
    assert abs(result.log_volume - math.log(whole(m, 3))) < 4 * result.log_std_error + 1e-6


def test_a_hull_of_four_trees(trop):
    outcome = trop("volume", "-", "--scale", "none", "-n", 20_000, stdin=HULL4)
    [row] = outcome.rows
    assert float(row["volume"]) == pytest.approx(28.4, abs=0.05 + 4 * float(row["std_error"]))
    assert (row["space"], row["dimension"], row["margin"]) == ("trees", "2", "")
    assert "needs at least 19 independent trees, but there are 4" in outcome.stderr
    assert trop("volume", "-", "--space", "torus", stdin=HULL4).column("volume") == ["0"]


@pytest.mark.parametrize(
    ("m", "n"),
    [(4, 20), (5, 40), *(pytest.param(m, 50 * m, marks=pytest.mark.slow) for m in (6, 7, 8))],
)
def test_both_volumes_match_rejection_sampling(m, n):
    vertices = uniform(m, n, seed=m)
    result = tropcli.volume(trees(vertices), coverage=0.8, n=8000)
    span = 2 + result.margin
    distances = distances_to_hull(uniform(m, 15_000 * m, span), vertices)
    for limit, log_volume, error in (
        (1e-9, result.log_volume, result.log_std_error),
        (result.margin, result.region_log_volume, result.region_log_std_error),
    ):
        hits = np.sum(distances <= limit)
        expected = math.log(whole(m, span) * hits / len(distances))
        assert hits > 200 and abs(log_volume - expected) < 3.5 * math.sqrt(error**2 + 1 / hits)
    span = np.ptp(vertices, axis=1).max() + result.margin
    assert result.region_log_share == pytest.approx(log_volume - math.log(whole(m, span)), abs=1e-6)


@pytest.mark.slow
def test_the_standard_errors_are_the_spread_over_seeds():
    genes = tropcli.vectorize(GENES)
    results = [tropcli.volume(genes, n=1000, seed=seed).summary() for seed in range(40)]
    for prefix in "", "region_":
        spread = np.std([result[f"{prefix}log_volume"] for result in results], ddof=1)
        stated = np.mean([result[f"{prefix}log_std_error"] for result in results])
        assert 0.7 < spread / stated < 1.4


@pytest.mark.slow
def test_the_sampling_error_is_the_spread_over_sets_of_trees():
    results = [tropcli.volume(slow_chain(200, 0, seed), n=1000) for seed in range(40)]
    spread = np.std([result.region_log_volume for result in results], ddof=1)
    assert 0.6 < spread / np.mean([result.region_log_sampling_error for result in results]) < 1.3


def test_the_margin_is_the_conformal_quantile():
    vertices = uniform(6, 59)
    left_out = [distances_to_hull(vertices[[i]], np.delete(vertices, i, 0))[0] for i in range(59)]
    margin = tropcli.volume(trees(vertices), coverage=0.9, n=100).margin
    assert margin == pytest.approx(sorted(left_out)[math.ceil(0.9 * 60) - 1], abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        lambda seed: slow_chain(100, 0, seed),
        lambda seed: slow_chain(600, 0.9, seed),
        lambda seed: slow_chain(100, 0, seed)[np.random.default_rng(0).permutation(500) % 100],
    ],
    ids=["independent", "slow chain", "copies"],
)
def test_the_region_covers_new_trees(given):
    found = [covered(given(seed), slow_chain(200, 0, 99 + seed), 0.8) for seed in range(15)]
    assert 0.77 < np.mean(found) < 0.9


def test_weights_decide_the_margin_as_copies_do():
    lines = [str(tree.newick()) for tree in trees(uniform(5, 120)).trees()]
    counts = np.random.default_rng(0).integers(1, 4, 120)
    weighted = "".join(f"[&W {count}] {line}" for count, line in zip(counts, lines))
    plain, weighted = (cloud_of(tropcli.vectorize(text)) for text in ("".join(lines), weighted))
    region = weighted.region(0.7)
    copies = np.sort(np.repeat(region.distances, counts))
    assert region.margin == copies[math.ceil(region.level * len(copies)) - 1]
    assert region.margin != plain.region(0.7).margin


def test_a_tree_of_weight_0_is_left_out():
    lines = [tree.newick() for tree in trees(uniform(5, 30)).trees()]
    given, more = "".join(lines[:25]), "".join(f"[&W 0] {line}" for line in lines[25:])
    without, with_more = (tropcli.volume(text, n=100) for text in (given, given + more))
    assert (without.log_volume, without.margin) == (with_more.log_volume, with_more.margin)


def test_a_few_loci_in_many_noisy_replicates_are_worth_few_trees():
    for seed in range(10):
        loci = slow_chain(5, 0, seed).values.repeat(60, axis=0)
        noisy = np.maximum(loci, 0.5 * slow_chain(300, 0, 99).values) + loci.max(1, keepdims=True)
        with pytest.raises(tropcli.TropError, match="worth about"):
            cloud_of(trees(noisy)).region(0.95)


def test_a_hull_that_covers_enough_is_the_region(trop):
    trop("sample", "--leaves", 4, "-n", 400, "-o", "many.nwk")
    outcome = trop("volume", "many.nwk", "--coverage", 0.5, "-n", 200)
    assert outcome.column("region_log_volume") == outcome.column("log_volume")
    assert outcome.column("margin") == ["0"] and "the hull is the region" in outcome.stderr


def test_the_sampling_error_does_not_depend_on_the_seed():
    results = (tropcli.volume(slow_chain(60, 0, 0), n=100, seed=seed) for seed in (1, 2))
    assert len({result.region_log_sampling_error for result in results}) == 1


def test_draws_have_no_tip_of_length_0():
    clocks = tropcli.vectorize(SAMPLE_DATA / "class_a.nwk")
    assert tropcli.sample(clocks, 200, coverage=0.95).points.values.min() > 0


def test_a_chain_that_is_worth_few_trees_gives_no_region():
    with pytest.warns(tropcli.TropWarning, match="worth about"):
        assert tropcli.volume(slow_chain(300, 0.995, 0), n=100).margin is None
    with pytest.warns(tropcli.TropWarning, match="less often than stated"):
        tropcli.volume(slow_chain(300, 0.995, 0), n=100, coverage=0.6)
    with pytest.raises(tropcli.TropError, match=r"lower --coverage to 0\.9"):
        tropcli.sample(trees(uniform(5, 10)), coverage=0.95)


def test_a_hull_without_volume_still_has_a_region(trop):
    trop("simulate", "--leaves", 25, "-n", 20, "-o", "genes.nwk")
    outcome = trop("volume", "genes.nwk", "-n", 200, "-q")
    [row] = outcome.rows
    assert (row["volume"], row["log_volume"], row["log_std_error"]) == ("0", "", "")
    assert "25 taxa need at least 24 trees" in outcome.stderr
    assert math.isfinite(float(row["region_log_volume"]))
    assert "come from a walk" in trop("sample", "genes.nwk", "-n", 5, "-q").stderr


def test_a_hull_that_is_not_reached_has_an_upper_bound():
    # One more taxon always joins at the root, so every tree has a polytomy there.
    data = trees(np.hstack([np.full((60, 5), 2.0), uniform(5, 60)]))
    with pytest.warns(tropcli.TropWarning, match="no run reached"):
        result = tropcli.volume(data, n=200)
    assert math.isnan(result.volume) and result.log_std_error is None
    assert result.upper_bound >= math.exp(result.region_log_volume)


def test_a_size_beyond_reach_is_refused(trop):
    trop("sample", "--leaves", 1500, "-n", 30, "-o", "large.nwk")
    assert "Use fewer taxa" in trop.refuses("volume", "large.nwk")


def test_draws_from_all_trees_are_uniform():
    sample = tropcli.sample(leaves=5, n=4000)
    assert (sample.law, sample.steps) == ("uniform", 0)
    assert_same_trees(sample, uniform(5, 8000))


@pytest.mark.parametrize("coverage", [None, 0.8])
def test_draws_from_a_hull_or_a_region_are_uniform(coverage):
    vertices = uniform(5, 25, seed=1)
    sample = tropcli.sample(trees(vertices), 3000, coverage=coverage)
    margin = sample.margin or 0
    assert distances_to_hull(sample.points.values, vertices).max() < margin + 1e-6
    proposed = uniform(5, 50_000, 2 + margin)
    assert_same_trees(sample, proposed[distances_to_hull(proposed, vertices) <= margin + 1e-9])


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("within", ["all trees", "one height", "a hull"])
def test_densities_across_topologies_match_rejection_sampling(law, within):
    center, sigma = np.array([[1.5, 1.8, 2, 1.8, 2, 2]]), 0.4
    vertices = np.vstack([center, uniform(4, 12, seed=3)])
    proposed = uniform(4, 300_000, 5 if within == "all trees" else 2)
    chance = LAWS[law](np.ptp(proposed - center, axis=1) / sigma)
    if within == "a hull":
        chance *= distances_to_hull(proposed, vertices) < 1e-9
    bounds = {"all trees": {}, "one height": {"leaves": 4}, "a hull": {"data": trees(vertices)}}
    sample = tropcli.sample(n=3000, center=trees(center), sigma=sigma, law=law, **bounds[within])
    assert sample.law == law and sample.points.values.min() >= 0
    expected = proposed[np.random.default_rng(1).random(len(chance)) < chance]
    assert_same_trees(sample, expected[:6000])


@pytest.mark.parametrize(("law", "radius"), [("gaussian", stats.chi), ("laplace", stats.gamma)])
def test_far_from_other_topologies_distances_are_chi_or_gamma(law, radius):
    center = uniform(12, 1)
    sample = tropcli.sample(center=trees(center), sigma=1e-4, law=law)
    distances = np.ptp(sample.points.values - center, axis=1)
    assert stats.kstest(distances / 1e-4, radius(10).cdf).pvalue > 1e-3


@pytest.mark.slow
def test_chains_that_stay_where_they_started_have_the_ess_that_their_means_show(monkeypatch):
    genes = tropcli.vectorize(GENES)
    assert tropcli.sample(genes).ess > 700
    monkeypatch.setattr(growth, "_MOST_PARTICLES", 32)
    monkeypatch.setattr(growth.Run, "move", lambda run, moves: None)
    with pytest.warns(tropcli.TropWarning, match="worth only"):
        samples = [tropcli.sample(genes, steps=1, seed=seed) for seed in range(20)]
    values = np.array([sample.points.values for sample in samples])
    measured = np.median(values.var(axis=(0, 1)) / values.mean(axis=1).var(axis=0, ddof=1))
    # The stated size is that of the worst feature, and the measured one that of a typical pair.
    assert measured / 3 < np.median([sample.ess for sample in samples]) < 1.3 * measured < 300


def test_the_efficiency_is_that_of_a_cluster_sample():
    rng, origins = np.random.default_rng(0), np.repeat(np.arange(200), 20)
    features = rng.normal(size=(4000, 30))
    assert draws.efficiency(features, origins) > 0.9
    features[:, 7] += rng.normal(size=200)[origins]  # a correlation of 1/2 within each run
    assert draws.efficiency(features, origins) == pytest.approx(1 / (1 + 19 / 2), rel=0.2)


@pytest.mark.parametrize("command", [("volume", "-n", 500), ("sample", "--coverage", 0.9)])
def test_threads_change_nothing(trop, command):
    one, two = (trop(*command, GENES, "--threads", threads).stdout for threads in (1, 2))
    assert one == two


@pytest.mark.filterwarnings("ignore::tropcli.TropWarning")
def test_trees_that_all_first_occur_in_one_block_can_be_halved():
    rows = np.append(np.arange(8), np.arange(8).repeat(30))
    assert tropcli.volume(slow_chain(8, 0, 0)[rows], coverage=0.5, n=100).margin > 0
