"""The shared residual model, against NumPy written out directly and against closed forms."""

from itertools import combinations

import numpy as np
import pytest

from tropcli.estimators.residuals import (
    RateModel,
    ResidualModel,
    center_rows,
    mean_rates,
    scales_winsorising_trees,
    scales_winsorising_values,
)
from tropcli.trees.ultrametric import taxon_means

PAIRS = np.array(list(combinations(range(7), 2)))


def incomplete_trees(n, seed):
    values = np.random.default_rng(seed).lognormal(size=(n, len(PAIRS)))
    for row in range(0, n, 3):
        values[row, (row % 7 == PAIRS).any(axis=1)] = np.nan
    return values


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
@pytest.mark.parametrize("centered", [False, True])
def test_the_model_follows_its_definition(centered):
    reference, queries = incomplete_trees(40, 0), incomplete_trees(10, 1)

    def center(rows):
        return rows - centered * np.nanmedian(rows, axis=1, keepdims=True)

    def residuals(values):
        return center(values - np.nanmedian(reference, axis=0))

    def by_taxon(values):
        z = residuals(values) / np.nanstd(residuals(reference), axis=0)
        means = [np.nanmean(z[:, (i == PAIRS).any(axis=1)] ** 2, axis=1) for i in range(7)]
        return np.sqrt(means).T

    step = center_rows if centered else None
    model, excess = ResidualModel.fit(
        reference.copy(),
        lambda r: np.nanstd(r, axis=0),
        taxon_means,
        center_pairs=step,
        center_taxa=step,
    )
    baselines = np.nanmedian(center(by_taxon(reference)), axis=0)
    np.testing.assert_allclose(excess, center(by_taxon(reference)) - baselines, atol=1e-12)
    np.testing.assert_allclose(model.excess(queries.copy()), by_taxon(queries) - baselines)


def test_a_long_tip_changes_the_mean_but_not_the_rate():
    distances = np.random.default_rng(0).uniform(1, 2, len(PAIRS))
    distances /= distances.mean()
    model = RateModel.fit(np.tile(distances, (5, 1)), 0.4)
    trees = np.outer([3.0, 3.0, 3.0, np.nan], distances)
    trees[1, (PAIRS == 2).any(axis=1)] += 70
    trees[2, :12] = np.nan
    np.testing.assert_allclose(model.rates(trees)[:, 0], [3, 3, 3, np.nan])
    np.testing.assert_allclose(mean_rates(trees)[:, 0], [3, 23, trees[2, 12:].mean(), 0])


def test_zero_distances_count_towards_the_rate_unless_skipped():
    model = RateModel.fit(np.ones((3, 10)), 0.4)
    tree = np.array([[0, 0, 0, 0, 1, 2, 3, 4, 5, 6.0]])
    assert model.rates(tree).item() == 0
    assert model.rates(tree, skip_zeros=True).item() == 3


def test_an_extreme_tree_counts_as_a_few_median_trees():
    residuals = np.ones((10, 4))
    residuals[0] = -1e9
    scales = scales_winsorising_trees(residuals, limit=5, shrinkage=0.25, floor=1e-9)
    assert scales == pytest.approx([1.25 * (9 + 5) / 10] * 4)


def test_an_extreme_value_is_capped_and_an_empty_pair_has_infinite_scale():
    residuals = np.ones((10, 4))
    residuals[0, 0], residuals[:, 3] = -1e9, np.nan
    scales = scales_winsorising_values(residuals, limit=5, shrinkage=0.25, offset=0.2)
    added = 0.25 + 1 / 10 + 0.2
    assert scales == pytest.approx([(9 + 5 * 2.2) / 10 + added, 1 + added, 1 + added, np.inf])
