"""The tables of fronts and of robust designs, from stored results."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import hesjax

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"


def robust_with(cross, risk):
    return replace(hesjax.load_result(STORED / "0.2.0" / "robust"), cross=cross, risk=risk)


def test_a_front_has_words_and_units_for_headers_and_its_designs_with_every_digit():
    points = {"npc": [23_456_789.0, 31_000_000.0], "renewable_fraction": [0.123456, 0.9], "pv.rated_kw": [12.3456, 80]}
    front = replace(
        hesjax.load_result(STORED / "pareto"),
        currency="KES",
        objectives={"npc": "min", "renewable_fraction": "max"},
        variables=["pv.rated_kw"],
        front=pd.DataFrame(points),
    )
    text = " ".join(repr(front).split())
    assert "Point NPC, million KES Renewable PV, kW" in text and "0 23.457 12.35% 12.3456 1 31 90% 80" in text


def test_a_scenario_keeps_its_number_when_an_earlier_one_has_no_design_of_its_own():
    designs = ["robust", "best for wet"]
    cross = pd.DataFrame(
        {
            "design": [name for name in designs for _ in range(2)],
            "scenario": ["dry", "wet"] * 2,
            "feasible": [True, True, False, True],
            "npc": [3000.0, 2000.0, 2500.0, 1500.0],
        }
    )
    spread = {"mean": [2500, 2000], "p50": [2000, 1500], "p90": [3000, 2500], "worst": [3000, 2500]}
    risk = pd.DataFrame(spread | {"miss_probability": [0, 0.5]}, designs)
    robust = robust_with(cross, risk)
    over, within = robust._choice_blocks()[2:4]
    assert over.title.endswith("NPC, USD") and over.rows[1] == [
        "best for 1: wet",
        "2,000",
        "1,500",
        "2,500",
        "2,500",
        "50%",
    ]
    assert within.header[1:] == ["in 0", "in 1"] and within.rows[1] == ["best for 1", "2,500*", "1,500 "]
    assert "* breaks a limit" in within.footnote
    ax = robust.plot.scenarios(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["robust", "best for 1"]


def test_many_scenarios_continue_in_a_second_table():
    cross = pd.DataFrame({"design": "robust", "scenario": list("abcdefghij"), "feasible": True, "npc": range(100, 110)})
    risk = pd.DataFrame(100, ["robust"], ["mean", "p50", "p90", "worst"]).assign(miss_probability=0)
    first, second = robust_with(cross, risk)._choice_blocks()[3:5]
    assert first.header[-1] == "in 7" and first.rows[0][-1] == "107 " and "*" not in first.footnote
    assert second.header == ["Design", "in 8", "in 9"] and second.rows == [["robust", "108 ", "109 "]]
