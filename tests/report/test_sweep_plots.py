"""What wins where."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hesjax
from hesjax.report.sweep_axes import effects, view_of
from tests.support import written

PV, FUEL, SCALE, CO2 = "pv.rated_kw", "generator.fuel_price_per_l", "load.series.scale", "generator.co2_kg_per_l"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Nothing is searched. At twice the load, the generator is too small."""
    grid = {CO2: [2, 3], PV: [20, 0], FUEL: [1, 2, 3], SCALE: [0.5, 1, 2]}
    study = hesjax.load_study(written(tmp_path_factory.mktemp("sweep")))
    return hesjax.sweep(study.set({PV: 0, "generator.rated_kw": 15, "scenarios.grid": grid}))


def marked(ax, label):
    return next(each.get_offsets() for each in ax.collections if each.get_label() == label)


def test_effects_are_shares_of_the_variance():
    """The variances of 3a, b and ab are 9, 1 and 1."""
    cells = pd.DataFrame([(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (0, 1)], columns=[*"abc"])
    cells = cells.assign(npc=3 * cells.a + cells.b + cells.a * cells.b, feasible=True, error="", type="PV")
    found = effects(cells.assign(type=np.where((cells.b > 0) & (cells.a > 0), "PV", "grid")), [*"cba"], "npc")
    assert found.index.tolist() == [*"abc"]
    np.testing.assert_allclose(found, [[10 / 11, 0.5, 0], [2 / 11, 0.5, 0], [0, 0, 0]])
    assert effects(cells.assign(feasible=cells.c > 0), [*"abc"], "npc").index[0] == "c"


def test_a_held_axis_keeps_its_feasible_cells_and_files_keep_what_tells_them_apart():
    cells = pd.DataFrame(product([1, 2], [1, 2], [1, 2], ["/a/north/x.csv", "/a/south/x.csv"]), columns=[*"abcd"])
    view = view_of(cells.assign(feasible=cells.d.str.contains("south")), [*"abcd"], [None] * 3, None)
    assert view.held == {"d": "south/x.csv"} and view.cells["feasible"].all()


def test_the_map_shows_each_cells_type_over_the_axes_that_are_asked_for(swept):
    ax = swept.plot(Figure().subplots(), x=SCALE, y=PV, panels=FUEL, at={CO2: 3})
    legend = dict(text.get_text().split(": ") for text in ax.get_legend().texts if ": " in text.get_text())
    by_row = {(text.get_position()[1], legend[text.get_text()]) for text in ax.texts}
    assert by_row == {(0, "generator"), (1, "PV + generator")} and len(ax.texts) == 12
    np.testing.assert_allclose(np.unique(marked(ax, "breaks a limit")[:, 0]), 5 / 6 + 1.08 * np.arange(3))
    assert ax.get_xlabel().split("\n") == ["Load scale", "Held: Generator CO2 3"] and "PV size" in ax.get_ylabel()


def test_of_more_axes_the_strongest_are_drawn(swept):
    assert "Held: Generator CO2" in swept.plot.heat_map(Figure().subplots()).get_xlabel()
    assert "Held: Generator fuel price 2" in swept.plot.heat_map(Figure().subplots(), "co2_kg").get_xlabel()


def test_heat_maps_and_lines_hold_the_cells_values(swept):
    at, cells = {CO2: 2, SCALE: 1}, swept.cells[(swept.cells[CO2] == 2) & (swept.cells[SCALE] == 1)]
    expected = cells.pivot(index=PV, columns=FUEL, values="npc")
    mesh = swept.plot.heat_map(Figure().subplots(), x=FUEL, y=PV, at=at).collections[0]
    np.testing.assert_allclose(mesh.get_array(), expected)
    lines = swept.plot.scenarios(Figure().subplots(), x=FUEL, lines=PV, at=at).lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected)


def test_an_unsure_cell_is_marked_in_maps_and_in_the_table(swept, monkeypatch):
    monkeypatch.setattr(swept, "cells", swept.cells.assign(unsure=swept.cells.index == 1))
    for plot in swept.plot.types, swept.plot.heat_map, swept.plot.scenarios:
        assert len(marked(plot(Figure().subplots(), at={CO2: 2}), "runs disagree")) == 1
    assert [row[1] for row in swept._blocks()[-1].rows[:3]] == ["ok", "unsure", "infeasible"]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"x": "pv.rated_k"}, "Did you mean pv.rated_kw"),
        ({"x": PV, "y": PV}, "only once"),
        ({"at": {FUEL: 7}}, "Choose from: 1, 2, 3"),
        ({"ax": "lcoe"}, "first argument is the matplotlib axes"),
        ({"column": "type"}, "no column 'type'"),
    ],
)
def test_a_wrong_choice_of_axes_is_named(swept, choices, words):
    with pytest.raises(hesjax.InputError, match=words):
        swept.plot.heat_map(**{"ax": Figure().subplots()} | choices)
