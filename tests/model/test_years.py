"""Several simulated years."""

import numpy as np
import pytest

import hesjax
from tests.support import BATTERY, DAYLIGHT, GENERATOR, IDEAL_BATTERY, LOAD, run, source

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


@pytest.mark.slow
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
    with pytest.raises(hesjax.InputError, match="holds 2 years, but only 1"):
        run({"series": load})


@pytest.mark.slow
@pytest.mark.parametrize("shares", [(1, 1, 0.7), (0.7, 1, 1)])
def test_later_years_cost_what_the_years_of_data_cost_in_turn(shares):
    output = {"values": np.repeat(shares, 8760), "step_minutes": 60, "year": "each"}
    study = {"load": {"series": 100}, "pv": source(output, 50), "economics": {"simulated_years": 3}}
    study["grid"] = {"max_import_kw": 100, "import_price_per_kwh": 0.2}
    npc = 50_000 + sum(8760 * (100 - 50 * shares[year % 3]) * 0.2 / 1.06 ** (year + 1) for year in range(25))
    result = hesjax.simulate(study)
    assert (result.metrics["npc"], result.cash_flow["present_value"].sum()) == pytest.approx((npc, npc))
    assert hesjax.evaluate(study, {"pv.rated_kw": [50]}, "npc")["npc"][0] == pytest.approx(npc)


@pytest.mark.slow
def test_new_panels_begin_to_age_anew():
    for life_years, ages in (2, [0, 1, 0, 1, 0]), (2.5, [0, 1, 2, 0.5, 1.5]):
        pv = source(1, 50, life_years=life_years, degradation_per_year=0.01)
        result = run(100, pv=pv, economics={"simulated_years": 5})
        np.testing.assert_allclose(result.yearly["pv_kwh"], 50 * 8760 * 0.99 ** np.array(ages))


@pytest.mark.parametrize("model", ["simple", pytest.param("kinetic", marks=pytest.mark.slow)])
def test_a_battery_fades_by_age_and_use_until_it_is_replaced(model):
    """It is filled and emptied once a day, so it gives its whole capacity 365 times a year."""

    def capacities(**keys):
        battery = IDEAL_BATTERY | {"model": model, "initial_soc": 0, "life_cycles": 1e6, "life_years": 3}
        battery |= {"degradation_per_year": 0, "degradation_per_cycle": 0}
        battery |= {"rate_constant_per_hour": 1000, "charge_rate_per_hour": 100} if model == "kinetic" else {}
        tables = {"pv": source([1] * 12 + [0] * 12, 200), "economics": {"simulated_years": 5}}
        yearly = run([0] * 12 + [50] * 12, battery=battery | keys, **tables).yearly
        np.testing.assert_allclose(yearly["battery_throughput_kwh"], 36_500 * (1 - yearly["battery_fade_fraction"]))
        return yearly["battery_throughput_kwh"] / 365

    np.testing.assert_allclose(capacities(degradation_per_year=0.1), [100, 90, 81, 100, 90])
    second = 100 * 0.999**365
    third = second * 0.999 ** (3.65 * second)
    np.testing.assert_allclose(capacities(degradation_per_cycle=0.001), [100, second, third, 100, second])
    worn_out_in_year_2 = {"degradation_per_year": 0.1, "life_years": 99, "life_cycles": 365 + 0.9 * 365 / 2}
    assert capacities(**worn_out_in_year_2)[3] == pytest.approx(100 * 0.9**0.5)


@pytest.mark.parametrize(("project_years", "hours"), [(25, 7), (1, 4)])
def test_an_outage_over_new_year_is_one_outage(project_years, hours):
    load = np.r_[[30] * 3, [10] * 8753, [30] * 4]
    result = run(load, generator=GENERATOR, economics={"project_years": project_years})
    assert result.metrics["longest_outage_hours"] == hours
    assert run(30, generator=GENERATOR).metrics["longest_outage_hours"] == 8760


@pytest.mark.slow
def test_a_search_sees_it_so_too():
    study = {"load": {"series": np.r_[[30] * 3, [10] * 8753, [30] * 4]}, "generator": GENERATOR}
    found = hesjax.evaluate(study, {"generator.rated_kw": [20, 30]}, "longest_outage_hours", precision="float32")
    assert found["longest_outage_hours"].tolist() == [7, 0]


@pytest.mark.slow
@pytest.mark.parametrize("growth", [0, 0.02])
def test_leaving_out_the_years_that_repeat_changes_nothing(growth):
    """A large tank runs down for some years before they repeat, and two years of sun come in turn."""
    sun = {"values": np.append(DAYLIGHT, 0.7 * DAYLIGHT), "step_minutes": 60}
    tables = {"load": {"series": LOAD, "growth_per_year": growth}, "pv": source(sun, 40), "battery": BATTERY}
    tables |= {
        "hydrogen_tank": {"capacity_kg": 0, "capital_per_kg": 9},
        "fuel_cell": {"rated_kw": 9, "capital_per_kw": 9},
    }
    study = hesjax.load_study(tables | {"generator": GENERATOR, "dispatch": {"strategy": "load_following"}})
    designs, names = (
        {"hydrogen_tank.capacity_kg": [0, 5e3, 1e6]},
        ["npc", "fuel_l", "renewable_fraction", "fuel_cell_kwh"],
    )
    every_year = hesjax.evaluate(study.set({"economics.simulated_years": 25}), designs, names)
    np.testing.assert_allclose(hesjax.evaluate(study, designs, names), every_year, rtol=1e-8)
    details = study.set({"hydrogen_tank.capacity_kg": 5e3}).prepared().details()
    assert [details.metrics[name] for name in names] == pytest.approx(every_year.loc[1].tolist(), rel=1e-8)
    assert details.years_run == 25 if growth else 3 < details.years_run < 10
