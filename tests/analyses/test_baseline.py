"""What the site would do without the design, worked by hand."""

import numpy as np
import pytest

import hesjax
from hesjax.assess.money import payback_years
from tests.support import GENERATOR, HOURS, plainly, run, source, warnings_of

ANNUITY = (1 - 1.06**-25) / 0.06
GRID = {"max_import_kw": 100, "import_price_per_kwh": 0.1, "availability": 1}
PLAIN_SUMS = {"project_years": 10, "discount_rate": 0, "salvage": "none"}
LASTING = GENERATOR | {"life_hours": 1e9}
SUNNY_DAY = [0] * 6 + [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.9, 0.8, 0.7, 0.5, 0.3, 0.1] + [0] * 6
OUT_AT_NOON = (HOURS % 24 != 12).astype(float)


def test_saving_and_payback_against_a_generator():
    """10 kW of steady PV replaces a 10 kW generator, which burns 3.3 L an hour."""
    tables = {"generator": LASTING | {"rated_kw": 0}, "economics": PLAIN_SUMS}
    result, yearly = run(10, pv=source(1, 10, capital_per_kw=8000), **tables), 8760 * 3.3
    expected = {"kind": "generator", "generator_kw": 10, "npc": 5000 + 10 * yearly, "fuel_l": yearly}
    expected |= {"unmet_fraction": 0, "serves_as_much": True}
    expected |= {"saving": 10 * yearly - 75_000, "roi": (10 * yearly - 75_000) / (10 * 75_000)}
    expected |= dict.fromkeys(["payback_years", "discounted_payback_years"], 75_000 / yearly)
    irr = result.baseline.pop("irr")
    assert result.baseline_sizes == {"generator.rated_kw": 10}
    assert result.baseline == pytest.approx(expected)
    assert yearly * (1 - (1 + irr) ** -10) / irr == pytest.approx(75_000)
    assert run(10, pv=source(1, 10, capital_per_kw=1e6), **tables).baseline["payback_years"] is None


@pytest.mark.slow
def test_the_baseline_is_as_reliable_as_the_design():
    assert run([10, 20] * 12, generator=GENERATOR | {"rated_kw": 17}).baseline["generator_kw"] == pytest.approx(17)
    assert run(10, pv=source(1, 10)).baseline is None


@pytest.mark.slow
def test_a_site_on_a_firm_grid_would_stay_on_it():
    idle = GENERATOR | {"rated_kw": 10, "life_years": "none"}
    result = run(10, grid=GRID, pv=source(SUNNY_DAY, 10, capital_per_kw=4000), generator=idle)
    assert (result.baseline["kind"], result.baseline["generator_kw"]) == ("grid", 0)
    assert result.baseline["npc"] == pytest.approx(8760 * ANNUITY)
    assert "The baseline is the grid alone" in result._repr_html_() and "costs 13,040 more" in result._repr_html_()
    assert "Saving vs grid" in result._headline()


@pytest.mark.slow
@pytest.mark.parametrize(("pv_kw", "generator_kw", "needed_kw"), [(0, 30, 10), (5, 2, 7), (0, 0, 0), (12, 0, 10)])
def test_beside_a_grid_a_generator_covers_as_much_of_the_outages_as_the_design(pv_kw, generator_kw, needed_kw):
    tables = {"pv": source(1, pv_kw), "generator": LASTING | {"rated_kw": generator_kw}, "economics": PLAIN_SUMS}
    baseline = run(10, grid=GRID | {"availability": OUT_AT_NOON}, **tables).baseline
    assert baseline["generator_kw"] == pytest.approx(needed_kw)
    assert baseline["npc"] == pytest.approx(500 * needed_kw + 3650 * (23 + 0.33 * needed_kw))


@pytest.mark.slow
def test_a_grid_that_serves_less_than_the_design_is_said_to():
    result = run(10, grid=GRID | {"availability": OUT_AT_NOON}, pv=source(1, 10))
    assert "leaves 4.17% of the load unmet" in result._repr_html_()
    assert "Saving vs less reliable grid" in result._headline()


def test_a_connection_whose_size_is_searched_is_as_large_as_the_site_needs():
    grid = GRID | {"max_import_kw": {"min": 0, "max": 50, "step": 4}, "charge_per_kw_year": 100}
    study = {"load": {"series": 10}, "grid": grid, "pv": source(1, 10), "generator": GENERATOR | {"rated_kw": 0}}
    baseline = hesjax.simulate(study, {"grid.max_import_kw": 0}).baseline
    assert (baseline["kind"], baseline["npc"]) == ("grid", pytest.approx((8760 + 1200) * ANNUITY))


@pytest.mark.parametrize(
    ("sizes", "size_kw"),
    [
        ({"min": 0, "max": 50}, 10),
        ({"min": 0, "max": 50, "step": 5}, 10),
        ({"min": 0, "max": 8, "step": 4}, 12),
        ({"choices": [0, 8, 15, 40]}, 15),
        ({"choices": [0, 3, 7]}, 10),
    ],
)
@pytest.mark.slow
def test_the_generator_comes_from_the_studys_catalogue(sizes, size_kw):
    study = {"load": {"series": 10}, "pv": source(1, 10), "generator": GENERATOR | {"rated_kw": sizes}}
    assert hesjax.simulate(study, {"generator.rated_kw": 0}).baseline["generator_kw"] == pytest.approx(size_kw)


def test_a_generator_that_the_site_owns_keeps_its_size():
    owned = GENERATOR | {"rated_kw": 25, "capital_per_kw": 0}
    assert run(10, pv=source(1, 5), generator=owned).baseline["generator_kw"] == 25


@pytest.mark.slow
def test_a_fleet_that_the_design_does_not_build_can_still_share_the_load():
    """Two sets of 10 kW each run at their rating."""
    unbuilt = GENERATOR | {"rated_kw": 0}
    baseline = run([10, 20] * 12, pv=source(1, 20), generators={"one": unbuilt, "two": unbuilt}).baseline
    assert baseline["fuel_l"] == pytest.approx(15 * 8760 * 0.33)


@pytest.mark.slow
def test_the_baselines_generator_does_not_follow_set_points_that_were_meant_for_a_battery():
    tariff = {"energy": [{"price_per_kwh": 0.1}], "demand": [{"price_per_kw": 15}]}
    grid = {"max_import_kw": 100, "tariff": tariff, "availability": OUT_AT_NOON}
    study = hesjax.load_study(
        {"load": {"series": 10}, "grid": grid, "generator": GENERATOR, "dispatch": {"strategy": "auto"}}
    )
    ceilings = {path: 5 for path in study.prepared().variables if "ceiling_kw" in path}
    result = hesjax.simulate(study, ceilings | {"dispatch.auto.generator_price_per_kwh": 0})
    assert len(ceilings) == 12 and result.baseline["fuel_l"] == pytest.approx(365 * 3.3)


def test_a_saving_that_ageing_takes_away_is_warned_of_though_the_npc_hardly_moves():
    pv = source(0.25, 20, capital_per_kw=2700, degradation_per_year=0.008)
    result = run(90, grid=GRID, pv=pv, economics={"simulated_years": 2})
    saving = (4380 * 0.992 ** np.arange(25) / 1.06 ** np.arange(1, 26)).sum() - 54_000
    (warning,) = warnings_of(result)
    assert saving < 0 < result.baseline["saving"] and f"the saving is {saving:,.0f}, not" in warning


@pytest.mark.slow
@pytest.mark.parametrize("load_kw", [10, [10, 4] * 12])
@pytest.mark.parametrize("lost_load_price", [0, 10])
def test_load_that_waits_costs_the_baseline_what_it_costs_the_design(load_kw, lost_load_price):
    tables = {"generator": GENERATOR | {"rated_kw": 7}, "economics": {"lost_load_price_per_kwh": lost_load_price}}
    result = run({"series": load_kw, "deferrable_fraction": 0.3}, **tables)
    assert (result.baseline["saving"], result.baseline["payback_years"]) == (0, None)
    assert "This design costs the same." in result._repr_html_()


@pytest.mark.slow
def test_the_baseline_takes_a_tank_where_that_spares_a_dear_pump():
    """All the day's 72 m3 are drawn in four hours: 6 kW without a tank, and about 1 kW with one."""
    water = {"demand_m3_per_day": [0] * 20 + [432] * 4, "pump_capital_per_kw": 5000, "tank_capital_per_m3": 10}
    water |= {"tank_m3": {"min": 0, "max": 900}, "pump_kw": {"min": 0, "max": 9}, "critical_fraction": 1}
    study = {"load": {"series": 1}, "grid": GRID, "pv": source(1, 2, capital_per_kw=1), "water": water}
    sizes = hesjax.simulate(plainly(study), {"water.pump_kw": 9, "water.tank_m3": 900}).baseline_sizes
    assert (sizes["water.pump_kw"], sizes["water.tank_m3"]) == pytest.approx((1, 72), rel=0.03)


def test_a_generator_that_also_pumps_saves_nothing_on_itself():
    result = run(
        10, generator=GENERATOR | {"rated_kw": 11}, water={"demand_m3_per_day": 72, "tank_m3": 100, "pump_kw": 3}
    )
    assert -1e-3 * result.metrics["npc"] < result.baseline["saving"] <= 0


@pytest.mark.parametrize(
    ("extra_costs", "years"),
    [
        ([100, -40, -40, -40], 2.5),
        ([100, -60, -60, 50, -60], 3.5),
        ([100, -60, -60, 50, -20], None),
        ([-10, 30, -40, -5], 1.5),
        ([-10, -1, -1], 0),
        ([-10, 6, 6], None),
        ([0, 1e-13, -2e-13], None),
    ],
)
def test_payback_is_when_the_design_gets_ahead_for_good(extra_costs, years):
    baseline_costs = np.full(len(extra_costs), 100.0)
    assert payback_years(baseline_costs + extra_costs, baseline_costs) == years
