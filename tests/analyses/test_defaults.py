"""What a study leaves unsaid is taken so that its answer is right."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import hesjax
from hesjax.assess.findings import design_findings
from tests.analyses.default_cases import CASES
from tests.support import GENERATOR, command, warnings_of, written

SIZED = {"rated_kw": {"min": 0, "max": 150}, "capital_per_kw": 600, "fuel_price_per_l": 1.2}
slow = pytest.mark.slow


def case(name, **changes):
    return hesjax.load_study(CASES[name]).set(changes)


def close(value, share=1e-3):
    return pytest.approx(value, rel=share)


@pytest.mark.parametrize(
    ("name", "sizes", "npc"),
    [
        ("no-reliability-limit", {"generator.rated_kw": 10}, 480_399),
        ("reserve-without-limit", {"generator.rated_kw": 52}, 1_745_781),
        ("quarter-hour-peak-generator", {"generator.rated_kw": 80}, 2_020_680),
        ("default-strategy", {"battery.capacity_kwh": 70.3}, 118_960),
        ("hydrogen-starts-half-full", {"pv.rated_kw": 77.4, "electrolyzer.rated_kw": 44.2}, 269_304),
        ("example-breaks-limit-in-year-2", {}, 5_665_655),
    ],
)
@slow
def test_a_search_gives_the_right_design_and_no_warning(name, sizes, npc):
    best = hesjax.optimize(case(name))
    assert best.feasible and not warnings_of(best)
    assert {path: best.design[path] for path in sizes} == close(sizes, 0.02)
    assert best.metrics["npc"] == close(npc, 3e-3 if name.startswith("example") else 1e-3)


@slow
def test_growth_goes_on_for_the_whole_life():
    best = hesjax.optimize(case("growth-stops", **{"economics.simulated_years": None}))
    assert (best.design["generator.rated_kw"], best.metrics["npc"]) == close((10 * 1.03**24, 742_287))
    assert (len(best.yearly), len(best.hourly), best.hourly_year) == (25, 8760, 1)
    assert not warnings_of(best) and "in year 25" in warnings_of(hesjax.optimize(case("growth-stops")))[0]


@slow
def test_simulate_and_evaluate_find_the_set_points():
    simulated = hesjax.simulate(case("simulate-under-auto"))
    assert simulated.metrics["npc"] == close(118_970) and not warnings_of(simulated)
    for study, npc in (case("simulate-under-auto"), 118_970), (case("evaluate-under-optimal"), 433_567):
        sizes = {"battery.capacity_kwh": [study.resolved["battery.capacity_kwh"]]}
        (row,) = hesjax.evaluate(study, sizes, ["npc"]).to_dict("records")
        assert (found := row.pop("npc")) == close(npc, 0.01)
        assert hesjax.simulate(study, row).metrics["npc"] == close(found, 1e-9)


@slow
def test_nothing_is_free_in_a_search():
    with pytest.raises(hesjax.InputError, match=r"Set water.pump_capital_per_kw.*Set water.tank_capital_per_m3"):
        hesjax.optimize(case("pump-and-tank-free"))
    with pytest.raises(hesjax.InputError, match=r"Set grid\.co2_kg_per_kwh"):
        hesjax.optimize(case("grid-has-no-co2"))
    with pytest.raises(hesjax.InputError, match=r"Set grid\.co2_kg_per_kwh"):
        hesjax.pareto(case("grid-has-no-co2", **{"economics.carbon_price_per_kg": None}), "npc,co2_kg")
    best = hesjax.optimize(case("grid-has-no-co2", **{"grid.co2_kg_per_kwh": 0.5}))
    assert (best.design["pv.rated_kw"], best.metrics["co2_kg"]) == close((12.5, 29_201), 5e-3)
    assert hesjax.optimize(case("grid-has-no-co2", **{"grid.co2_kg_per_kwh": 0})).metrics["co2_kg"] == 0


def test_a_size_under_a_cost_table_has_its_first_rows_price():
    assert hesjax.simulate(case("cost-table-gives-free-pv"), {"pv.rated_kw": 5}).metrics["capital_cost"] == 10_000


@pytest.mark.parametrize(
    ("name", "npc"), [("owned-generator-is-sold", 111_982), ("standby-generator-never-ages", 256_193)]
)
def test_salvage_is_of_what_was_bought_and_has_life_left(name, npc):
    assert hesjax.simulate(case(name)).metrics["npc"] == pytest.approx(npc, abs=1)


def test_a_generator_may_have_no_calendar_life():
    ageless = case("standby-generator-never-ages", **{"generator.life_years": "none"})
    result = hesjax.simulate(ageless)
    assert result.metrics["npc"] == pytest.approx(223_069, abs=1)
    assert 'life_years = "none"' in result.study_files["study.toml"]


def test_more_energy_than_the_fuel_holds_is_refused():
    with pytest.raises(hesjax.InputError, match=r"121% of its fuel's energy.*0\.69 or less"):
        case("heat-from-nothing")
    for keys in {"heat_recovery_fraction": {"min": 0, "max": 0.9}}, {"fuel_l_per_kwh": 0.01}:
        with pytest.raises(hesjax.InputError, match="fuel"):
            hesjax.load_study({"load": {"series": 1}, "generator": GENERATOR | keys})


def test_a_ratio_is_that_of_the_amounts_beside_it():
    result = hesjax.simulate(case("mean-of-ratios"))
    assert result.metrics["dumped_fraction"] == close(149_101 / 113_699, 1e-5)
    assert "each in its worst year" in repr(result)


def test_a_negative_irr_is_given():
    assert hesjax.simulate(case("negative-irr")).project["irr"] == pytest.approx(-0.0234, abs=5e-5)


@slow
def test_the_baseline_sizes_its_own_pump():
    best = hesjax.optimize(case("baseline-keeps-pump"))
    assert best.baseline_sizes == close({"grid.max_import_kw": 100, "water.pump_kw": 10})
    assert (best.baseline["npc"], best.baseline["saving"]) == close((464_985, 200_004))
    assert best.metrics["npc"] == close(264_980) and not warnings_of(best)


@slow
def test_the_baseline_may_take_two_sets():
    best = hesjax.optimize(case("baseline-of-one-big-set"))
    assert sorted(best.baseline_sizes.values()) == [16, 48] and "generators of 48 and 16 kW" in repr(best)
    assert (best.baseline["npc"], best.baseline["saving"]) == close((585_936, 306_743))
    own = case("baseline-of-one-big-set", baseline={"set": {"generator.rated_kw": 64}})
    assert hesjax.simulate(own, best.design).baseline["npc"] == close(1_504_009)
    small = hesjax.simulate(own.set({"baseline.set.generator.rated_kw": 48}), best.design).baseline
    assert not small["serves_as_much"] and small["unmet_fraction"] == close(24 / 252)


@pytest.mark.parametrize(
    ("tables", "metric"),
    [
        ({}, "unmet_fraction"),
        ({"reserve": {"load_fraction": 0.1}, "goal": {"at_most": {"unmet_fraction": 1}}}, "capacity_shortage_fraction"),
        ({"water": {"demand_m3_per_day": 9, "pump_kw": 0, "tank_m3": 0}}, "unmet_water_fraction"),
        ({"load": {"series": 30, "deferrable_fraction": 0.1}}, "backlog_days"),
    ],
)
def test_a_demand_without_a_limit_must_be_served_in_full(tables, metric):
    study = {"load": {"series": 30}, "generator": GENERATOR, "dispatch": {"strategy": "load_following"}} | tables
    result = hesjax.simulate(study)
    assert not result.feasible and f"To allow a shortfall, set goal.at_most.{metric}." in " ".join(repr(result).split())
    allowed = hesjax.simulate(study, {f"goal.at_most.{metric}": 1e4 if metric == "backlog_days" else 1})
    assert metric not in [each["metric"] for each in allowed.broken_limits]


def test_a_price_on_lost_load_allows_a_shortfall():
    study = {"load": {"series": 30}, "generator": GENERATOR, "economics": {"lost_load_price_per_kwh": 1}}
    assert hesjax.simulate(study | {"dispatch": {"strategy": "load_following"}}).feasible


@slow
def test_a_search_that_cannot_serve_the_load_says_how_to_allow_that(tmp_path):
    study = written(tmp_path, tomli_w.dumps(CASES["no-reliability-limit"]))
    ran = command("optimize", study, "--set", "generator.rated_kw.max=8")
    assert ran.status == 3 and "set goal.at_most.unmet_fraction" in " ".join((ran.out + ran.err).split())


@slow
def test_every_year_of_a_river_is_used():
    days = pd.date_range("2021-01-01", "2023-12-31")
    flow = pd.Series(np.where(days.year == 2022, 0.15, 0.4), days, name="Flow (m3/s)")
    hydro = {"rated_kw": 55, "capital_per_kw": 3000, "net_head_m": 20, "flow_m3_s": flow}
    best = hesjax.optimize({"load": {"series": 50}, "hydro": hydro, "generator": SIZED})
    assert (best.design["generator.rated_kw"], best.metrics["npc"]) == close((50 - 9.81 * 0.75 * 20 * 0.15, 608_486))


def on_tariff(load, **tariff):
    return hesjax.simulate({"load": {"series": load}, "grid": {"max_import_kw": 100, "tariff": tariff}})


@pytest.mark.parametrize("zone", ["America/Denver", "Asia/Kolkata", "Africa/Cairo"])
def test_stamps_with_an_offset_give_the_sites_clock(zone):
    times = pd.date_range("2023-01-01", periods=8760, freq="h", tz=zone)
    load = pd.Series(np.where((times.hour >= 17) & (times.hour < 20), 50.0, 10.0), times, name="Load (kW)")
    result = on_tariff(load, energy=[{"price_per_kwh": 0.5, "hours": [17, 20]}, {"price_per_kwh": 0.1}])
    assert result.metrics["grid_bill"] == close(365 * (150 * 0.5 + 210 * 0.1), 1e-9) and not warnings_of(result)


@pytest.mark.parametrize(("year", "weekend_kw"), [(2023, 10), (2021, 70), (2020, 10)])
def test_an_undated_loads_weekends_are_taken_from_its_pattern(year, weekend_kw):
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    load = pd.Series(np.where(times.day_of_week < 5, 50.0, weekend_kw), times)
    energy = [{"price_per_kwh": 0.3, "days": "weekdays"}, {"price_per_kwh": 0.1}]
    billed = load[(times.month != 2) | (times.day != 29)]
    expected = billed @ np.where(billed.index.day_of_week < 5, 0.3, 0.1)
    assert on_tariff(load.to_numpy(), energy=energy).metrics["grid_bill"] == close(expected, 1e-9)
    if year == 2023:
        assert expected == 96_120
        on_monday = on_tariff({"values": load.to_numpy(), "first_weekday": "mon"}, energy=energy)
        assert on_monday.metrics["grid_bill"] == close(86_184, 1e-9)


@pytest.mark.parametrize(("first", "days"), [("2024-01-01", 366), ("2024-01-01", 365), ("2023-07-01", 365)])
@pytest.mark.parametrize("peak_days", [["2024-02-29"], ["2024-02-22", "2024-03-31"], ["2024-02-29", "2024-02-15"]])
def test_a_leap_year_loses_no_peak_and_bills_each_day_in_its_month(first, days, peak_days):
    load = pd.Series(20.0, pd.date_range(first, periods=24 * days, freq="h"), name="Load (kW)")
    for number, day in enumerate(peak_days):
        load[f"{day} 08:00" : f"{day} 17:00"] = 60 + number
    result = on_tariff(load, energy=[{"price_per_kwh": 0.1}], demand=[{"price_per_kw": 15}])
    assert result.bill.xs("after")["peak_kw"].tolist() == load.groupby(load.index.month).max().tolist()
    if peak_days == ["2024-02-29"]:
        assert result.metrics["demand_charge"] == 4200


def sunny_site(change):
    from pvlib import iotools

    from hesjax.inputs.files import locate

    year = iotools.read_tmy3(locate("pvlib:723170TYA.CSV"))[0].set_axis(pd.date_range("2023", periods=8760, freq="h"))
    names = {"ghi": "GHI (W/m2)", "dni": "DNI (W/m2)", "dhi": "DHI (W/m2)", "temp_air": "Temperature (C)"}
    site = {
        "latitude": 36.1,
        "longitude": -79.95,
        "time_zone": -5,
        "weather": change(year[[*names]]).rename(columns=names),
    }
    grid = {"max_import_kw": 100, "import_price_per_kwh": 0.2}
    return hesjax.load_study(
        {"site": site, "load": {"series": 10}, "pv": {"rated_kw": 10, "capital_per_kw": 1000}, "grid": grid}
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda year: year.assign(dni=0),
        lambda year: year.assign(dni=0).drop(columns="dhi"),
        lambda year: year.assign(dhi=0).drop(columns="dni"),
        lambda year: year.assign(dni=year.dni / 2),
    ],
)
def test_a_beam_that_cannot_be_right_gives_way_to_the_global_irradiance(change):
    result = hesjax.simulate(sunny_site(change))
    assert result.metrics["pv_kwh"] == pytest.approx(13_894, abs=1) and not warnings_of(result)


def test_sunshine_that_is_hours_late_is_refused_with_the_cure():
    study = sunny_site(lambda year: year[["ghi", "temp_air"]].apply(np.roll, shift=5))
    with pytest.raises(hesjax.InputError, match=r"set site.weather.shift_hours = -5\."):
        hesjax.simulate(study)
    assert hesjax.simulate(study, {"site.weather.shift_hours": -5}).metrics["pv_kwh"] == pytest.approx(13_894, abs=1)
    in_plane = sunny_site(lambda year: year[["ghi"]].apply(np.roll, shift=-7).rename(columns={"ghi": "POA (W/m2)"}))
    with pytest.raises(hesjax.InputError, match=r"shift_hours = 7\."):
        hesjax.simulate(in_plane)


def test_the_step_follows_the_finest_input_or_the_tariff():
    def steps(**tables):
        return hesjax.load_study({"load": {"series": 1}} | tables).prepared().signals["load"]["series"].shape[1]

    half_past = {"energy": [{"price_per_kwh": 1, "hours": [7.5, 9]}, {"price_per_kwh": 0.1}]}
    assert steps() == steps(load={"series": [1] * 365}) == 8760
    assert steps(grid={"max_import_kw": 9, "import_price_per_kwh": [0.1] * 48}) == 2 * 8760
    assert steps(grid={"max_import_kw": 9, "tariff": half_past}) == 2 * 8760
    assert steps(load={"series": np.ones(12 * 8760)}) == 4 * 8760
    assert steps(load={"series": [1] * 96}, dispatch={"time_step_minutes": 60}) == 8760


def test_with_customers_the_tornado_is_of_the_projects_npv():
    uncertain = {"uncertainty": {"load.series.scale": {"low": 0.5, "high": 1.5}}, "economics.tariff_per_kwh": 1}
    risks = hesjax.sensitivity(
        hesjax.load_study({"load": {"series": 10}, "generator": GENERATOR}).set(uncertain), samples=64
    )
    assert risks.metric == "project_npv" and risks.tornado["low"][0] < risks.tornado["high"][0]


@pytest.mark.parametrize(
    ("path", "stated", "warns"),
    [
        ("pv.rated_kw", {"min": 0, "max": 5}, True),
        ("pv.rated_kw", {"min": 0, "max": 5, "max_is_limit": True}, False),
        ("pv.rated_kw", {"choices": [0, 5]}, False),
        ("pv.rated_kw", {"choices": [0, 2, 5]}, True),
        ("pv.grant_fraction", {"min": 0, "max": 1}, False),
    ],
)
def test_a_bound_is_warned_of_only_where_a_wider_range_could_help(path, stated, warns):
    study = case("grid-has-no-co2", **{"pv.rated_kw": 5, path: stated}).prepared()
    design = {path: study.variables[path].highest}
    notes = design_findings([study], study.variables, [design], study.details(design).metrics)
    assert any("upper bound" in note.text for note in notes) == warns
