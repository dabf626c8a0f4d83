import math

import numpy as np
import pytest

import tropcli
from benchmarks.accuracy import coverage
from tests.makers import TRIANGLE, staircase
from tests.shared import SAMPLE_DATA


def test_the_papers_triangle(trop):
    (row,) = trop("volume", SAMPLE_DATA / "triangle.csv").rows
    assert (row["volume"], row["std_error"], row["method"], row["upper_bound"]) == (
        "12.5",
        "0",
        "exact",
        "",
    )
    assert (row["ball_radius"], row["ball_volume"]) == ("2.5", "18.75")
    assert trop.summary("volume", SAMPLE_DATA / "triangle.csv")["inscribed_radius"] == 1.5


@pytest.mark.parametrize(
    ("vertices", "expected"),
    [
        ([[0, 0, 0], [0, -1, 1], [0, 2, 2], [0, 1, -1]], 1),
        ([[0, 1], [0, 4]], 3),
        ([[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1e10, 1e10]], 1),
        (2 * np.eye(5), 5 * 2**4),
        (1e-12 * TRIANGLE, 12.5e-24),
        *((staircase(e), 1 / math.factorial(e - 1)) for e in (3, 6, 13)),
    ],
)
def test_exact_volumes(vertices, expected):
    assert tropcli.volume(vertices, method="exact").volume == pytest.approx(
        expected, rel=1e-12, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["levels", "ball"])
def test_intervals_cover_the_truth(method):
    assert 0.9 <= coverage(np.random.default_rng(0).normal(size=(6, 3)), 100, method) < 1


@pytest.mark.slow
def test_levels_find_what_the_ball_cannot():
    truth = 1 / math.factorial(12)
    with pytest.warns(tropcli.TropWarning, match="upper bound"):
        missed = tropcli.volume(staircase(13), method="ball")
    assert math.isnan(missed.volume)
    assert missed.upper_bound > truth
    found = tropcli.volume(staircase(13), n=1)
    assert found.method == "levels"
    assert found.volume == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (SAMPLE_DATA / "genes.nwk", "clock trees"),
        ("0,0,0;0,3,1", "at least 3 points"),
        ("0,0,0;0,1,1;0,5,5", "hyperplane"),
    ],
)
def test_a_flat_hull_gets_zero_the_reason_and_the_ball(trop, points, reason):
    summary = trop.summary("volume", points, "--space", "torus")
    assert (summary["volume"], summary["log_volume"], summary["inscribed_radius"]) == (0, None, 0)
    assert reason in summary["reason"]
    assert summary["ball_radius"] > 0


def test_the_ball_has_the_binomial_standard_error():
    found, share = tropcli.volume(TRIANGLE, method="ball", n=10_000), 12.5 / 18.75
    error = 18.75 * math.sqrt(share * (1 - share) / 10_000)
    assert found.std_error == pytest.approx(error, rel=0.03)
    assert found.volume == pytest.approx(12.5, abs=4 * error)


def test_the_upper_bound_without_hits_follows_the_rule_of_three():
    missed = tropcli.volume(staircase(13), method="ball", n=1000)
    assert missed.upper_bound == pytest.approx(3 / 1000 * missed.ball.volume, rel=0.01)


def test_the_standard_error_of_levels_is_the_spread_over_seeds():
    runs = [tropcli.volume(staircase(4), method="levels", n=1000, seed=s) for s in range(16)]
    errors = np.array([(run.volume - 1 / 6) / run.std_error for run in runs])
    assert 0.6 < np.sqrt(np.mean(errors**2)) < 1.6


@pytest.mark.parametrize("method", ["exact", "ball", "levels"])
def test_the_logarithm_is_that_of_the_volume(method):
    found = tropcli.volume(100 * TRIANGLE, method=method, n=1000)
    assert found.log_volume == pytest.approx(math.log(found.volume))
