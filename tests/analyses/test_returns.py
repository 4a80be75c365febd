"""The project's own return, and the return against the baseline."""

import numpy as np
import pytest

import hesjax
from hesjax.assess.money import internal_rate, return_on_investment
from tests.support import GENERATOR, LOAD, command, run, settings, source, written

LASTING = GENERATOR | {"rated_kw": 0, "life_hours": 1e9}
ECONOMICS = {"project_years": 10, "discount_rate": 0.1, "salvage": "none", "currency": "KES"}
ANNUITY = (1 - 1.1**-10) / 0.1


def steady(**economics):
    """10 kW of steady PV, for 80,000, serves 87,600 kWh a year."""
    return run(10, pv=source(1, 10, capital_per_kw=8000), generator=LASTING, economics=ECONOMICS | economics)


@pytest.mark.parametrize(
    ("gains", "rate"),
    [
        ([-100, 110], 0.1),
        ([-100, 0, 0, 800, 0], 1.0),
        ([-100, 160, -55], 0.1),  # its other rate is -50%
        ([-100, 0, 81], -0.1),  # the capital does not all come back
        ([-100, 50, 50], 0),
        ([-100, -1, -1], None),
        ([100, -50, -20], None),  # nothing is invested
        ([0, 10, 10], None),
        ([0, 0, 0], None),
        ([-100, 230, -132], None),  # 10% and 20%
        ([-1000, 3600, -4310, 1716], None),  # 10%, 20% and 30%
    ],
)
def test_an_irr_is_given_only_where_there_is_exactly_one(gains, rate):
    assert internal_rate(np.array(gains, float)) == pytest.approx(rate)


def test_roi_is_the_mean_net_gain_over_the_capital():
    assert return_on_investment(np.array([-100.0, 50, 50, 60])) == pytest.approx(0.2)
    assert return_on_investment(np.array([100.0, 50])) is None


def test_the_project_by_hand():
    result, revenue = steady(tariff_per_kwh=0.25), 0.25 * 87_600
    project, present = result.project, revenue * np.cumsum(1.1 ** -np.arange(1, 11))
    assert project["npv"] == pytest.approx(revenue * ANNUITY - 80_000) == result.metrics["project_npv"]
    assert project["break_even_tariff_per_kwh"] == pytest.approx(80_000 / ANNUITY / 87_600)
    assert revenue * (1 - (1 + project["irr"]) ** -10) / project["irr"] == pytest.approx(80_000)
    assert project["payback_years"] == pytest.approx(80_000 / revenue)
    assert project["discounted_payback_years"] == pytest.approx(np.interp(80_000, present, range(1, 11)))
    saved = 8760 * 3.3 * np.cumsum(1.1 ** -np.arange(1, 11))
    assert result.baseline["discounted_payback_years"] == pytest.approx(np.interp(75_000, saved, range(1, 11)))
    assert result.cash_flow["revenue"].tolist() == pytest.approx([0] + [revenue] * 10)
    text = " ".join(repr(result).split())
    assert f"Project IRR {100 * project['irr']:.1f}%" in text and "Customers' tariff 0.25 KES per kWh" in text
    assert f"IRR of the extra capital {100 * result.baseline['irr']:.1f}%" in text


def test_a_project_that_never_pays_has_a_negative_irr_and_no_payback():
    result = steady(tariff_per_kwh=0.05)
    assert result.project["npv"] < 0 and result.to_dict()["project"]["irr"] < 0
    assert result.project["payback_years"] is None and "no single rate fits" in repr(steady(tariff_per_kwh=0))


def test_without_a_tariff_there_is_no_npv():
    result = steady()
    assert result.project is None and "project_npv" not in result.metrics and "NPV" not in repr(result)
    with pytest.raises(hesjax.InputError, match=r"goal\.maximize: .* Set economics\.tariff_per_kwh"):
        hesjax.load_study("ardabil").set({"goal.maximize": "project_npv"})


def test_at_the_break_even_tariff_the_npv_is_zero():
    """With growth, unmet load, replacements, salvage, inflation and heat."""
    economics = {"project_years": 12, "simulated_years": 3, "nominal_discount_rate": 0.122, "inflation_rate": 0.02}
    study = hesjax.load_study(
        {
            "load": {"series": LOAD, "growth_per_year": 0.05},
            "generator": GENERATOR
            | {"rated_kw": 14, "heat_recovery_fraction": 0.3, "life_years": 5, "life_hours": 1e9},
            "heat": {"series": 8, "fuel_price_per_l": 1},
            "economics": economics | {"tariff_per_kwh": 1},
        }
    )
    first = hesjax.simulate(study)
    even = hesjax.simulate(study, {"economics.tariff_per_kwh": first.project["break_even_tariff_per_kwh"]})
    assert first.project["npv"] > 1e5 and first.metrics["unmet_kwh"] > 0
    assert (even.project["npv"], even.metrics["project_npv"]) == pytest.approx((0, 0), abs=1e-6)
    assert even.project["irr"] == pytest.approx(0.1), "the real discount rate"


@pytest.mark.slow
def test_the_tariff_works_in_a_sweep_and_a_robust_design(tmp_path):
    changes = {"economics.tariff_per_kwh": 0.5, "economics.currency": "KES"}
    arguments = written(tmp_path), *settings(changes | {"scenarios.grid.load.series.scale": [1, 2]}), "--json"
    swept, robust = command("sweep", *arguments).json, command("optimize", *arguments, "--robust", "mean").json
    for metrics in (cell["metrics"] for cell in swept["cells"]):
        assert metrics["project_npv"] == pytest.approx(metrics["npc"] * (0.5 / metrics["lcoe"] - 1))
    project, npc = robust["project"], robust["metrics"]["npc"]
    assert project["npv"] == pytest.approx(robust["metrics"]["project_npv"])
    assert project["npv"] == pytest.approx(npc * (0.5 / project["break_even_tariff_per_kwh"] - 1))
    assert swept["currency"] == robust["currency"] == "KES"
