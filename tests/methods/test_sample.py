import numpy as np
import pytest
from scipy import stats

import tropcli
from benchmarks.topology import parse
from tests.makers import TRIANGLE, dendropy_distances, is_ultrametric, simulated, staircase
from tests.shared import SAMPLE_DATA
from tropcli.methods.sampling import distributions
from tropcli.methods.sampling._hit_and_run import advance
from tropcli.methods.sampling.hit_and_run import Target
from tropcli.methods.sampling.markov import efficiency

HULLS = {
    "tentacles": np.array([[0.0, 0, 0], [0, -1, 1], [0, 2, 2], [0, 1, -1]]),
    "two parts that touch": np.array([[0.0, -2, 2], [0, -2, 5], [0, 2, 1], [0, 1, -1]]),
    "space": np.random.default_rng(0).normal(size=(7, 4)),
}


def by_rejection(vertices, center=None, log_density=None):
    """From the bounding box, with membership by the definition."""
    rng = np.random.default_rng(1)
    vertices = vertices - vertices[:, :1]
    x = rng.uniform(vertices.min(axis=0), vertices.max(axis=0), (150_000, vertices.shape[1]))
    weights = (x[:, None] - vertices).min(axis=2, keepdims=True)
    x = x[(x - (weights + vertices).max(axis=1)).max(axis=1) < 1e-12]
    return (
        x
        if center is None
        else x[np.log(rng.random(len(x))) < log_density(np.ptp(x - center, axis=1))]
    )


def assert_same_law(sample, expected):
    """Chains that cannot mix give fewer independent draws, and say so: take one draw of each."""
    draws = sample.points.values[:: 1 if sample.ess > 0.9 * len(sample.points) else 8]
    for direction in np.random.default_rng(2).normal(size=(4, draws.shape[1])):
        assert stats.ks_2samp(draws @ direction, expected @ direction).pvalue > 1e-3


@pytest.mark.parametrize("vertices", HULLS.values(), ids=HULLS)
@pytest.mark.parametrize("way", ["direct", "chains", "through levels"])
def test_uniform_draws_match_rejection_sampling(monkeypatch, vertices, way):
    if way == "through levels":
        monkeypatch.setattr(distributions, "_SMALL_BUDGET", 0)
    sample = tropcli.sample(vertices, 8000, steps=50 if way == "chains" else None)
    assert tropcli.project(sample.points.values, vertices).inside.all()
    assert_same_law(sample, by_rejection(vertices))


@pytest.mark.parametrize("vertices", HULLS.values(), ids=HULLS)
@pytest.mark.parametrize(
    ("law", "log_density"), [("gaussian", lambda d: -(d**2) / 2), ("laplace", np.negative)]
)
def test_distributions_cut_by_the_boundary_match_rejection_sampling(vertices, law, log_density):
    center = by_rejection(vertices)[0]
    sample = tropcli.sample(vertices, 8000, center=center, sigma=1, law=law)
    assert_same_law(sample, by_rejection(vertices, center, log_density))


@pytest.mark.parametrize("e", [3, 7])
@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize(("law", "radius"), [("gaussian", stats.chi), ("laplace", stats.gamma)])
def test_far_from_the_boundary_distances_are_chi_or_gamma(e, bounded, law, radius):
    sample = tropcli.sample(
        1000 * np.eye(e) if bounded else None, 2000, center=np.zeros(e), sigma=4, law=law
    )
    assert stats.kstest(np.ptp(sample.points.values, axis=1) / 4, radius(e - 1).cdf).pvalue > 1e-3
    assert sample.ess > 1400


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({}, stats.uniform(0, 3)),
        ({"center": [0, 2, 0], "sigma": 0.8}, stats.truncnorm(-2 / 0.8, 1 / 0.8, 2, 0.8)),
        ({"center": [0, 0, 0], "sigma": 2, "law": "laplace"}, stats.truncexpon(3 / 2, 0, 2)),
    ],
)
def test_a_segment_is_sampled_by_tropical_length(options, law):
    draws = tropcli.sample(TRIANGLE[:2], 3000, **options).points.values
    assert tropcli.project(draws, TRIANGLE[:2]).inside.all()
    assert stats.kstest(np.ptp(draws, axis=1), law.cdf).pvalue > 1e-3


def test_a_thin_simplex_has_the_laws_of_order_statistics(monkeypatch):
    monkeypatch.setattr(distributions, "_SMALL_BUDGET", 0)
    draws = tropcli.sample(staircase(9), 1500).points.values
    assert stats.kstest(draws[:, 4], stats.beta(4, 5).cdf).pvalue > 1e-3


def test_extrapolation_is_uniform_and_steps_as_the_paper_does():
    assert_same_law(tropcli.sample(TRIANGLE, 3000, method="extrapolation"), by_rejection(TRIANGLE))
    start, vertex = np.array([0, 2.5, 3.2]), TRIANGLE[1]
    foot = tropcli.project(start, TRIANGLE[[0, 2]]).points[0]
    bend = tropcli.segment(foot, vertex)[1]
    assert tropcli.hyperplane_sides(bend, -vertex, min_plus=True).distances < 1e-12
    chains = np.tile(start, (2000, 1))
    Target(TRIANGLE, start, 100.0).walk(
        chains, 1, np.array([[False, True, False]]), np.random.default_rng(0)
    )
    assert stats.kstest(chains[:, 1], stats.uniform(foot[1], bend[1] - foot[1]).cdf).pvalue > 1e-3


@pytest.mark.parametrize("slack", [0.0, 0.1])
@pytest.mark.parametrize("n", [4, 5, 8, 9, 16, 23])
def test_every_instruction_set_takes_the_same_walk(n, slack):
    rng = np.random.default_rng(n)
    target = Target(rng.normal(size=(n, 4)), np.zeros(4), 100.0, slack=slack)
    starts = (rng.normal(size=(20, n, 1)) + target.vertices).max(axis=1)
    seeds = np.arange(20, dtype=np.uint64)
    moves = np.eye(4, dtype=np.uint8)
    rest = target.vertices.T.copy(), slack, moves, target.center, target.law, target.scale
    walks = np.array([starts] * 3)
    for chains, lanes in zip(walks, (1, 4, 8)):
        advance(chains, seeds, 50, *rest, lanes)
    assert (walks == walks[0]).all()
    assert not np.allclose(walks[0], starts)
    assert target.gaps(walks[0]).max() <= slack + 1e-12


def test_the_effective_share_of_an_autoregression():
    rng, rho = np.random.default_rng(0), 0.6
    draws = [rng.normal(size=(20_000, 1))]
    for _ in range(7):
        draws.append(rho * draws[-1] + np.sqrt(1 - rho**2) * rng.normal(size=(20_000, 1)))
    inflation = (rho ** np.abs(np.arange(8) - np.arange(8)[:, None])).sum() / 8
    assert efficiency(np.array(draws)) == pytest.approx(1 / inflation, rel=0.03)


def test_poor_mixing_is_reported():
    with pytest.warns(tropcli.TropWarning, match="worth only"):
        assert tropcli.sample(staircase(9), steps=1).ess < 300


def test_trees_from_a_hull_lie_in_it_and_spread_with_sigma():
    data = tropcli.vectorize(parse(simulated(12)))
    spreads = []
    for options in {}, *({"center": "fw", "sigma": sigma} for sigma in (2, 0.5, 0.05)):
        sample = tropcli.sample(data, 200, **options)
        draws = dendropy_distances("".join(tree.newick() for tree in sample.points.trees()))
        assert all(map(is_ultrametric, draws))
        assert tropcli.project(draws, data.values).inside.all()
        spreads.append(tropcli.distances(draws).mean())
    assert spreads == sorted(spreads, reverse=True)


def test_trees_of_height_one_treat_all_leaves_alike(trop):
    draws = dendropy_distances(trop("sample", "--leaves", 4, "-n", 900).stdout)
    assert all(map(is_ultrametric, draws))
    np.testing.assert_allclose(draws.max(axis=1), 2)
    assert stats.chisquare(np.bincount(draws.argmin(axis=1))).pvalue > 1e-3


@pytest.mark.parametrize("hull", [[], [SAMPLE_DATA / "genes.nwk"]])
def test_a_centre_tree_from_a_file(trop, hull):
    trop("sample", SAMPLE_DATA / "genes.nwk", "-n", 1, "-o", "center.nwk")
    trop("sample", *hull, "--center", "center.nwk", "--sigma", 0.01, "-n", 50, "-o", "draws.nwk")
    distances = np.array(trop("distance", "draws.nwk", "--to", "center.nwk").vectors)
    assert distances.mean() == pytest.approx(0.01 * stats.chi(10).mean(), rel=0.15)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--center 0,9,9 --sigma 1", "outside the polytope"),
        ("--center 0,1,1 --sigma 0", "positive"),
        ("--center 0,1,1 --sigma nan", "positive"),
        ("--center 0,1,1,1 --sigma 1", "different lengths"),
        ("0,1", "different lengths"),
        ("0,4,4 --method extrapolation", "simplex"),
    ],
)
def test_refusals(trop, arguments, words):
    assert words in trop.refuses("sample", SAMPLE_DATA / "triangle.csv", *arguments.split())


def test_a_centre_on_a_tentacle_is_pointed_out():
    with pytest.warns(tropcli.TropWarning, match="tentacle"):
        tropcli.sample(HULLS["tentacles"], 50, center=[0, 2, 2], sigma=0.01)


@pytest.mark.parametrize("scale", ["mean", "log"])
def test_the_tree_that_fw_writes_can_be_the_centre(trop, scale):
    genes = SAMPLE_DATA / "genes.nwk", "--thin", 8, "--scale", scale
    least = trop.summary("fw", *genes, "-o", "center.nwk")["objective"]
    draw = trop(
        "sample", *genes, "--center", "center.nwk", "--sigma", 1e-9, "-n", 1, "--format", "csv"
    )
    assert "equally central" in draw.stderr
    vectors = trop("vectorize", *genes).vectors
    assert tropcli.distances(vectors, draw.vectors).sum() == pytest.approx(least)


def test_the_effective_share_is_that_of_the_feature_that_mixes_worst():
    draws = np.random.default_rng(0).normal(size=(8, 2000, 3))
    draws[:, :, 1] = draws[0, :, 1]  # this one never moves
    assert efficiency(draws) == pytest.approx(1 / 8, rel=0.01)


def test_a_flat_hull_is_not_said_to_be_sampled_uniformly():
    with pytest.warns(tropcli.TropWarning, match="not uniform"):
        sample = tropcli.sample(np.random.default_rng(0).normal(size=(3, 5)), 20)
    assert (sample.law, sample.method) == ("walk", "walk")
