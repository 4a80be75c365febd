import numpy as np
import pytest

import hesjax
from hesjax.analyses import statistics
from hesjax.errors import InputError
from tests.results.test_folder import assert_same
from tests.support import command, small_study, written


@pytest.fixture
def study(tmp_path):
    return written(
        tmp_path, small_study('strategy = "load_following"', "time_step_minutes = 720").replace("runs = 4", "")
    )


@pytest.mark.slow
def test_equal_budgets_variants_and_a_verdict(study, tmp_path):
    entrants = "de,random,pso:inertia=0.4:population=8"
    ran = command("compare", study, "--algorithms", entrants, "--json", "--out", tmp_path / "run")
    summary = {row["algorithm"]: row for row in ran.json["summary"]}
    assert [(row["runs"], row["evaluations"]) for row in summary.values()] == [(30, 640)] * 3
    assert summary["de"]["success_rate"] > summary["random"]["success_rate"]
    assert ran.json["pairs"][0]["better"] == "de" and "beats" in ran.json["verdict"]

    result = hesjax.load_result(tmp_path / "run")
    assert result.convergence["evaluations"].max() <= 640
    runs = result.runs.query("algorithm == 'de'")
    successes = runs["best"] <= 1.001 * result.runs["best"].min()
    spent = runs["evaluations_to_target"].where(successes, 640).sum()
    assert summary["de"]["expected_evaluations"] == pytest.approx(spent / successes.sum())
    assert r"\begin{tabular}" in (tmp_path / "run" / "summary.tex").read_text()
    assert "| de |" in (tmp_path / "run" / "pairs.md").read_text()


@pytest.mark.slow
def test_an_algorithm_against_itself_differs_about_as_often_as_the_level(study):
    """Two entrants of 6,000 runs make 200 comparisons of 30."""
    study = hesjax.load_study(study).set({"optimizer": {"population": 8, "generations": 4}})
    runs = hesjax.compare(study, ["pso", "pso"], runs=6000, progress=False).runs
    ours, theirs = runs["best"].to_numpy().reshape(2, 200, 30)
    differs = [
        statistics.pairwise({"a": a, "b": b}, 0.05)["better"][0] != "neither" for a, b in zip(ours, theirs, strict=True)
    ]
    assert 0.01 <= np.mean(differs) <= 0.1  # holds 99.8% of a binomial at 0.05


@pytest.mark.slow
def test_several_studies(study, tmp_path):
    base = hesjax.load_study(study)
    studies = [base.set({"generator.fuel_price_per_l": price}) for price in np.linspace(0.5, 2, 8)]
    result = hesjax.compare(studies, {"=DE": "de", "luck": "random", "worse": "random:population=640"}, runs=30)
    assert result.friedman_p < 0.05 and result.ranks["mean_rank"][0] == 1
    assert result.verdict.startswith("Over the 8 studies, =DE beats luck and worse")
    assert all("=DE beats" in verdict for verdict in result.verdicts.values()) and len(result.verdicts) == 8
    assert_same(result, hesjax.load_result(result.save(tmp_path / "run")))


@pytest.mark.parametrize(
    ("algorithms", "words"),
    [
        ("de", "two algorithms"),
        ("de,cmaes", "Did you mean cma_es"),
        ("de,pso:inertai=1", "Did you mean optimizer.pso.inertia"),
        ("de,pso:population=7", "does not divide the budget"),
        ("de,pso:0.4", "name:key=value"),
    ],
)
def test_bad_entrants(study, algorithms, words):
    with pytest.raises(InputError, match=words):
        hesjax.compare(study, algorithms)
