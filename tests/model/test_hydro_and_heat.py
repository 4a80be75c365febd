"""A few hours of hydro and of heat, worked by hand."""

import numpy as np
import pytest

import hesjax
from tests.support import GENERATOR, begins, command, first, notes_in, run, source, written

HYDRO = {"rated_kw": 78.48, "capital_per_kw": 3000, "net_head_m": 20, "efficiency": 0.8}  # 0.5 m3/s by design
ONE_YEAR = {"project_years": 1, "discount_rate": 0, "salvage": "none"}
HEAT = {"fuel_price_per_l": 2, "fuel_kwh_per_l": 10, "boiler_efficiency": 0.8}


def test_hydro_runs_between_its_least_and_greatest_flow():
    flows = {"residual_flow_m3_s": 0.1, "min_flow_fraction": 0.4, "max_flow_fraction": 1.2}
    hydro = HYDRO | flows | {"flow_m3_s": begins(0.05, 0.29, 0.3, 0.6, 5)}
    result = run(begins(50, 0, 0, 50), hydro=hydro, generator=GENERATOR | {"rated_kw": 50})
    np.testing.assert_allclose(first(result, "hydro_kw", 5), 9.81 * 0.8 * 20 * np.array([0, 0, 0.2, 0.5, 0.6]))
    assert result.metrics["hydro_kwh"] == pytest.approx(156.96 * 1.3)
    assert result.metrics["renewable_fraction"] == pytest.approx(0.5)
    assert result.metrics["renewable_production_fraction"] == pytest.approx(204.048 / 254.048)
    assert result.baseline["npc"] < 78.48 * 3000 and result.baseline["fuel_l"] == pytest.approx(2 * 50 * 0.33)


FLOWS = dict.fromkeys(["flow (m³/s)", "Flow (cumecs)", "Q [m3 s-1]", "flow (cubic metres per second)"], 0.3)
FLOWS |= dict.fromkeys(["Discharge [L/s]", "Flow (l/sec)", "Flow (lps)", "Flow (litres per second)", "flow_l_s"], 300)
FLOWS |= dict.fromkeys(["flow_cfs", "Flow (ft3/sec)", "Flow (cusecs)", "Flow (cubic feet per second)"], 10.5944)
FLOWS |= {"Q m3/h": 1080, "Flow (m3/hr)": 1080, "Flow (m3/min)": 18, "Flow (m3/d)": 25_920, "Flow (ML/d)": 25.92}


@pytest.mark.parametrize(("header", "value"), FLOWS.items())
def test_a_flow_file_is_read_in_its_own_unit(tmp_path, header, value):
    file = written(tmp_path, "\n".join([header, *[str(value)] * 365]), "river.csv")
    signals = hesjax.load_study({"load": {"series": 0}, "hydro": HYDRO | {"flow_m3_s": file}}).prepared().signals
    np.testing.assert_allclose(signals["hydro"]["flow_m3_s"], 0.3, rtol=1e-5)


def test_a_flow_is_not_taken_on_trust(tmp_path):
    def notes(header, **keys):
        file = written(tmp_path, "\n".join([header, *["0.3"] * 365]), f"{len(header)}.csv")
        return notes_in(
            hesjax.load_study({"load": {"series": 0}, "hydro": HYDRO | {"flow_m3_s": file} | keys}).prepared().log
        )

    with pytest.raises(hesjax.InputError, match="'m' is no unit of river flow"):
        notes("Stage (m)")
    assert any(note.startswith("Warning") and "m3/s is assumed" in note for note in notes("flow"))
    assert any("needs 50.1 m3/s to run" in note for note in notes("Q (m3/s)", residual_flow_m3_s=50))
    assert not any("Warning" in note for note in notes("Q (m3/s)"))


@pytest.mark.parametrize(
    ("header", "options"),
    [("Stage (m),Discharge (L/s)", []), ("a,b", ["--as", "hydro.flow_m3_s", "--column", "b", "--unit", "L/s"])],
)
def test_inspect_shows_a_flow(tmp_path, header, options):
    file = written(tmp_path, "\n".join([header, *["1.5,300"] * 365]), "river.csv")
    facts = command("inspect", file, "--json", *options).json
    assert (facts["unit"], facts["mean"]) == ("L/s", pytest.approx(0.3)) and "energy_kwh" not in facts


@pytest.mark.parametrize(
    ("unit", "kw"),
    [("MWth", 2000), ("kWh_th", 2 / 24), ("MMBtu/hr", 586.14), ("therms", 58.614 / 24), ("GJ", 555.56 / 24)],
)
def test_a_heat_file_is_read_in_its_own_unit(tmp_path, unit, kw):
    file = written(tmp_path, "\n".join([f"Heat ({unit})", *["2"] * 365]), "heat.csv")
    signals = hesjax.load_study({"load": {"series": 0}, "heat": HEAT | {"series": file}}).prepared().signals
    np.testing.assert_allclose(signals["heat"]["series"], kw, rtol=1e-4)


def test_more_heat_than_the_fuel_holds_is_refused():
    """At full load 0.33 L hold 3.25 kWh, of which 69% is not turned into electricity."""
    study = hesjax.load_study({"load": {"series": 1}, "generator": GENERATOR | {"heat_recovery_fraction": 0.69}})
    with pytest.raises(hesjax.InputError, match=r"0\.69 or less"):
        study.set({"generator.heat_recovery_fraction": 0.7})


def test_recovered_heat_spares_the_boiler_in_the_same_hour_only():
    """At 10 kW the generator burns 4.1 L, of whose 40.344 kWh half is recovered. A dump of 5 kW gives 4."""
    tables = {"generator": GENERATOR | {"heat_recovery_fraction": 0.5}, "pv": source(begins(0, 0, 0, 1), 5)}
    load = {"series": begins(10, 10, 0, 0), "dump_heat_recovery_fraction": 0.8}
    heat = HEAT | {"series": begins(30, 5, 8, 6)}
    result = run(load, **tables, heat=heat, economics=ONE_YEAR | {"carbon_price_per_kg": 0.1})
    np.testing.assert_allclose(first(result, "used_heat_kw", 4), [20.172, 5, 0, 4])
    np.testing.assert_allclose(first(result, "boiler_kw", 4), [9.828, 0, 8, 2])
    boiler_l, saved_l = 19.828 / 8, 29.172 / 8
    assert (result.metrics["boiler_fuel_l"], result.metrics["fuel_l"]) == pytest.approx((boiler_l, 8.2))
    assert result.metrics["co2_kg"] == pytest.approx(2.68 * (8.2 + boiler_l))
    assert result.costs.loc["heat", "fuel"] == pytest.approx(2 * boiler_l)
    electricity = 15_000 + 8.2 * (1 + 0.268)
    assert result.metrics["npc"] == pytest.approx(electricity + boiler_l * (2 + 0.268))
    assert result.metrics["lcoe"] == pytest.approx((electricity - saved_l * (2 + 0.268)) / 20)


@pytest.mark.slow
def test_a_boiler_alone_leaves_the_cost_of_electricity_and_the_saving_as_they_were():
    tables = {"generator": GENERATOR, "pv": source(1, 4)}
    without, with_heat = (
        run(10, **tables),
        run(10, **tables, heat=HEAT | {"series": 30, "fuel_escalation_per_year": 0.02}),
    )
    assert with_heat.metrics["npc"] > 2 * without.metrics["npc"]
    assert with_heat.metrics["lcoe"] == pytest.approx(without.metrics["lcoe"])
    assert with_heat.baseline["saving"] == pytest.approx(without.baseline["saving"])
    assert any("No heat is recovered" in note for note in with_heat.notes)


def test_heat_demand_can_be_a_shape_or_monthly_means():
    def demand(series):
        return hesjax.load_study({"load": {"series": 0}, "heat": HEAT | {"series": series}}).prepared()

    assert demand({"values": [1, 3] * 12, "annual_kwh": 5000}).signals["heat"]["series"].sum() == pytest.approx(5000)
    assert demand({"monthly_mean_kw": [5] * 12}).log.stand_ins == ["The heat demand is synthesised from monthly means."]
