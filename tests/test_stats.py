"""The statistics on plain arrays, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from tropcli.estimators.missing_taxa import unevenly_present
from tropcli.stats.corrections import critical_value, critical_z
from tropcli.stats.two_samples import g_statistic, rank_statistic


@pytest.mark.parametrize("n_tests", [1, 30, 5000])
def test_critical_values_hold_the_family_wise_error_rate(n_tests):
    assert n_tests * 2 * stats.norm.sf(critical_z(n_tests)) == pytest.approx(0.05)
    assert 0.001 < n_tests * stats.chi2.sf(critical_value(n_tests), 1) < 0.05


def test_taxa_that_are_missing_at_random_are_seldom_called_uneven():
    rng, first = np.random.default_rng(0), np.arange(60) < 30
    found = [unevenly_present(rng.random((60, 300)) < 0.3, first, ~first).any() for _ in range(200)]
    assert np.mean(found) < 0.05


def test_the_two_sample_statistics_are_scipys():
    first, second = np.random.default_rng(0).integers(8, size=(2, 25)).astype(float)
    assert rank_statistic(first, second) == pytest.approx(stats.ranksums(first, second)[0] ** 2)
    expected = stats.chi2_contingency([[3, 17], [12, 18]], False, "log-likelihood").statistic
    assert g_statistic(np.array([[3], [12]]), np.array([[20], [30]])) == pytest.approx([expected])
