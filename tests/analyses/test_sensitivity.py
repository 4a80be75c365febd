"""A fixed design over the study's uncertain numbers."""

import numpy as np
import pandas as pd
import pytest

import hesjax
from hesjax.analyses.sampling import evaluated
from hesjax.study.varied_inputs import VariedInputs
from tests.support import BATTERY, GENERATOR, SMALL_STUDY, command, settings, written

PRICE, SCALE = "generator.fuel_price_per_l", "load.series.scale"
# Its NPC is 10,000 + 21,900 x price x scale, while the generator is large enough.
BY_HAND = {
    "load": {"series": 10},
    "generator": GENERATOR | {"life_hours": 1e9, "min_load_fraction": 0, "idle_fuel_l_per_kw_hour": 0},
    "economics": {"project_years": 1, "discount_rate": 0, "salvage": "none"},
    "goal": {"at_most": {"unmet_fraction": 0}},
}


def span(low, high, **mode):
    return {"low": low, "high": high} | mode


def test_sobol_indices_and_percentiles_of_a_product():
    """Both are uniform on (0, 2), with mean 1 and variance 1/3. So the product's variance is 1/3 + 1/3 + 1/9."""
    uncertainty = {PRICE: span(0, 2), SCALE: span(0, 2), "generator.co2_kg_per_l": span(2, 3)}
    found = hesjax.sensitivity(BY_HAND | {"uncertainty": uncertainty})
    sobol = found.sobol.set_index("path").loc[list(uncertainty)]
    np.testing.assert_allclose(sobol[["first", "total"]], [[3 / 7, 4 / 7], [3 / 7, 4 / 7], [0, 0]], atol=0.02)
    shares = (np.array([found.p10, found.p50, found.p90]) - 10_000) / 21_900 / 4
    np.testing.assert_allclose(shares * (1 - np.log(shares)), [0.1, 0.5, 0.9], atol=0.005)
    np.testing.assert_allclose(found.tornado[["low", "high"]], [[10_000, 53_800]] * 2 + [[31_900] * 2])
    assert found.nominal == pytest.approx(31_900) and found.miss_probability == 0 and found.samples == 5 * 4096


@pytest.mark.parametrize(("scale", "chance"), [(span(1, 3), 1 / 2), (span(1, 3, mode=1), 1 / 4)])
def test_the_chance_of_breaking_a_limit(scale, chance):
    """The generator falls short above twice the load."""
    found = hesjax.sensitivity(BY_HAND | {"uncertainty": {SCALE: scale}}, metric="load_kwh", samples=3072)
    assert found.miss_probability == pytest.approx(chance, abs=0.005) == found.limits[0]["miss_probability"]
    assert found.sobol[["first", "total"]].iloc[0].tolist() == pytest.approx([1, 1], abs=0.02)


def test_whole_numbers_are_drawn_whole_and_equally_often():
    found = hesjax.sensitivity(BY_HAND | {"uncertainty": {"economics.project_years": span(1, 4)}}, samples=3072)
    assert [found.percentiles[at] for at in (1, 24, 26, 74, 76)] == pytest.approx(
        10_000 + 21_900 * np.array([1, 1, 2, 3, 4])
    )


def test_the_command_finds_the_best_design_first_and_optimize_reports_the_same(tmp_path):
    study = written(tmp_path, f'{SMALL_STUDY}[uncertainty]\n"{PRICE}" = {{ low = 1, high = 2 }}')
    risks, best = command("sensitivity", study, "--json").json, command("optimize", study, "--json").json
    assert risks["design"] == best["design"] and risks["miss_probability"] == 0, "a price moves no energy"
    assert {name: risks[name] for name in best["sensitivity"]} == best["sensitivity"]
    (row,) = risks["tornado"]
    assert row["low"] == best["metrics"]["npc"] and risks["p50"] == pytest.approx((row["low"] + row["high"]) / 2, 1e-3)
    assert "[uncertainty] is not used here" in command("simulate", study, *settings(best["design"])).err


@pytest.mark.slow
def test_the_chance_of_a_loss_and_a_range_that_leaves_out_the_studys_value():
    """87,600 kWh pay for the NPC of 31,900."""
    study = hesjax.load_study(BY_HAND | {"uncertainty": {"economics.tariff_per_kwh": span(0, 1)}})
    found = hesjax.sensitivity(study.set({"economics.tariff_per_kwh": 2}))
    assert found.project["loss_probability"] == pytest.approx(31_900 / 87_600, abs=0.001)
    assert found.project["p50"] == pytest.approx(43_800 - 31_900, rel=0.005)
    assert "is 2 in the study, outside its uncertainty of 0 to 1" in found.notes[0]


def test_a_metric_that_nothing_moves_has_no_indices():
    found = hesjax.sensitivity(BY_HAND | {"uncertainty": {PRICE: span(1, 2)}}, metric="fuel_l")
    assert found.to_dict()["sobol"] == [{"path": PRICE, "first": None, "total": None}] and "None of" in found.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["load_following", "optimal"])
def test_samples_of_inputs_agree_with_simulate(strategy):
    """Two paths shape the wind's series together."""
    uncertainty = {SCALE: span(0.8, 1.2), PRICE: span(1, 2), "site.wind_speed_scale": span(0.9, 1.1)}
    if strategy != "optimal":
        uncertainty |= {"wind.hub_height_m": span(25, 35), "site.irradiance_scale": span(0.9, 1.1)}
        uncertainty |= {"load.series.seed": span(0, 2)}
    study = hesjax.load_study("sand-point").set({"dispatch.strategy": strategy, "uncertainty": uncertainty})
    design = dict(zip(study.ranges, [500, 40, 100, 400, 900, 150], strict=True))
    study, random = study.set(hesjax.simulate(study, design).design), np.random.default_rng(0)
    drawn = pd.DataFrame({path: each.quantiles(random.random(4)) for path, each in study.uncertainty.items()})
    sampled, _ = evaluated(VariedInputs(study, study.uncertainty), drawn, "npc", (("wind_kwh", 1),), None)
    exact = pd.DataFrame([hesjax.simulate(study, row).metrics for row in drawn.to_dict("records")])
    np.testing.assert_allclose(sampled, exact[["npc", "wind_kwh"]], rtol=2e-3)


@pytest.mark.parametrize(
    ("uncertainty", "words"),
    [
        ({}, r"no uncertain numbers. Add the table \[uncertainty\]"),
        ({PRICE: [1, 2]}, "not a low, a high or a mode"),
        ({PRICE: {"min": 1, "max": 2}}, r"fuel_price_per_l\.min is not a low"),
        ({PRICE: {"low": 1}}, "needs both low and high"),
        ({PRICE: span(2, 1)}, r"low \(2\) must be below high"),
        ({PRICE: span(1, 2, mode=3)}, "mode .* must lie from low to high"),
        ({PRICE: span("1", 2)}, "must be a number"),
        ({PRICE: span(-1, 2)}, r"\.low must be at least 0"),
        ({"generator.fuel_prize_per_l": span(1, 2)}, "Did you mean generator.fuel_price_per_l"),
        ({"load.series": span(1, 2)}, r"write load\.series\.scale"),
        ({"load.series.scales": span(1, 2)}, "Did you mean scale"),
        ({"dispatch.strategy": span(1, 2)}, "is not a number"),
        ({"goal.at_most.unmet_fraction": span(0, 1)}, "steers the search"),
        ({"pv.capital_per_kw": span(1, 2)}, r"has no \[pv\]"),
        ({"dispatch.auto.backup_soc": span(0, 1)}, "is not used by this study"),
        ({"battery.charge_efficiency": span(0.8, 0.9)}, "battery"),
        ({"economics.nominal_discount_rate": span(0, 0.1)}, "economics"),
        ({"economics.simulated_years": span(1, 2)}, "simulated_years"),
        ({"generator.min_load_fraction": span(0, 0.6), "generator.max_load_fraction": span(0.5, 1)}, "is above"),
    ],
)
def test_a_mistake_is_named_with_its_table(uncertainty, words):
    study = BY_HAND | {"battery": BATTERY | {"round_trip_efficiency": 0.9}, "uncertainty": uncertainty}
    with pytest.raises(hesjax.InputError, match=words) as error:
        hesjax.sensitivity(study)
    assert "uncertainty" in str(error.value)


def test_a_distribution_can_be_changed_and_taken_back():
    study = hesjax.load_study(BY_HAND | {"uncertainty": {PRICE: span(1, 2, mode=1.5), SCALE: span(1, 2)}})

    def stated(changes):
        return {path: each.stated() for path, each in study.set(changes).uncertainty.items()}

    assert stated({f"uncertainty.{PRICE}.high": 3})[PRICE] == span(1, 3, mode=1.5)
    assert stated({f"uncertainty.{PRICE}": span(0, 1)})[PRICE] == span(0, 1)
    assert list(stated({f"uncertainty.{PRICE}": "none"})) == [SCALE] and stated({"uncertainty": None}) == {}


@pytest.mark.slow
def test_a_robust_design_is_judged_where_its_limit_binds_and_lists_all_its_equipment(tmp_path):
    cases = [{"name": "big", "set": {"load.series": [20] * 24, PRICE: 0.3}}]
    cases += [{"name": "dear", "set": {PRICE: 3, "pv.enabled": False}}]
    study = hesjax.load_study(written(tmp_path)).set({"scenarios.case": cases, "pv.rated_kw.min": 1})
    best = hesjax.optimize(study.set({"uncertainty": {SCALE: span(0.9, 1.1)}}), robust="mean")
    assert best.shown_scenario == "dear" and best.sensitivity.miss_probability == pytest.approx(0.5, abs=0.02)
    assert (
        best.equipment["capital_cost"].sum() == pytest.approx(best.metrics["capital_cost"])
        and "pv" in best.equipment.index
    )
