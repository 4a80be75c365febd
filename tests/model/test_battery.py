import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hesjax.model.components.battery import Battery, Charge, KineticBattery
from hesjax.model.roles import Flow
from tests.support import BATTERY, IDEAL_BATTERY, begins, first, run, source


def two_tanks(available, bound, power_kw, hours, c=0.254, k=0.528):
    def rates(_, tanks):
        levelling = k * (c * tanks[1] - (1 - c) * tanks[0])
        return [levelling - power_kw, -levelling]

    return solve_ivp(rates, (0, hours), [available, bound], rtol=1e-11, atol=1e-11).y[:, -1]


@pytest.mark.parametrize("hours", [0.25, 1, 3])
def test_kinetic_battery_solves_the_two_tank_equations(hours):
    with jax.enable_x64(True):
        battery = Battery(**IDEAL_BATTERY, model="kinetic", charge_rate_per_hour=1e3)
        bank, charge = KineticBattery(battery, hours), Charge(stored_kwh=50.0, available_kwh=10.0)
        stepped, store = bank.stepped(charge, Flow(given_kw=4.0))[:2], bank.offer(charge, {}).store
        available, bound = two_tanks(10, 40, 4, hours)
        np.testing.assert_allclose(stepped, [available + bound, available], rtol=1e-8)
        # The limits empty, and fill, the first tank exactly.
        assert two_tanks(10, 40, float(store.can_give_kw), hours)[0] == pytest.approx(0, abs=1e-7)
        assert two_tanks(10, 40, -float(store.can_take_kw), hours)[0] == pytest.approx(25.4)


def test_simple_battery_by_hand():
    battery = BATTERY | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "min_soc": 0.2, "initial_soc": 0.5}
    battery |= {"max_charge_kw_per_kwh": 0.4, "max_discharge_kw_per_kwh": 0.5}
    result = run(begins(0, 0, 60, 60), pv=source(begins(1, 1), 50), battery=battery)
    np.testing.assert_allclose(first(result, "battery_charge_kw", 2), [40, 14 / 0.9])
    np.testing.assert_allclose(first(result, "battery_soc", 4), [0.86, 1, 0.375, 0.2])
    np.testing.assert_allclose(first(result, "unmet_kw", 4), [0, 0, 10, 46])
    assert result.metrics["battery_throughput_kwh"] == pytest.approx(80)


@pytest.mark.slow
def test_self_discharge_stops_at_the_least_charge():
    result = run(0, battery=BATTERY | {"self_discharge_per_hour": 0.1, "min_soc": 0.7})
    np.testing.assert_allclose(first(result, "battery_soc", 5), [0.9, 0.81, 0.729, 0.7, 0.7])


@pytest.mark.slow
def test_life_is_the_lesser_of_calendar_and_throughput():
    tables = {"load": [0, 50] * 12, "pv": source([1, 0] * 12, 50)}  # 219,000 kWh a year through 100 kWh
    lives = [run(**tables, battery=IDEAL_BATTERY | {"life_cycles": cycles}) for cycles in (4380, 1e6)]
    assert [result.metrics["battery_life_years"] for result in lives] == [pytest.approx(2), pytest.approx(12)]


@pytest.mark.slow
def test_a_huge_battery_that_starts_full_is_flagged():
    result = run(1, battery=IDEAL_BATTERY | {"capacity_kwh": 10_000})
    assert result.metrics["unmet_kwh"] == 0
    assert result.metrics["battery_depletion_kwh"] == pytest.approx(8760)
    assert result.metrics["depletion_fraction"] == pytest.approx(1)
    assert "from year 2, and is 1 in year 3" in result.notes[0]
