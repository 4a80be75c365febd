"""The tables and figures of a comparison, as a paper takes them."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hesjax
from hesjax.report.plots.canvas import series_style
from hesjax.report.plots.comparison_plots import nemenyi_difference, undivided_groups
from hesjax.results.comparison_result import TABLES
from tests.support import written

AWKWARD = ["<b>&%$#_{}~^\\[1]*", "W" * 70, "pso:inertia=0.4:social=2:population=20", "Ñandú Ærø \u03b1 風力", "-1"]


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    study = hesjax.load_study(written(tmp_path_factory.mktemp("compare"))).set({"optimizer.generations": 10})
    studies = [
        study.set({"name": "bound", "pv.rated_kw": {"choices": [0, 2, 5]}}),
        study.set({"name": "assumed", "stand_in": "Guessed."}),
    ]
    return hesjax.compare(studies, {"slow": "de:initial_scale=0.01", "usual": "de"}, runs=5)


@pytest.mark.slow
def test_the_summary_has_the_worst_run_the_time_and_the_best_in_bold(compared):
    header, _, *rows = (line.strip("| ").split(" | ") for line in compared.table().split("\n\n")[4].splitlines())
    assert header == ["Algorithm", "Best", "Median", "Mean", "Worst", "SD", "Success (%)", "Time (s)"]
    worst = compared.runs.query("study == 'assumed'").groupby("algorithm")["npc"].max()
    expected = [f"**{value:,.0f}**" if value == worst.min() else f"{value:,.0f}" for value in worst]
    assert [row[4] for row in rows] == expected and rf"\textbf{{{worst.min():,.0f}}}" in compared.table(form="latex")


def test_each_studys_notes_stand_under_its_name(compared):
    bound, assumed = compared.study_notes.values()
    assert "upper bound, 5" in bound[0] and assumed[0] == "Stand-in data: Guessed."
    order = ["Notes on bound", "upper bound, 5", "Notes on assumed", "Guessed."]
    assert sorted(order, key=repr(compared).index) == order and repr(compared).count("upper bound, 5") == 1
    assert compared.table(form="latex").count("Guessed.") == 1 and "0.1% of the best are ties" in compared.table(
        "pairs"
    )
    labels = [compared.plot.convergence(Figure().subplots(), name).get_title("right") for name in ("bound", "assumed")]
    assert labels == ["", "stand-in data"]


def test_axes_fit_the_curves_and_lines_differ_without_colour(compared):
    ax = compared.plot.convergence(Figure().subplots())
    drawn = np.concatenate([path.vertices[:, 1] for band in ax.collections for path in band.get_paths()])
    assert drawn.min() / 2 < ax.get_ylim()[0] < drawn.min() and drawn.max() < ax.get_ylim()[1] < 2 * drawn.max()
    ends = compared.plot.final_costs(Figure().subplots())
    zero = next(label.get_position()[0] for label in ends.get_xticklabels() if label.get_text() == "0")
    assert zero == min(ends.get_xticks()) == min(each.get_offsets()[:, 0].min() for each in ends.collections)
    assert len({(style["linestyle"], style["marker"]) for style in map(series_style, range(30))}) == 30


def test_the_critical_difference_is_demsars():
    """His example has 4 algorithms on 14 data sets."""
    assert [nemenyi_difference(4, 14, level) for level in (0.05, 0.1)] == pytest.approx([1.25, 1.12], abs=0.005)
    pairs = pd.DataFrame({"first": [*"aaabbc"], "second": [*"bcdcdd"], "better": ["", "a", "a", "", "b", "c"]})
    assert undivided_groups([*"abcd"], pairs) == [(0, 1), (1, 2)]


@pytest.mark.slow
def test_figures_are_files_without_type_3_fonts(compared, tmp_path):
    figures = compared.save(tmp_path / "run") / "figures"
    names = {
        "critical_difference",
        *(f"{plot}-{n}" for plot in ("convergence", "final_costs", "run_lengths") for n in (1, 2)),
    }
    assert {path.name for path in figures.iterdir()} == {f"{name}.{form}" for name in names for form in ("pdf", "png")}
    for pdf in (path.read_bytes() for path in figures.glob("*.pdf")):
        assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1e-9, 20, -3e8])
def test_the_tables_fit_an_articles_page(compared, program, tmp_path, factor):
    """Also with many entrants, awkward names, infeasible runs and figures of any size."""

    def grown(table, *columns):
        copies = [
            table.assign(**{at: name + table[at].str[:n] for at in columns}) for n in range(5) for name in AWKWARD
        ]
        return pd.concat(copies, ignore_index=True).assign(study=" ".join(AWKWARD))

    if factor != 1:
        summary = grown(compared.summary, "algorithm").assign(feasible_fraction=0.5)
        summary[["best", "median", "mean", "worst", "std", "target"]] *= factor
        summary = summary.assign(std=summary["best"].abs(), worst=summary["worst"].where(summary.index > 0, np.inf))
        tables = {name: grown(getattr(compared, name), "algorithm") for name in ("ranks", "times", "hyperparameters")}
        compared = replace(
            compared, summary=summary, pairs=grown(compared.pairs, "first", "second", "better"), **tables
        )
    for name in TABLES:
        written(tmp_path, compared.table(name, "latex"), f"{name}.tex")
    inputs = "".join(rf"\input{{{name}}}" for name in TABLES)
    written(tmp_path, rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}", "paper.tex")
    ran = subprocess.run([program("pdflatex"), "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    log = ran.stdout.decode(errors="replace")
    assert ran.returncode == 0 and not re.search("Overfull|Missing character", log), log
