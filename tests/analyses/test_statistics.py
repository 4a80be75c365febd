"""The statistics against statsmodels, against counting, and against their own promise."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, mannwhitneyu, norm
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.nonparametric import rank_compare_2indep

from hesjax.analyses import statistics
from hesjax.analyses.standings import verdict_on_study, verdict_over_studies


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
    infinite = dict.fromkeys(["median", "worst", "iqr"], np.inf)
    assert statistics.description(lucky, 1) == {"best": 1, "mean": 1, "std": 0} | infinite
    described = statistics.description(-np.array([1.0, 2, 3, 10]), -1)
    assert (described["best"], described["median"], described["iqr"], described["worst"]) == (10, 2.5, 3, 1)


def verdict_on(samples, tie=0.0):
    rows = [(name, len(costs), np.isfinite(costs).mean()) for name, costs in samples.items()]
    summary = pd.DataFrame(rows, columns=["algorithm", "runs", "feasible_fraction"])
    return verdict_on_study("it", statistics.pairwise(samples, 0.05, tie), summary, 0.05)


def test_verdicts_claim_no_more_than_the_tests():
    same, worse = np.ones(30), np.full(30, 2.0)
    assert "no run of any algorithm met the limits" in verdict_on({"a": same * np.inf, "b": same * np.inf})
    assert verdict_on({"a": same, "b": same}) == "On it, the data show no difference between a and b at the 5% level."
    assert (
        verdict_on({"a": worse, "b": same, "c": same})
        == "On it, b and c beat a at the 5% level, and are not shown to beat each other."
    )


def test_too_few_runs_are_not_taken_for_no_difference():
    """Of the 252 ways to split ten runs, two separate them wholly; ten such pairs make that 8%."""

    def separated(runs):
        return verdict_on({name: np.arange(runs) + 10.0 * place for place, name in enumerate("abcde")})

    assert "5 runs are too few. With 5 algorithms, that takes at least 6." in separated(5)
    assert separated(6) == "On it, a beats b, c, d and e at the 5% level."
    assert statistics.pairwise({"a": np.ones(3), "b": np.zeros(3)}, 0.05)["p_value"][0] == pytest.approx(2 / 20)


def test_too_few_studies_are_not_either_and_each_gets_its_own_verdict():
    def over(studies):
        friedman_p, pairs = statistics.across_studies(pd.DataFrame({"a": 0, "b": np.arange(1.0, studies + 1)}), 0.05)
        return verdict_over_studies(["Its own."] * studies, pairs, "ab", friedman_p, 0.05)

    assert "5 studies are too few. With 2 algorithms, that takes at least 6. Its own. Its own." in over(5)
    assert over(6) == "Over the 6 studies, a beats b at the 5% level."


def test_gaps_within_the_tolerance_are_ties():
    costs = 100 + 1e-9 * np.arange(30)
    for offset in 0, 5:
        samples = {"a": costs + offset, "b": costs + offset + 1e-7}
        assert "a beats b" in verdict_on(samples) and "no difference" in verdict_on(samples, tie=0.1)
    half_astray = {"a": costs + 1e-7, "b": np.where(np.arange(30) % 2, costs, 101)}
    assert statistics.pairwise(half_astray, 0.05, 0.1).loc[0, ["a12", "better"]].tolist() == [0.75, "a"]

    gaps = pd.DataFrame({"a": 0.0, "b": [1e-9] * 12, "c": 2e-9})
    friedman_p, pairs = statistics.across_studies(gaps, 0.05, 1e-3)
    assert friedman_p == 1 and (pairs["p_value"] == 1).all() and statistics.mean_ranks(gaps, 1e-3).tolist() == [2] * 3


def test_a_few_stray_runs_among_ties_prove_nothing():
    """Four strays all fall on one side with the chance that Fisher's exact test gives."""
    found = statistics.pairwise({"a": np.zeros(30), "b": np.append(np.zeros(26), np.ones(4))}, 0.05)["p_value"][0]
    assert found == pytest.approx(2 * (30 * 29 * 28 * 27) / (60 * 59 * 58 * 57), abs=0.01)


def test_large_samples_with_ties_agree_with_scipy():
    ours, theirs = np.random.default_rng(2).normal([[0], [0.5]], 1, (2, 30)).round(1)
    found = statistics.pairwise({"a": ours, "b": theirs}, 0.05)["p_value"][0]
    assert found == pytest.approx(mannwhitneyu(ours, theirs).pvalue)


@pytest.mark.parametrize("ties", [24, 25])
def test_wilcoxon_splits_the_ties_between_the_sides(ties):
    """Half of the ranks 1 to 24 sum to 150, against a mean of 232.5. An odd tie is ignored."""
    _, pairs = statistics.across_studies(pd.DataFrame({"a": 0.0, "b": [0] * ties + [1, 2, 3, 4, 5, 6]}), 0.05)
    variance = 30 * 31 * 61 / 24 - (24**3 - 24) / 48
    assert pairs["p_value"][0] == pytest.approx(2 * norm.sf(82.5 / variance**0.5)) == pytest.approx(0.070, abs=5e-4)


def test_wins_that_go_round_in_a_circle_name_no_leader():
    dice = {"a": [2, 4, 9], "b": [1, 6, 8], "c": [3, 5, 7]}
    verdict = verdict_on({name: np.repeat(faces, 200).astype(float) for name, faces in dice.items()})
    assert "no algorithm leads" in verdict and all(
        f"{one} beats {other}" in verdict for one, other in ("ba", "cb", "ac")
    )
