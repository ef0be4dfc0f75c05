"""The tests of significance against plain enumeration, and against luck."""

import itertools

import numpy as np
import pytest
from scipy import stats

import msrap_jax as mj
from msrap_jax.study import statistics
from msrap_jax.study.metrics import LARGER_IS_BETTER
from tests.support import case


def test_ties_are_no_observations():
    (row,) = statistics.pairwise(np.array([[1, 0]] * 4 + [[5, 5]] * 10, float), "ab", True)
    assert (row["p"], row["better"], row["wins"], row["effect"]) == (0.125, "", 4, 1)


@pytest.mark.parametrize("seed", range(20))
def test_wilcoxon_and_friedman_match_enumeration_with_ties(seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 4, (11, 3))
    lead = (table[:, 0] - table[:, 1])[table[:, 0] != table[:, 1]]
    ranks = stats.rankdata(np.abs(lead))
    sums = np.abs(np.array(list(itertools.product((-1, 1), repeat=len(lead)))) @ ranks)
    # Tenths, so that equal differences are not equal floats.
    assert statistics.pairwise(table / 10, "abc", True)[0]["p"] == pytest.approx(
        (sums >= abs(np.sign(lead) @ ranks)).mean()
    )
    blocks = stats.rankdata(table[:4], axis=1)
    spreads = (np.sum(list(itertools.product(*map(itertools.permutations, blocks))), axis=1) ** 2).sum(axis=1)
    assert statistics.friedman(table[:4] / 10)["p"] == pytest.approx(
        (spreads >= (blocks.sum(axis=0) ** 2).sum()).mean()
    )


def test_a_large_sample_agrees_with_scipy():
    table = np.random.default_rng(0).integers(0, 9, (500, 2)).astype(float)
    assert statistics.pairwise(table, "ab", True)[0]["p"] == pytest.approx(stats.wilcoxon(*table.T).pvalue)


def test_an_algorithm_seldom_beats_itself_on_any_metric():
    study, rng = mj.compare(case("taboada"), ["nsga2"], seeds=30, evaluations=400), np.random.default_rng(0)
    scores = {metric: study.values(metric).ravel() for metric in study.tested_metrics}

    def names_a_winner(order):
        tables = {metric: own[order].reshape(10, 3) for metric, own in scores.items()}
        return any(row["better"] for row in statistics.pairwise_together(tables, "abc", LARGER_IS_BETTER))

    assert sum(names_a_winner(rng.permutation(30)) for _ in range(1000)) <= 50
    assert names_a_winner(np.argsort(scores["hypervolume"]).reshape(3, 10).T.ravel())


def test_the_fewest_blocks_that_can_show_a_winner():
    for algorithms, blocks in itertools.product((2, 3, 4), range(2, 10)):
        clear = np.arange(1, blocks + 1)[:, None] * np.arange(algorithms, dtype=float)
        rows = statistics.pairwise(clear, "abcd"[:algorithms], True)
        assert statistics.can_show_a_winner(blocks, algorithms) == any(row["better"] for row in rows)
