"""Present values against sums written out year by year."""

import numpy as np
import pytest

import hesjax
from tests.support import GENERATOR, run, source


def annuity(rate, years):
    return sum((1 + rate) ** -year for year in range(1, years + 1))


@pytest.mark.slow
@pytest.mark.parametrize("years", [1, 5, 25])
@pytest.mark.parametrize("rate", [0.07, 0.03, 0, -0.02])
@pytest.mark.parametrize("salvage", ["remaining_life", "scrap", "none"])
@pytest.mark.parametrize("life_hours", [3000, 8760 * 5, 20_000, 8760 * 40])
def test_npc_of_a_generator(years, rate, salvage, life_hours):
    generator = GENERATOR | {"replacement_per_kw": 400, "life_hours": life_hours, "om_per_kw_year": 3}
    generator |= {"fuel_escalation_per_year": 0.03, "scrap_fraction": 0.2}
    generator |= {"installation_fraction": 0.1, "civil_works_fraction": 0.4}
    economics = {"project_years": years, "discount_rate": rate, "salvage": salvage, "fixed_capital_cost": 77}
    result = run(10, generator=generator, economics=economics | {"fixed_om_per_year": 5})

    life = min(life_hours / 8760, 30)
    times = [count * life for count in range(1, 1000) if count * life < years]
    discounts, at_end = sum((1 + rate) ** -time for time in times), (1 + rate) ** -years
    fuel = sum(8760 * (1.6 + 2.5) * (1.03 / (1 + rate)) ** year for year in range(1, years + 1))
    returned = {
        "remaining_life": 8000 * (len(times) + 1 - years / life) * at_end,
        "scrap": 2000 * (discounts + at_end),
        "none": 0,
    }
    npc = 15_077 + 8800 * discounts + 65 * annuity(rate, years) + fuel - returned[salvage]
    assert result.metrics["npc"] == pytest.approx(npc, rel=1e-11)
    assert result.metrics["capital_cost"] == pytest.approx(15_077)
    assert result.metrics["annual_cost"] == pytest.approx(npc / annuity(rate, years))
    assert result.metrics["lcoe"] == pytest.approx(npc / annuity(rate, years) / 87_600)
    due = np.bincount(np.ceil(times).astype(int), minlength=years + 1)
    np.testing.assert_allclose(result.cash_flow["replacement"], 8800 * due)
    assert result.cash_flow["present_value"].sum() == pytest.approx(npc)


def test_nominal_rate_with_inflation_and_lost_load():
    economics = {"nominal_discount_rate": 0.02, "inflation_rate": 0.023, "lost_load_price_per_kwh": 5}
    assert run(1, economics=economics).metrics["npc"] == pytest.approx(5 * 8760 * annuity(1.02 / 1.023 - 1, 25))


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_a_life_that_divides_the_project_buys_nothing_on_the_last_day(precision):
    economics = {"project_years": 42, "discount_rate": 0, "salvage": "none"}
    lives = [1, 2, 3, 6, 7, 14, 21, 42]
    study = {"load": {"series": 0}, "pv": source(0), "economics": economics}
    found = hesjax.evaluate(study, {"pv.life_years": lives}, ["npc"], precision=precision)
    np.testing.assert_allclose(found["npc"], [1000 * 42 / life for life in lives], rtol=1e-6)


def test_diesel_alone_of_maleki_and_pourfayaz():
    """Their Table 4, as arithmetic: the constant load is what their fuel figure implies."""
    idle = {f"{name}.enabled": False for name in ("pv", "wind", "battery", "converter")}
    metrics = hesjax.simulate(hesjax.load_study("rafsanjan").set(idle | {"load.series": 4.598})).metrics
    assert metrics["annual_cost"] == pytest.approx(31_036.47, rel=0.005)
    found = [metrics[name] for name in ("fuel_l", "co2_kg", "so2_kg", "nox_kg")]
    assert found == pytest.approx([17_218.86, 54_239.41, 688.75, 1033.13], rel=1e-4)
