"""Several simulated years."""

import numpy as np
import pytest

import hesjax
from tests.support import GENERATOR, IDEAL_BATTERY, run, source

DESIGN = [49.8, 33, 65.4, 43.5, 241.8, 42.9, 7.8, 39.3, 0.99, 0.968, 0.634]


@pytest.mark.slow
def test_five_years_without_growth_agree_with_one_but_for_the_stores():
    study = hesjax.load_study("eastern-iran")
    design = dict(zip(study.ranges, DESIGN, strict=True))
    one, five = hesjax.simulate(study, design), hesjax.simulate(study.set({"economics.simulated_years": 5}), design)
    assert five.yearly["fuel_l"][1] == pytest.approx(one.metrics["fuel_l"], rel=1e-12)
    assert five.metrics["npc"] == pytest.approx(one.metrics["npc"], rel=1e-3)
    assert five.yearly["battery_depletion_kwh"][5] == pytest.approx(0, abs=0.01)
    assert one.metrics["battery_depletion_kwh"] > 1


def test_growth_ageing_and_each_years_own_fuel():
    economics = {"simulated_years": 3, "project_years": 5, "discount_rate": 0.1}
    tables = {"pv": source(1, 4, degradation_per_year=0.5), "generator": GENERATOR | {"rated_kw": 11}}
    goal = {"at_most": {"unmet_fraction": 0.01, "co2_kg": 80_000}}
    result = run({"series": 10, "growth_per_year": 0.1}, **tables, economics=economics, goal=goal)
    fuel_l = 8760 * (0.88 + 0.25 * np.array([6, 9, 11, 11, 11]))
    np.testing.assert_allclose(result.cash_flow["fuel"][1:], fuel_l)
    assert result.costs.loc["generator", "fuel"] == pytest.approx(fuel_l @ 1.1 ** -np.arange(1, 6))
    assert result.metrics["fuel_l"] == pytest.approx(fuel_l[:3].mean())
    assert result.metrics["unmet_fraction"] == pytest.approx(0.1 / 12.1)
    assert result.metrics["co2_kg"] < 80_000
    assert [(limit["metric"], limit["year"]) for limit in result.broken_limits] == [("co2_kg", 3)]


def test_stores_carry_over_and_wear_follows_each_years_use():
    """The battery lasts a year and a half. The generator then runs 20,000 hours, until year 3.78."""
    battery = IDEAL_BATTERY | {"capacity_kwh": 13_140, "life_years": 99}
    economics = {"simulated_years": 3, "project_years": 5, "discount_rate": 0.1}
    result = run(1, battery=battery, generator=GENERATOR | {"min_load_fraction": 0}, economics=economics)
    assert result.yearly["generator_hours"].tolist() == [0, 4380, 8760]
    assert result.costs.loc["generator", "replacement"] == pytest.approx(10_000 * 1.1 ** -(1.5 + 20_000 / 8760))


def test_each_year_of_a_file_in_turn():
    load = {"values": np.repeat([1.0, 2.0], 8760), "step_minutes": 60, "year": "each"}
    assert run({"series": load}, economics={"simulated_years": 3}).yearly["load_kwh"].tolist() == [8760, 17520, 8760]
    with pytest.raises(hesjax.InputError, match="simulated_years = 2"):
        run({"series": load})
