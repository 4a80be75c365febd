"""Each set point of `auto`, worked by hand."""

import numpy as np
import pytest

import hesjax
from tests.model.test_properties import random_study, shape_of
from tests.support import GENERATOR, IDEAL_BATTERY, begins, first, run

BATTERY = IDEAL_BATTERY | {"capacity_kwh": 40, "initial_soc": 0.3}
AT_REST = {"start_below_soc": 0, "discharge_limit_kw": 99, "assist_fraction": 1, "start_threshold_kw": 0}
AT_REST |= {"charge_below_soc": 0, "charge_to_soc": 1, "run_until_soc": 0}
GRID_AT_REST = {"charge_price_per_kwh": 0, "grid_charge_to_soc": 1, "discharge_price_per_kwh": 0, "backup_soc": 0}


@pytest.mark.parametrize(
    ("points", "generator_kw", "stored_kwh"),
    [
        ({}, [0, 4, 8, 8], [4, 0, 0, 0]),
        ({"assist_fraction": 0}, [0, 8, 8, 8], [4] * 4),
        ({"assist_fraction": 0.5}, [0, 6, 7, 7.5], [4, 2, 1, 0.5]),
        ({"discharge_limit_kw": 5}, [3, 3, 6, 8], [7, 2, 0, 0]),
        ({"start_below_soc": 0.35}, [8] * 4, [12] * 4),
        ({"charge_below_soc": 0.2}, [0, 20, 0, 0], [4, 16, 8, 0]),
        ({"charge_below_soc": 0.2, "charge_to_soc": 0.25}, [0, 14, 0, 16], [4, 10, 2, 10]),
        ({"run_until_soc": 0.6, "charge_to_soc": 0}, [0, 4, 20, 20], [4, 0, 12, 24]),
        ({"start_threshold_kw": 5}, [0, 0, 8, 8], [4, 0, 0, 0]),
    ],
)
def test_four_hours_of_8_kw_with_a_generator(points, generator_kw, stored_kwh):
    dispatch = {"strategy": "auto", "auto": AT_REST | points}
    result = run(8, generator=GENERATOR | {"min_load_fraction": 0}, battery=BATTERY, dispatch=dispatch)
    np.testing.assert_allclose(first(result, "generator_kw", 4), generator_kw)
    np.testing.assert_allclose(first(result, "battery_soc", 4) * 40, stored_kwh, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "import_kw", "stored_kwh"),
    [
        ({}, [0, 4, 8, 0], [4, 0, 0, 0]),
        ({"discharge_price_per_kwh": 0.3}, [8, 8, 0, 0], [12, 12, 4, 0]),
        ({"charge_price_per_kwh": 0.1, "grid_charge_to_soc": 0.6}, [20, 0, 0, 0], [24, 16, 8, 0]),
        ({"charge_price_per_kwh": 0.2}, [30, 14, 0, 0], [34, 40, 32, 24]),
        ({"backup_soc": 0.5}, [16, 8, 8, 0], [20, 20, 20, 12]),
    ],
)
def test_three_prices_and_an_outage(points, import_kw, stored_kwh):
    grid = {
        "max_import_kw": 30,
        "import_price_per_kwh": 0.1 + begins(0, 0.1, 0.2),
        "availability": 1 - begins(0, 0, 0, 1),
    }
    result = run(8, grid=grid, battery=BATTERY, dispatch={"strategy": "auto", "auto": GRID_AT_REST | points})
    np.testing.assert_allclose(first(result, "import_kw", 4), import_kw, atol=1e-9)
    np.testing.assert_allclose(first(result, "battery_soc", 4) * 40, stored_kwh, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load_kw", "points", "generator_kw", "import_kw"),
    [
        (30, {"backup_soc": 0.5}, [20, 20], [18, 10]),  # the generator is the cheaper, and the grid adds the charging
        (2, {"start_below_soc": 0.4}, [0, 0], [0, 0]),  # the grid could carry the load, so the battery goes on
        (2, {"start_below_soc": 0.4, "charge_below_soc": 1, "generator_price_per_kwh": 0.6}, [20, 0], [0, 0]),
    ],
)
def test_a_generator_beside_a_dear_grid(load_kw, points, generator_kw, import_kw):
    points = AT_REST | GRID_AT_REST | {"generator_price_per_kwh": 9} | points
    grid = {"max_import_kw": 25, "import_price_per_kwh": 0.6}
    result = run(
        load_kw, generator=GENERATOR, grid=grid, battery=BATTERY, dispatch={"strategy": "auto", "auto": points}
    )
    np.testing.assert_allclose(first(result, "generator_kw", 2), generator_kw)
    np.testing.assert_allclose(first(result, "import_kw", 2), import_kw, atol=1e-9)


@pytest.mark.slow
def test_the_fuel_cell_waits_for_dear_hours():
    tank, grid = (
        {"capacity_kg": 10, "capital_per_kg": 1},
        {"max_import_kw": 25, "import_price_per_kwh": begins(0.1, 0.5)},
    )
    dispatch = {"strategy": "auto", "auto": {"discharge_price_per_kwh": 0.5}}
    result = run(8, hydrogen_tank=tank, fuel_cell={"rated_kw": 9, "capital_per_kw": 1}, grid=grid, dispatch=dispatch)
    assert (first(result, "import_kw", 2).tolist(), first(result, "fuel_cell_kw", 2).tolist()) == ([8, 0], [0, 8])


@pytest.mark.slow
def test_the_generator_starts_for_water_and_for_deferrable_load():
    water = {"demand_m3_per_day": 72, "tank_m3": 20, "pump_kw": 3, "critical_fraction": 0}  # 3 m3 an hour; 9 are pumped
    dispatch = {"strategy": "auto", "auto": {"pump_below_fraction": 0.25, "backlog_limit_kwh": 5}}
    generator = GENERATOR | {"min_load_fraction": 0}
    result = run({"series": 2, "deferrable_fraction": 1}, generator=generator, water=water, dispatch=dispatch)
    np.testing.assert_allclose(first(result, "pump_kw", 5), [0, 3, 0, 0, 3])
    np.testing.assert_allclose(first(result, "served_deferrable_kw", 5), [0, 0, 1, 2, 2])
    np.testing.assert_allclose(first(result, "generator_kw", 5), [0, 3, 1, 2, 5])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 9])
def test_set_points_that_are_unset_or_at_rest_give_load_following(seed):
    parts, _, step_minutes, _ = shape_of(seed)
    goal = {"goal.at_most": {"unmet_fraction": 0.1, "unmet_water_fraction": 0.1, "backlog_days": 1}}
    random = np.random.default_rng(seed)
    for _ in range(4):
        tables = random_study(parts, "load_following", step_minutes, seed, random, more_units=seed % 2)
        expected = hesjax.load_study(tables).prepared().details({}).metrics
        study = hesjax.load_study(tables).set({"dispatch.auto": dict.fromkeys(tables["dispatch"]["auto"])})
        study = study.set({"dispatch.strategy": "auto", **goal})
        case = study.prepared()
        assert case.details({}).metrics == expected
        at_rest = case.details({path: each.neutral for path, each in case.variables.items()}).metrics
        assert at_rest == pytest.approx(expected, rel=1e-6, abs=1e-6)
