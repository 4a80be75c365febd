"""The statistics against statsmodels, against counting, and against their own promise."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.nonparametric import rank_compare_2indep

from hesjax.assess import statistics


def test_holm_and_effect_size_agree_with_statsmodels():
    random = np.random.default_rng(0)
    samples = {name: random.normal(shift, 1, 30).round(1) for name, shift in zip("abcd", (0, 0.3, 0.8, 2), strict=True)}
    pairs = statistics.pairwise(samples, 0.05)
    rejected, corrected, *_ = multipletests(pairs["p_value"], method="holm")
    np.testing.assert_allclose(pairs["p_holm"], corrected)
    assert (pairs["better"] != "neither").tolist() == rejected.tolist()
    for pair in pairs.itertuples():
        assert pair.a12 == pytest.approx(rank_compare_2indep(samples[pair.second], samples[pair.first]).prob1)


def test_mann_whitney_agrees_with_counting_every_split():
    ours, theirs = np.array([1.0, 2, 4, 5, 9]), np.array([3.0, 6, 7, 8, 10])
    sums = np.array([sum(split) for split in combinations(range(1, 11), 5)])
    found = statistics.pairwise({"a": ours, "b": theirs}, 0.05)
    assert found["p_value"][0] == pytest.approx(np.mean(np.abs(sums - 27.5) >= abs(ours.sum() - 27.5)))


def test_friedman_and_wilcoxon_agree_with_their_definitions():
    gaps = pd.DataFrame(np.random.default_rng(1).random((9, 3)) + np.array([0, 0.4, 1]), columns=list("abc"))
    friedman_p, pairs = statistics.across_studies(gaps, 0.05)
    mean_ranks = gaps.rank(axis=1).mean()
    assert friedman_p == pytest.approx(chi2.sf(12 * 9 / (3 * 4) * ((mean_ranks - 2) ** 2).sum(), 2))
    differences = gaps["a"] - gaps["b"]
    ranks = differences.abs().rank().to_numpy()
    every = np.abs(np.array(list(product((-1, 1), repeat=9))) @ ranks)
    assert pairs["p_value"][0] == pytest.approx(np.mean(every >= abs(np.sign(differences) @ ranks)))
    assert pairs["better"][1] == "a"


def test_infeasible_runs_rank_last_and_are_not_dropped():
    lucky, steady = np.array([1.0] * 5 + [np.inf] * 25), np.full(30, 2.0)
    pair = statistics.pairwise({"lucky": lucky, "steady": steady}, 0.05).iloc[0]
    assert (pair["better"], pair["a12"]) == ("steady", pytest.approx(5 / 30))
    assert statistics.description(lucky, 1) == {"best": 1, "median": np.inf, "iqr": np.inf, "mean": 1, "std": 0}
    described = statistics.description(-np.array([1.0, 2, 3, 10]), -1)
    assert (described["best"], described["median"], described["iqr"]) == (10, 2.5, 3)


def test_verdicts_claim_no_more_than_the_tests():
    same, worse = np.ones(30), np.full(30, 2.0)
    pairs = statistics.pairwise({"a": same, "b": same}, 0.05)
    assert (
        statistics.verdict(pairs, "ab", "Here", 0.05)
        == "Here, the data show no difference between a and b at the 5% level."
    )
    pairs = statistics.pairwise({"a": worse, "b": same, "c": same}, 0.05)
    assert (
        statistics.verdict(pairs, "abc", "Here", 0.05) == "Here, b beats a at the 5% level, and is not shown to beat c."
    )
