import pytest

import hesjax
from hesjax.analyses.fingerprints import cell_name, fingerprint_of
from hesjax.engine import machine
from hesjax.errors import InputError
from hesjax.study.scenario_studies import ScenarioStudies
from tests.results.test_folder import assert_same
from tests.support import GENERATOR, LOAD, SMALL_STUDY, command, compilations, notes_in, written

PRICES = '[scenarios.grid]\n"generator.fuel_price_per_l" = [0.02, 0.3, 2]\n'


@pytest.mark.slow
def test_any_path_is_an_axis_and_a_bad_cell_stops_no_other(tmp_path):
    written(tmp_path, "\n".join(map(str, LOAD)), "load.csv")
    cases = """
        [[scenarios.case]]
        name = "=own file"
        set = { "load.series" = "load.csv", "optimizer.de.elite_fraction" = 0.3 }
        [[scenarios.case]]
        name = "no generator"
        set = { generator = { enabled = false } }
        [[scenarios.case]]
        name = "lost file"
        set = { "load.series" = "lost.csv" }
    """
    ran = command("sweep", written(tmp_path, SMALL_STUDY + PRICES + cases), "--json", "--out", tmp_path / "run")
    cells = ran.json["cells"]
    assert ran.status == 2 and [cell["feasible"] for cell in cells] == [True] * 3 + [False] * 6
    assert cells[0]["scenario"] == {
        "load.series": "load.csv",
        "optimizer.de.elite_fraction": 0.3,
        "generator.fuel_price_per_l": 0.02,
    }
    assert cells[0]["design"]["pv.rated_kw"] < cells[1]["design"]["pv.rated_kw"] < cells[2]["design"]["pv.rated_kw"]
    assert list(cells[3]["design"]) == ["pv.rated_kw"] and cells[3]["broken_limits"][0]["metric"] == "unmet_fraction"
    assert "lost.csv does not exist" in cells[8]["error"]
    assert hesjax.load_result(tmp_path / "run").to_dict() == ran.json

    (tmp_path / "lost.csv").write_bytes((tmp_path / "load.csv").read_bytes())
    assert command("sweep", tmp_path / "study.toml", "--out", tmp_path / "run").status == 0


def test_scenarios_that_differ_in_numbers_share_one_program(tmp_path):
    def follow(hour, params, memory):
        return hesjax.Command(generator_kw=hour.net_load_kw), memory

    study = hesjax.load_study(written(tmp_path)).set({"dispatch.strategy": follow})
    hesjax.sweep(study.set({"scenarios.grid.generator.fuel_price_per_l": [1, 1.5]}))
    with compilations() as compiled:
        hesjax.sweep(
            study.set({"scenarios.grid": {"generator.fuel_price_per_l": [0.3, 2], "load.series.scale": [1.2]}})
        )
    assert not compiled


@pytest.mark.slow
def test_a_cell_does_not_depend_on_its_neighbours_or_on_being_batched_with_them(tmp_path, monkeypatch):
    study = hesjax.load_study(written(tmp_path, SMALL_STUDY + PRICES))
    whole = hesjax.sweep(study)
    part = hesjax.sweep(study.set({"scenarios.grid.generator.fuel_price_per_l": [2, 0.3]}))
    assert part.cells["npc"].tolist() == whole.cells["npc"].tolist()[:0:-1]
    monkeypatch.setattr(machine, "CPU", machine.GPU._replace(unroll=2))
    assert hesjax.sweep(study).cells["npc"].tolist() == pytest.approx(whole.cells["npc"].tolist(), rel=1e-3)


def test_cells_that_share_their_inputs_have_the_figures_notes_and_errors_of_their_own_studies(tmp_path):
    axes = {"generator.fuel_price_per_l": [1, -1, 2], "economics.discount_rate": [0.4, 0.05, 0.6]}
    study = hesjax.load_study(written(tmp_path)).set({"pv.rated_kw": 9, "generator.rated_kw": 20})
    swept = hesjax.sweep(study.set({"scenarios.grid": axes}))
    for values, (_, cell) in zip(swept.scenarios, swept.cells.iterrows(), strict=True):
        if values["generator.fuel_price_per_l"] < 0:
            assert "scenarios.grid: generator.fuel_price_per_l must be at least 0" in cell["error"]
        else:
            assert cell["npc"] == hesjax.simulate(study, values).metrics["npc"]
    assert [note.split()[3] for note in swept.notes if "a year. For" in note] == ["0.4", "0.6"]


@pytest.mark.parametrize("sizes_kw", [[10, 1000], [1000, 10]])
def test_a_warning_on_the_inputs_goes_to_the_cell_whose_numbers_call_for_it(sizes_kw):
    hydro = {"rated_kw": 10, "capital_per_kw": 1, "net_head_m": 10, "flow_m3_s": 1}
    study = hesjax.load_study(
        {"load": {"series": 5}, "hydro": hydro, "scenarios": {"grid": {"hydro.rated_kw": sizes_kw}}}
    )
    studies = ScenarioStudies(study)
    warned = ["hydro turbine needs" in " ".join(notes_in(studies.of(each)[1].log)) for each in study.scenarios]
    assert warned == [size == 1000 for size in sizes_kw]


def test_too_many_cells_are_refused_at_once(tmp_path):
    axes = {f"scenarios.grid.pv.{key}": range(1, 102) for key in ("capital_per_kw", "om_per_kw_year", "life_years")}
    with pytest.raises(InputError, match="1,030,301 cells"):
        hesjax.load_study(written(tmp_path)).set(axes)


@pytest.mark.slow
def test_one_design_for_all_scenarios(tmp_path):
    """Constant loads of 10, 12 and 20 kW: only a 20 kW generator meets all."""
    cases = [
        {"name": str(kw), "weight": weight, "set": {"load.series": kw}} for kw, weight in ((10, 6), (12, 3), (20, 1))
    ]
    study = {
        "load": {"series": 10},
        "generator": GENERATOR | {"rated_kw": {"min": 0, "max": 30, "step": 1}},
        "goal": {"at_most": {"unmet_kwh": 0}},
        "optimizer": {"runs": 2, "generations": 10},
        "scenarios": {"case": cases},
    }
    costs = [
        hesjax.simulate(study, {"load.series": kw, "generator.rated_kw": 20}).metrics["npc"] for kw in (10, 12, 20)
    ]
    mean, worst = (hesjax.optimize(study, robust=robust) for robust in ("mean", "worst"))
    assert mean.design == worst.design == {"generator.rated_kw": 20}
    assert mean.metrics["npc"] == pytest.approx(0.6 * costs[0] + 0.3 * costs[1] + 0.1 * costs[2])
    assert mean.costs.to_numpy().sum() == pytest.approx(mean.metrics["npc"])
    assert worst.metrics["npc"] == costs[2]
    assert mean.risk.loc["robust", ["p50", "p90", "worst"]].tolist() == costs
    assert mean.risk["miss_probability"].tolist() == pytest.approx([0, 0.4, 0.1, 0])
    assert_same(mean, hesjax.load_result(mean.save(tmp_path / "run")))


@pytest.mark.slow
def test_a_robust_design_over_scenarios_of_different_shapes(tmp_path):
    study = written(tmp_path, SMALL_STUDY + '[scenarios.grid]\n"pv.enabled" = [true, false]')
    found = command("optimize", study, "--robust", "mean", "--json").json
    assert found["feasible"] and [row["pv_kwh"] > 0 for row in found["scenarios"]] == [True, False]
    assert found["cross"][-1]["pv.rated_kw"] == 0
    printed = command("optimize", study, "--robust", "worst").out
    assert "best for 1: pv.enabled = False" in printed and "* breaks a limit" not in printed


def test_a_strategy_counts_by_the_numbers_that_it_refers_to(tmp_path):
    def fingerprint(kw):
        def strategy(hour, params, memory):
            return hesjax.Command(generator_kw=kw), memory

        study = hesjax.load_study(written(tmp_path, SMALL_STUDY + PRICES)).set({"dispatch.strategy": strategy})
        return cell_name(ScenarioStudies(study), fingerprint_of(study), next(iter(study.scenarios)))

    assert fingerprint(10) == fingerprint(10) != fingerprint(20)
