"""Against HOMER Pro's own output."""

import pandas as pd
import pytest

import hesjax
from experiments.benchmarks.homer import STRATEGIES, ghana, ghana_errors, ghana_returns, radiant

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("strategy", STRATEGIES.values())
def test_the_designs_of_a_project(shared, strategy):
    errors = ghana_errors(shared / "homer", strategy)
    assert len(errors) == 432
    assert errors["npc"].median() < 0.001 and errors["npc"].max() < 0.006
    assert errors["fuel_l"].median() < 0.003 and errors["fuel_l"].max() < 0.04


def test_the_returns_of_a_project_from_homers_own_totals(shared):
    """HOMER gives an ROI of 0 to a design that needs no extra capital."""
    found = ghana_returns(shared / "homer")
    assert found["irr"].count() == 20
    assert found["our_irr"].tolist() == pytest.approx(found["irr"].tolist(), abs=0.01, nan_ok=True)
    assert found["our_roi"].fillna(0).tolist() == pytest.approx(found["roi"].tolist(), abs=0.05)


def test_a_search_of_homers_sizes_picks_its_winner(shared):
    sizes = {
        "pv.rated_kw": [80, 100, 120, 150, 180, 200],
        "wind.rated_kw": [0, 50, 100, 150],
        "generator.rated_kw": [60, 70],
        "battery.capacity_kwh": [100, 200, 300, 400, 500, 600],
        "converter.rated_kw": [60, 70, 80],
    }
    study = ghana(shared / "homer").set({path: {"choices": sizes[path]} for path in sizes})
    study = study.set({"goal.at_most.capacity_shortage_fraction": 0, "optimizer": {"runs": 4, "generations": 60}})
    cells = hesjax.sweep(study.set({"scenarios.grid": {"dispatch.strategy": list(STRATEGIES.values())}})).cells
    best, winner = cells.loc[cells["npc"].idxmin()], pd.read_csv(shared / "homer" / "ghana_designs.csv").iloc[0]
    assert best["dispatch.strategy"] == STRATEGIES[winner["dispatch"]]
    assert best[list(sizes)].tolist() == [150, 50, 60, 300, 60]
    assert best["npc"] == pytest.approx(winner["npc"], rel=0.001)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("wind_gen", 0.025), ("la_gen", 0.025), ("dc", 0.001), ("liion", 0.01)]
)
def test_the_hourly_exports(shared, name, tolerance):
    figures = radiant(shared / "homer", name)
    assert figures["hesjax"].to_dict() == pytest.approx(figures["HOMER"].to_dict(), rel=tolerance)
