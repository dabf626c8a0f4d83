import numpy as np
import pytest
from scipy import stats

from tests.makers import RAW, is_ultrametric


def test_discordance_and_waiting_times_follow_the_coalescent(trop, write):
    genes = trop("simulate", "--species-tree", write("((A:1,B:1):0.5,C:1.5);"), "-n", 3000).stdout
    ab, ac, bc = np.array(trop("vectorize", "-", stdin=genes).vectors).T
    assert np.mean(ab >= np.minimum(ac, bc)) == pytest.approx(2 / 3 * np.exp(-0.5), abs=0.03)
    assert stats.kstest(ab / 2 - 1, "expon").pvalue > 0.001


def test_the_ratio_sets_the_depth_and_noise_breaks_the_clock(trop):
    clock = trop("simulate", "--leaves", 6, "-n", 5, "--ratio", 3, "--species-output", "s.nwk")
    assert max(trop("vectorize", "s.nwk").vectors[0]) == pytest.approx(6)
    noisy = trop("simulate", "--leaves", 6, "-n", 5, "--rate-noise", 0.3)
    for genes, expected in (clock, True), (noisy, False):
        assert set(
            map(is_ultrametric, trop("vectorize", "-", *RAW, stdin=genes.stdout).vectors)
        ) == {expected}


def test_refusals(trop, write):
    assert "either" in trop.refuses("simulate", code=2)
    assert "one clock tree" in trop.refuses(
        "simulate", "--species-tree", write("(A:1,B:1,C:1);" * 2)
    )
