from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from cmpso.pipeline.ranking import rank_configurations


def scipy_ranks(results):
    balance = np.zeros(len(results))
    if stats.kruskal(*results).pvalue < 0.05:
        a, b = np.array(list(combinations(range(len(results)), 2))).T
        differ = (
            stats.mannwhitneyu(results[a], results[b], axis=1, method="asymptotic").pvalue < 0.05
        )
        medians = np.median(results, axis=1)
        won = differ * np.sign(medians[b] - medians[a])
        np.add.at(balance, a, won)
        np.add.at(balance, b, -won)
    return stats.rankdata(-balance, method="min")


@pytest.mark.parametrize("runs", [2, 3, 4, 10, 30])
@pytest.mark.parametrize("coarseness", [1e-9, 0.5, 3])
def test_ranks_match_scipy_with_and_without_ties(runs, coarseness):
    rng = np.random.default_rng(runs)
    spread = rng.normal(size=(60, runs)) * rng.uniform(0, 2, (60, 1))
    results = np.maximum(np.round((rng.uniform(-2, 8, (60, 1)) + spread) / coarseness), 0)
    assert np.array_equal(rank_configurations(results), scipy_ranks(results))


def test_without_an_overall_difference_all_share_first_place():
    alike = np.random.default_rng(0).normal(size=(50, 10))
    assert stats.kruskal(*alike).pvalue > 0.05
    for results in (alike, np.zeros((5, 10)), np.full((5, 10), np.inf)):
        assert set(rank_configurations(results)) == {1}


def test_runs_that_found_nothing_finite_come_last():
    results = np.vstack([np.full(10, np.inf), np.arange(10), np.arange(10), np.arange(10) + 99])
    assert rank_configurations(results).tolist() == [4, 1, 1, 3]
