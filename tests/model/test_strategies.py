import inspect
import re

import jax.numpy as jnp
import numpy as np
import pytest

import hesjax
from hesjax.model.dispatch import choice
from tests.support import DAYLIGHT, GENERATOR, HOURS, IDEAL_BATTERY, LOAD, begins, first, run, source

SMALL_BATTERY = IDEAL_BATTERY | {"capacity_kwh": 40, "initial_soc": 0.3}
GRID = {"max_import_kw": 50, "import_price_per_kwh": 0.1}
STRATEGIES = ["load_following", "cycle_charging", "battery_or_generator", "set_points"]


@pytest.mark.parametrize(
    ("strategy", "generator_kw", "stored_kwh"),
    [
        ("load_following", [0, 6, 6, 8, 8, 8], [4, 2, 0, 0, 0, 0]),
        ("battery_or_generator", [0, 8, 8, 8, 8, 8], [4] * 6),
        ("cycle_charging", [0, 20, 20, 20, 0, 0], [4, 16, 28, 40, 32, 24]),  # latched until 80%
    ],
)
def test_six_hours_of_8_kw(strategy, generator_kw, stored_kwh):
    result = run(8, generator=GENERATOR, battery=SMALL_BATTERY, dispatch={"strategy": strategy})
    np.testing.assert_allclose(first(result, "generator_kw", 6), generator_kw)
    np.testing.assert_allclose(first(result, "battery_soc", 6) * 40, stored_kwh, atol=1e-9)


def test_a_night_load_under_the_generators_minimum_charges_the_battery():
    result = run(2, generator=GENERATOR, battery=SMALL_BATTERY | {"initial_soc": 0})
    np.testing.assert_allclose(first(result, "generator_kw", 6), [6, 0, 0, 6, 0, 0])
    assert (result.metrics["unmet_kwh"], result.metrics["dumped_kwh"], result.metrics["renewable_fraction"]) == (
        0,
        0,
        0,
    )


@pytest.mark.slow
def test_a_generator_charged_battery_is_not_renewable():
    tables = {"generator": GENERATOR, "battery": SMALL_BATTERY | {"initial_soc": 0}, "pv": source(1, 2)}
    result = run(8, **tables, dispatch={"strategy": "cycle_charging"})
    assert result.metrics["battery_throughput_kwh"] > 30_000
    assert result.metrics["renewable_fraction"] == pytest.approx(2 / 8, abs=1e-3)


@pytest.mark.slow
def test_pv_that_is_only_dumped_is_not_renewable():
    converter = {"rated_kw": 0, "capital_per_kw": 1}
    metrics = run(8, generator=GENERATOR, pv=source(1, 100), converter=converter).metrics
    assert (metrics["renewable_fraction"], metrics["renewable_production_fraction"]) == (0, pytest.approx(100 / 108))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.slow
def test_dear_import_is_not_preferred_to_the_battery(strategy):
    grid = GRID | {"import_price_per_kwh": 100}
    result = run(begins(10, 10), battery=IDEAL_BATTERY, grid=grid, dispatch={"strategy": strategy})
    assert (result.metrics["import_kwh"], result.metrics["unmet_kwh"]) == (0, 0)


def test_the_cheaper_of_import_and_generator_runs():
    # The generator costs 20 x (0.025 + 0.08) = 2.1 an hour, plus 0.25 per kWh.
    grid = {"max_import_kw": 15, "import_price_per_kwh": begins(0.3, 0.5, 0.1, 0.1, 0.5)}
    result = run(begins(10, 10, 25, 17, 30), generator=GENERATOR, grid=grid)
    np.testing.assert_allclose(first(result, "generator_kw", 5), [0, 10, 10, 6, 20])
    np.testing.assert_allclose(first(result, "import_kw", 5), [10, 0, 15, 11, 10])


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.slow
def test_a_grid_that_is_down_20_hours_a_day(strategy):
    grid = GRID | {"availability": [1] * 4 + [0] * 20}
    metrics = run(10, grid=grid, generator=GENERATOR, dispatch={"strategy": strategy}).metrics
    assert (metrics["import_kwh"], metrics["generator_hours"], metrics["unmet_kwh"]) == (365 * 40, 365 * 20, 0)


def test_outages_with_no_backup():
    metrics = run(10, grid=GRID | {"availability": HOURS % 24 < 4}).metrics
    assert (metrics["unmet_hours_fraction"], metrics["longest_outage_hours"]) == (pytest.approx(20 / 24), 20)


@pytest.mark.slow
def test_a_users_strategy_has_params_memory_and_the_clock(tmp_path):
    def minimum_run(hour, params, hours_left):
        hours_left = jnp.where(hour.hour_of_day == 2, params["hours"], hours_left)
        return hesjax.Command(generator_kw=jnp.where(hours_left > 0, 10, 0)), hours_left - hour.step_hours

    result = run(10, generator=GENERATOR, dispatch={"strategy": minimum_run, "params": {"hours": 3}})
    np.testing.assert_array_equal(first(result, "generator_kw", 7), [0, 0, 10, 10, 10, 0, 0])
    saved = hesjax.load_result(result.save(tmp_path / "run"))
    assert "minimum_run" in saved.study_files["study.toml"] and saved.metrics == result.metrics
    with pytest.raises(hesjax.InputError, match="Give it from Python"):
        hesjax.simulate(tmp_path / "run")
    again = hesjax.load_study(tmp_path / "run").set({"dispatch.strategy": minimum_run})
    assert hesjax.simulate(again).metrics == result.metrics


WATER = {"demand_m3_per_day": 72, "tank_m3": 100, "pump_kw": 3}


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.slow
def test_the_pump_is_fed_while_generator_and_grid_share_the_load(strategy):
    result = run(
        10, generator=GENERATOR, grid=GRID | {"max_import_kw": 8}, water=WATER, dispatch={"strategy": strategy}
    )
    assert result.metrics["unmet_water_fraction"] == 0
    assert result.hourly.iloc[-1][["generator_kw", "import_kw", "pump_kw"]].tolist() == pytest.approx([7, 4, 1])


@pytest.mark.slow
def test_a_large_pump_runs_for_part_of_a_daily_step():
    metrics = run(10, grid=GRID, water=WATER | {"pump_kw": 20}, dispatch={"time_step_minutes": 1440}).metrics
    assert metrics["unmet_water_fraction"] == 0


@pytest.mark.slow
def test_outages_shorter_than_the_step_are_flagged():
    grid = GRID | {"availability": [1] * 18 + [0] * 2 + [1] * 4}
    notes = [" ".join(run(10, grid=grid, dispatch={"time_step_minutes": step}).notes) for step in (120, 240)]
    assert ["only part of a step" in text for text in notes] == [False, True]


def test_a_tank_that_starts_full_is_flagged():
    metrics = run(10, generator=GENERATOR, water=WATER | {"tank_m3": 60_000, "pump_kw": 0}).metrics
    assert metrics["depletion_fraction"] == pytest.approx(0.1)


@pytest.mark.slow
def test_pv_that_stays_on_its_own_bus_does_not_make_the_load_renewable():
    tables = {"electrolyzer": {"rated_kw": 40, "capital_per_kw": 1}, "converter": {"rated_kw": 0, "capital_per_kw": 1}}
    tables["hydrogen_tank"] = {"capacity_kg": 1e5, "capital_per_kg": 1}
    assert run(10, pv=source(1, 40), generator=GENERATOR, **tables).metrics["renewable_fraction"] == 0


@pytest.mark.parametrize(
    ("strategy", "part", "with_grid"),
    [
        ("set_points", "generator", True),
        ("set_points", "battery", True),
        ("cycle_charging", "battery", False),
        ("load_following", "generator", True),
    ],
)
@pytest.mark.slow
def test_a_size_of_zero_is_the_same_as_leaving_the_component_out(strategy, part, with_grid):
    study = {
        "load": {"series": LOAD},
        "pv": source(DAYLIGHT, 50),
        "generator": GENERATOR,
        "battery": {"capacity_kwh": 100, "capital_per_kwh": 50},
        "electrolyzer": {"rated_kw": 20, "capital_per_kw": 1},
        "hydrogen_tank": {"capacity_kg": 50, "capital_per_kg": 1},
        "fuel_cell": {"rated_kw": 8, "capital_per_kw": 1},
        "grid": {"max_import_kw": 4, "import_price_per_kwh": 0.3, "enabled": with_grid},
        "water": WATER,
        "dispatch": {"strategy": strategy, "set_points": {"discharge_above_soc": 0.6}},
    }
    size = f"{part}.{'capacity_kwh' if part == 'battery' else 'rated_kw'}"
    zero, absent = (hesjax.simulate(study, change).metrics for change in ({size: 0}, {f"{part}.enabled": False}))
    for name in "npc", "unmet_kwh", "unmet_water_fraction", "fuel_cell_kwh":
        assert zero[name] == pytest.approx(absent[name], rel=1e-6), name


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        (lambda hour, params, memory: hesjax.Command(), "returned something else"),
        (lambda hour: None, "takes (hour, params, memory)"),
        (lambda hour, params, memory: (hesjax.Command(generator_kw=None), memory), "must be one number"),
        (lambda hour, params, memory: (hesjax.Command(generator_kw=params["kw"]), memory), "Set dispatch.params.kw"),
        (lambda hour, params, memory: ({"low": 1}["kw"], memory), "of test_strategies.py, in a dict that lacks it"),
        (lambda hour, params, memory: (hour.generators["generators.big"], memory), "The generators are generator."),
        (lambda hour, params, memory: (hesjax.Command(generator_kw=5 if hour.load_kw else 0), memory), "jnp.where"),
        (lambda hour, params, memory: (hesjax.Command(generators_kw={"big": 5}), memory), "paths (generator)"),
        (lambda hour, params, memory: (hesjax.Command(generators_kw={}, generator_kw=5), memory), "Keep one"),
        (lambda hour, params, memory: (hesjax.Command(generators_kw={"generator": [5]}), memory), "one number"),
        (lambda hour, params, memory: (hesjax.Command(), (1, 2)), "initial_memory"),
    ],
)
def test_mistakes_in_a_users_strategy_are_named(strategy, words):
    with pytest.raises(hesjax.InputError) as raised:
        run(10, generator=GENERATOR, dispatch={"strategy": strategy})
    assert words in str(raised.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*STRATEGIES, "auto"])
def test_a_copy_of_a_built_in_strategy_runs_as_a_users_own(name):
    code = inspect.getsource(inspect.getmodule(choice.STRATEGIES[name].rule))
    assert not re.search(r"\._\w", code), "it reaches a private name"
    exec(re.sub(r"@traced_table\nclass .*?\n\n\n|\nSTRATEGY = .*", "", code, flags=re.DOTALL), copied := {})

    set_points = {"start_threshold_kw": 1, "discharge_limit_kw": 8, "charge_below_soc": 0.6}
    params = {
        "set_points": set_points | {"max_soc": 0.9, "discharge_above_soc": 0.4},
        "cycle_charging": {"stop_soc": 0.7},
        "auto": set_points,
    }.get(name, {})
    tables = {"pv": source(DAYLIGHT, 30), "battery": SMALL_BATTERY, "generator": GENERATOR, "water": WATER}
    built_in = run(LOAD, **tables, dispatch={"strategy": name} | ({name: params} if params else {}))
    assert run(LOAD, **tables, dispatch={"strategy": copied[name], "params": params}).metrics == built_in.metrics
