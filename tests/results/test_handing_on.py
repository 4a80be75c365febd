"""A run folder can be handed on, and one from someone else can be opened, without harm to either side."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import hesjax
from hesjax.errors import InputError
from tests.results.test_folder import DESIGN, reordered
from tests.results.test_migration import STORED
from tests.support import BREEZE, DAYLIGHT, LOAD, command, written

CUSTOMER = "Rosa Quill"
STUDY = """
[site]
weather = { file = "weather.csv", shift_hours = 0.25 }
latitude = 0
longitude = 0
time_zone = 0
[load]
series = { file = "meter.csv", column = "Use", unit = "kWh", scale = 1.1, year = 2023 }
[pv]
rated_kw = 9
capital_per_kw = 900
[wind]
rated_kw = 10
capital_per_kw = 900
hub_height_m = 30
turbine_kw = 5
power_curve = "curve.csv"
[grid]
max_import_kw = 99
tariff = "rate.json"
[dispatch]
strategy = "load_following"
"""


@pytest.fixture
def project(tmp_path, no_report):
    folder, times = tmp_path / "secret-folder", pd.date_range("2023-01-01", periods=2 * 8760 + 24, freq="h")
    folder.mkdir()
    meter = pd.DataFrame({"Use": np.resize(LOAD, len(times)) * (times.year - 2022), "Name": CUSTOMER}, times)
    written(folder, f"Customer,{CUSTOMER}\n" + meter.to_csv(index_label="time"), "meter.csv")
    weather = {"GHI (W/m2)": 900 * DAYLIGHT, "Temperature (C)": 20, "ws10m": 9 * BREEZE, "ws50m": 12 * BREEZE}
    weather = pd.DataFrame(weather, times[:8760]).assign(ws100m=13 * BREEZE)
    written(folder, f"# Ordered by {CUSTOMER}\n" + weather.to_csv(index_label="time"), "weather.csv")
    written(folder, f"# {CUSTOMER}\nSpeed (m/s),Power (W)\n3,0\n10,5000\n25,5000\n", "curve.csv")
    periods = {"energyweekdayschedule": [[1] * 24] * 12, "energyweekendschedule": [[0] * 24] * 12}
    written(folder, json.dumps({"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.3}]]} | periods), "rate.json")
    return written(folder, STUDY)


def handed_on(run, project):
    """Check that the folder tells of nothing local, and move it where the project's files are gone."""
    for file in (path for path in run.rglob("*") if path.is_file()):
        assert not any(word in file.read_text() for word in (CUSTOMER, project.parent.name, str(run.parent))), file
    shutil.rmtree(project.parent)
    return shutil.move(run, run.with_name("moved"))


def test_a_folder_holds_no_path_or_header_and_runs_again_anywhere(project, tmp_path):
    result = hesjax.simulate(project)
    moved = handed_on(result.save(tmp_path / "run"), project)
    again = hesjax.simulate(moved)
    assert again.metrics == result.metrics and again.study_files == result.study_files
    assert hesjax.simulate(moved, {"load.series.scale": 2.2}).metrics["load_kwh"] == 2 * result.metrics["load_kwh"]
    with pytest.raises(InputError, match=r"holds data as it was read\. Remove column"):
        hesjax.simulate(moved, {"load.series.column": "Use"})
    (kept,) = moved.glob("inputs/*/meter.csv")
    assert command("inspect", kept, "--json").json["energy_kwh"] == pytest.approx(LOAD.sum())
    kept.write_text(kept.read_text()[:-200])
    with pytest.raises(InputError, match="has been changed since"):
        hesjax.simulate(moved)


@pytest.mark.slow
def test_a_sweep_over_files_and_ways_to_read_them_runs_again(project, tmp_path):
    other = shutil.copy(project.with_name("meter.csv"), project.with_name("other.csv"))
    grid = {"load.series.file": [project.with_name("meter.csv"), other], "load.series.year": [2023, 2024]}
    grid |= {"wind.hub_height_m": [20, 80], "pv.enabled": [False, True]}
    study = hesjax.load_study(project).set({"scenarios.grid": grid})
    cells = hesjax.sweep(study, out=tmp_path / "run").cells
    again = hesjax.sweep(handed_on(tmp_path / "run", project)).cells
    assert not cells["error"].any() and cells["npc"].nunique() == 8 and again["npc"].tolist() == cells["npc"].tolist()


def test_a_strategys_file_travels_with_the_folder(project, tmp_path):
    written(project.parent, "KW = 3", "setting.py")
    rule = "import hesjax, setting\ndef rule(hour, params, memory): return hesjax.Command(import_kw=setting.KW), memory"
    strategy = f"{written(project.parent, rule, 'rules.py')}:rule"
    result = hesjax.simulate(
        hesjax.load_study(hesjax.load_study(project).set({"dispatch.strategy": strategy}), allow_code=True)
    )
    moved = handed_on(result.save(tmp_path / "run"), project)
    assert hesjax.simulate(hesjax.load_study(moved, allow_code=True)).metrics == result.metrics


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("name", [".report.html.partial", "report.html"])
def test_a_report_is_never_written_through_a_link(tmp_path, monkeypatch, name, link):
    monkeypatch.setattr("hesjax.results.result.Result._report_files", lambda *_: {"report.html": "page"})
    run, own = shutil.copytree(STORED / "simulate", tmp_path / "run"), written(tmp_path, "mine", "thesis.txt")
    (run / name).unlink(missing_ok=True)
    link(own, run / name)
    assert command("report", run).status == 0
    assert (own.read_text(), (run / "report.html").read_text()) == ("mine", "page")


def test_nothing_is_written_into_a_linked_subfolder(tmp_path, monkeypatch):
    monkeypatch.setattr("hesjax.results.result.Result._report_files", lambda *_: {"figures/costs.pdf": "plot"})
    run = shutil.copytree(STORED / "simulate", tmp_path / "run")
    (tmp_path / "own").mkdir()
    (run / "figures").symlink_to(tmp_path / "own")
    ran = command("report", run, "--figures")
    assert ran.status == 2 and "Remove that link" in ran.err and not any((tmp_path / "own").iterdir())


def test_a_sweep_follows_no_link(tmp_path, no_report):
    study = hesjax.load_study(written(tmp_path)).set(DESIGN | {"scenarios.grid.generator.fuel_price_per_l": [1]})
    run, own = tmp_path / "run", written(tmp_path, "mine", "thesis.txt")
    run.mkdir()
    for name in ".lock", ".sweep.json.partial":
        (run / name).symlink_to(own)
    hesjax.sweep(study, out=run)
    assert own.read_text() == "mine"


@pytest.mark.parametrize("file", ["pvlib:../../numpy/version.py", "pvlib:/etc/hostname"])
def test_pvlibs_samples_are_all_that_its_prefix_reaches(file):
    with pytest.raises(InputError, match="not one of pvlib's sample files"):
        hesjax.simulate({"load": {"series": file}})


@pytest.mark.parametrize(
    ("name", "file", "change"),
    [
        ("simulate", "hourly.csv", reordered),
        ("simulate", "run.json", lambda text: text.replace('"npc": ', '"npc": 1', 1)),
        ("sweep", "cells.csv", reordered),
    ],
)
def test_an_edited_folder_of_format_1_is_refused(tmp_path, name, file, change):
    run = shutil.copytree(STORED / name, tmp_path / "run")
    (run / file).write_text(change((run / file).read_text()))
    with pytest.raises(InputError, match=f"{file} is damaged"):
        hesjax.load_result(run)


def test_other_line_endings_do_no_harm_and_an_edited_study_is_named(tmp_path, no_report):
    result = hesjax.simulate(written(tmp_path), DESIGN)
    run = result.save(tmp_path / "run")
    for file in run.iterdir():
        file.write_text(file.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert (hesjax.load_result(run).metrics, hesjax.load_result(run).notes) == (result.metrics, result.notes)
    written(run, result.study_files["study.toml"].replace("1000", "900"))
    assert hesjax.load_result(run).notes[0].startswith("Warning: study.toml has been changed")
