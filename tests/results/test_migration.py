"""Every finished folder of format 1 opens whole and gets its report, whether 0.1.0 or 0.2.0 wrote it."""

import csv
import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import hesjax
from hesjax.errors import InputError
from tests.results.test_folder import assert_same
from tests.support import command

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
FOLDERS = [
    *("simulate", "optimize", "robust", "sweep", "compare", "pareto"),
    *(
        f"0.2.0/{name}"
        for name in ("tariff", "types", "uncertain", "sensitivity", "robust", "sweep", "compare", "pareto")
    ),
]


def cut_to(old, new):
    """`new` without the keys that `old` lacks, at any depth."""
    if isinstance(old, dict):
        return {name: cut_to(part, new[name]) for name, part in old.items()}
    return [cut_to(*pair) for pair in zip(old, new, strict=True)] if isinstance(old, list) else new


def as_written(value):
    return "" if pd.isna(value) else str(value).removesuffix(" 00:00:00")


def assert_whole(result, folder):
    """Compare a result with its files, which are read here without hesjax."""
    stored = json.loads(
        (folder / "run.json").read_text(),
        object_hook=lambda table: float(table["$not_finite"]) if "$not_finite" in table else table,
    )
    for name in stored.keys() - {"format", "tables", "results", "study_files"}:
        assert repr(cut_to(stored[name], getattr(result, name))) == repr(stored[name]), name
    assert result.study_files == {file: (folder / file).read_text() for file in stored["study_files"]}
    for name in stored["tables"]:
        table = getattr(result, name).reset_index()
        header, *rows = csv.reader((folder / f"{name}.csv").read_text().splitlines())
        columns = ["baseline" if column == "generator_only" else column for column in header]
        assert [[*map(as_written, row)] for row in table[columns].itertuples(index=False)] == rows, name
        assert "generator_only" not in table
    for name in stored.get("results", []):
        assert_whole(getattr(result, name), folder / name)
    printed = json.loads((folder / "result.json").read_text())
    assert cut_to(printed, result.to_dict()) == printed
    assert (result.device, result.loop) == ("unrecorded", "scan")


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_opens_whole(name):
    assert_whole(hesjax.load_result(STORED / name), STORED / name)
    assert hesjax.load_study(STORED / name).prepared()


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_gets_its_report(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    assert command("report", folder).status == 0
    page = (folder / "report.html").read_text()
    assert "<img" in page and "Main assumptions" in page and not re.search(r"[ >]nan\b", page)


@pytest.mark.parametrize("name", ["optimize", "sweep", "compare"])
def test_an_opened_folder_can_be_saved_in_todays_format(name, tmp_path, no_report):
    result = hesjax.load_result(STORED / name)
    assert_same(result, hesjax.load_result(result.save(tmp_path / "run")))


def test_what_was_not_saved_is_not_invented():
    design, swept = (hesjax.load_result(STORED / name) for name in ("simulate", "sweep"))
    assert all(math.isnan(design.baseline[name]) for name in ("irr", "roi", "discounted_payback_years"))
    assert re.search(r"IRR of the extra capital +-\n", repr(design)) and "No IRR is given" not in repr(design)
    assert "capacity_shortage_kwh" not in design.metrics and "capacity_shortage_kw" not in design.hourly
    assert "no equipment is listed" in design.plot.diagram(Figure().subplots()).get_title("left")
    cell = swept.to_dict()["cells"][0]
    assert [cell[name] for name in ("runs", "evaluations", "unsure", "type")] == [None, None, None, ""]
    assert "unsure" not in repr(swept) and "searches took" not in repr(swept)
    with pytest.raises(InputError, match="no system type"):
        swept.plot.types(Figure().subplots())


def test_what_follows_from_the_saved_figures_is_filled_in():
    """The study has 2 runs of 8 x 10 evaluations. The worst results are the greatest in runs.csv."""
    assert hesjax.load_result(STORED / "optimize").runs["evaluations"].tolist() == [80, 80]
    compared = hesjax.load_result(STORED / "compare")
    assert compared.level == 0.05 and compared.summary["worst"].round().tolist() == [102_242, 106_224]
    assert "Stand-in data: Every figure is made up." in compared.table()


def test_a_plot_of_an_absent_hourly_column_is_left_out_of_the_report():
    result = hesjax.load_result(STORED / "0.2.0" / "tariff")
    without = replace(result, hourly=result.hourly.drop(columns="battery_soc"))
    assert result.plot._galleries()["Operation"].keys() - without.plot._galleries()["Operation"] == {"battery_soc"}
    with pytest.raises(InputError, match="no column 'battery_soc'"):
        without.plot.state_of_charge()


@pytest.mark.parametrize(
    ("name", "file", "field"),
    [
        ("optimize", "run.json", "baseline"),
        ("0.2.0/types", "run.json", "units"),
        ("0.2.0/uncertain", "sensitivity/run.json", "p90"),
    ],
)
def test_a_field_that_its_release_saved_must_be_there(name, file, field, tmp_path):
    manifest = shutil.copytree(STORED / name, tmp_path / "run") / file
    manifest.write_text(manifest.read_text().replace(f'\n  "{field}"', '\n  "other"'))
    with pytest.raises(InputError, match=re.escape(f"{manifest} is damaged ('{field}' is missing)")):
        hesjax.load_result(tmp_path / "run")
