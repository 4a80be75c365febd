"""Warnings go by what a design does, whichever keys the study states."""

import pytest
from matplotlib.figure import Figure

import hesjax
from hesjax.assess.outcome import Outcome
from hesjax.search.agreement import front_findings
from tests.support import GENERATOR, command, notes_in, run, source, warnings_of, written

FIRM_GRID = {"max_import_kw": 100, "import_price_per_kwh": 0.1}
INFLATION = {"nominal_discount_rate": 0.1, "inflation_rate": 0.12}


@pytest.mark.parametrize(
    ("tables", "cure"),
    [
        ({"goal": {"at_most": {"longest_outage_hours": 4}}}, "set goal.at_most.unmet_fraction"),
        ({"economics": {"lost_load_price_per_kwh": 0}}, "set goal.at_most.unmet_fraction"),
        ({"goal": {"at_most": {"unmet_fraction": 1}}}, "1% is 0.01"),
    ],
)
def test_unmet_load_is_warned_of_whatever_allows_it(tables, cure):
    (warning,) = warnings_of(run([2, 2, 2, 10, 10, 10] * 4, generator=GENERATOR | {"rated_kw": 2}, **tables))
    assert "67% of the load goes unmet" in warning and cure in warning


def test_a_small_limit_is_taken_at_its_word_and_a_broken_one_is_not_repeated():
    for rated_kw in 9.5, 5:
        goal = {"at_most": {"unmet_fraction": 0.0500001}}
        assert not warnings_of(run(10, generator=GENERATOR | {"rated_kw": rated_kw}, goal=goal))


@pytest.mark.slow
def test_a_generator_that_is_bought_for_its_salvage():
    study = {"load": {"series": 10}, "grid": FIRM_GRID, "generator": GENERATOR | {"rated_kw": {"min": 0, "max": 500}}}
    study["generator"]["life_years"] = "none"
    study = hesjax.load_study(study | {"economics": INFLATION, "optimizer": {"runs": 2, "generations": 20}})
    best = hesjax.optimize(study)
    (warning,) = warnings_of(best)
    assert "real discount rate is -1.8%" in warning and "generator.life_years" in warning
    assert best.baseline["generator_kw"] == 0
    cured = hesjax.optimize(study.set({"generator.life_years": 20}))
    assert cured.design == {"generator.rated_kw": 0} and not warnings_of(cured)


@pytest.mark.slow
def test_so_is_anything_whose_grant_and_salvage_exceed_its_price():
    (warning,) = warnings_of(run(10, pv=source(1, 10, grant_fraction=1, life_years=50)))
    assert "pv earns its whole price back as salvage" in warning and 'salvage = "none"' in warning


def test_a_rate_that_looks_like_a_percentage():
    study = hesjax.load_study({"load": {"series": 10}, "generator": GENERATOR | {"fuel_escalation_per_year": 1}})
    assert notes_in(study) == ["Warning: generator.fuel_escalation_per_year = 1 is 100% a year. For 1%, write 0.01."]


@pytest.mark.parametrize(("output_per_kw", "is_warned"), [([0] * 12 + [1] * 12, True), (0.5, False)])
def test_long_steps_that_let_the_sun_serve_the_night(output_per_kw, is_warned):
    study = {"load": {"series": 10}, "pv": source(output_per_kw, 20), "dispatch": {"time_step_minutes": 1440}}
    notes = notes_in(hesjax.load_study(study).prepared().log)
    assert any("time_step_minutes = 60" in note for note in notes) == is_warned


def test_a_comparison_warns_of_its_best_design(tmp_path):
    study = hesjax.load_study(written(tmp_path)).set({"goal.at_most.unmet_fraction": 1})
    assert "100% of the load goes unmet" in hesjax.compare(study, ["de", "de"]).notes[0]


@pytest.mark.slow
def test_runs_that_disagree_are_shown_with_every_result(tmp_path):
    study = hesjax.load_study(written(tmp_path))
    assert not warnings_of(hesjax.optimize(study))
    hurried = study.set({"optimizer.generations": 2})
    assert "Only 1 of 4 came within 0.1% of the best npc" in hesjax.optimize(hurried).notes[0]

    path = tmp_path / "study.toml"
    path.write_text(path.read_text() + '[scenarios.grid]\n"optimizer.generations" = [2, 40]')
    ran = command("sweep", path, "--json", "--out", tmp_path / "run")
    assert [(cell["runs"], cell["unsure"]) for cell in ran.json["cells"]] == [(4, True), (4, False)]
    assert "the runs disagree in 1 of 2 cells" in ran.err
    assert "1 of 4, unsure" in (tmp_path / "run" / "report.html").read_text()
    ax = hesjax.load_result(tmp_path / "run").plot.scenarios(Figure().subplots())
    assert "runs disagree" in ax.get_legend_handles_labels()[1]


def test_runs_that_disagree_about_the_end_of_a_front():
    def point(npc, fuel_l):
        return Outcome({}, {"npc": npc, "fuel_l": fuel_l}, [], npc)

    front = [point(100, 50), point(200, 0)]
    (warning,) = map(str, front_findings([front, [point(100.5, 50), point(150, 5)]], front, {"npc": 1, "fuel_l": 1}))
    assert "Only 1 of 2 came near its best fuel_l" in warning
