import dataclasses
import hashlib
import json
import re
import shutil
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import hesjax
from hesjax.errors import InputError
from hesjax.results import run_folder
from hesjax.results.result import Result
from tests.support import LOAD, written

DESIGN = {"pv.rated_kw": 5, "generator.rated_kw": 20}


@pytest.fixture(scope="module", autouse=True)
def without_reports():
    """Drawing the plots would take most of each save, and other tests check the reports."""
    with mock.patch.object(Result, "_report_files", return_value={}):
        yield


def reordered(text):
    header, *rows = text.splitlines(keepends=True)
    return "".join([header, *reversed(rows)])


def assert_same(result, loaded):
    assert type(loaded) is type(result)
    for field in dataclasses.fields(result):
        value, back = getattr(result, field.name), getattr(loaded, field.name)
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(back, value, check_exact=True, check_index_type=False)
        elif dataclasses.is_dataclass(value):
            assert_same(value, back)
        else:
            np.testing.assert_equal(back, value, field.name)  # which takes NaN as equal to NaN


def test_a_run_folder_opens_whole_without_its_inputs_and_runs_again(tmp_path):
    data = written(tmp_path, "\n".join(map(str, LOAD)), "load.csv")
    best = hesjax.optimize(hesjax.load_study(written(tmp_path)).set({"load.series": data}))
    best.save(tmp_path / "run")
    assert hesjax.optimize(tmp_path / "run" / "study.toml").metrics == best.metrics
    manifest = json.loads((tmp_path / "run" / "run.json").read_text())
    assert manifest["format"] == 2 and "jax" in manifest["versions"]
    assert manifest["input_hashes"]["load.csv"] == hashlib.sha256(data.read_bytes()).hexdigest()
    data.unlink()
    assert_same(best, hesjax.load_result(shutil.move(tmp_path / "run", tmp_path / "moved")))


@pytest.mark.slow
def test_types_and_risks_are_saved_with_the_design(tmp_path):
    changes = {"uncertainty.generator.fuel_price_per_l": {"low": 1, "high": 2}, "economics.currency": "KES"}
    best = hesjax.optimize(hesjax.load_study(written(tmp_path)).set(changes), types=True)
    assert_same(best, hesjax.load_result(best.save(tmp_path / "run")))
    assert hesjax.sensitivity(tmp_path / "run").p90 == best.sensitivity.p90


def test_data_from_python_is_saved_with_the_study(tmp_path):
    load = pd.Series(LOAD * 1000, pd.date_range("2023", periods=8760, freq="h"), name="=load (W)")
    result = hesjax.simulate(hesjax.load_study(written(tmp_path)).set({"load.series": load}), DESIGN)
    assert result.metrics["load_kwh"] == pytest.approx(LOAD.sum())
    assert hesjax.simulate(result.save(tmp_path / "run")).metrics == result.metrics


def test_infinity_survives(tmp_path):
    result = hesjax.simulate(written(tmp_path), dict.fromkeys(DESIGN, 0))
    assert_same(result, hesjax.load_result(result.save(tmp_path / "run")))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    return hesjax.simulate(written(folder), DESIGN).save(folder / "run")


@pytest.mark.parametrize(
    ("file", "damage", "words"),
    [
        ("run.json", lambda text: text.replace('"format": 2', '"format": 3'), "Upgrade hesjax"),
        ("run.json", lambda text: text[:200], "run.json is damaged"),
        ("run.json", lambda text: text.replace('"npc": ', '"npc": 1'), "run.json is damaged .it has been changed"),
        ("run.json", lambda text: re.sub(',\\s*"sha256": ".*"', "", text), "run.json is damaged"),
        ("result.json", lambda text: text.replace('"npc": ', '"npc": 1'), "result.json is damaged"),
        ("cash_flow.csv", reordered, "cash_flow.csv is damaged .it has been changed"),
        ("hourly.csv", lambda text: text[:5000], "hourly.csv is damaged"),
        ("hourly.csv", lambda text: re.sub(r"2001-(..)-(..)", r"\1/\2/2001", text), "hourly.csv is damaged"),
        ("costs.csv", lambda text: text.replace("om,fuel", "fuel,om"), "header has changed"),
    ],
)
def test_a_damaged_folder_is_named(saved, tmp_path, file, damage, words):
    run = shutil.copytree(saved, tmp_path / "run")
    (run / file).write_text(damage((run / file).read_text()))
    with pytest.raises(InputError, match=words):
        hesjax.load_result(run)


def test_truth_values_from_a_spreadsheet_are_read_or_refused():
    text, layout = run_folder.table_to_csv(pd.DataFrame({"feasible": [True, False]}))
    assert run_folder.table_from_csv(text.replace("True", "TRUE"), layout)["feasible"].tolist() == [True, False]
    with pytest.raises(ValueError, match="bool"):
        run_folder.table_from_csv(text.replace("True", "WAHR"), layout)


def test_a_table_reads_back_exactly():
    texts = ["NA", "", "nan", "007", "1e5", "True", "=1+1", "'", " -x", 'a,"b"\nc', "風"]
    numbers = [0.1 + 0.2, 1 / 3, 5e-324, 1.7976931348623157e308, -0.0, 1e22, 2.0**-30, 3.0, np.nan, np.inf, -np.inf]
    table = pd.DataFrame({"=name": pd.Series(texts, dtype=str), "0": numbers, "count": 2**62 + 1, "is_met": True})
    for rows in (
        table,
        table[:0],
        table.set_index("=name"),
        table[["0"]],
        table[["=name"]],
        table.replace("NA", "a\r=b"),
    ):
        pd.testing.assert_frame_equal(run_folder.table_from_csv(*run_folder.table_to_csv(rows)), rows, check_exact=True)


def test_a_save_that_fails_can_be_tried_again(tmp_path, monkeypatch):
    def until_full(folder, name, text, write=run_folder.write_whole):
        if name == "hourly.csv":
            raise OSError(28, "No space left on device")
        write(folder, name, text)

    result = hesjax.simulate(written(tmp_path), DESIGN)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(run_folder, "write_whole", until_full)
        result.save(tmp_path / "run")
    assert hesjax.load_result(result.save(tmp_path / "run")).metrics == result.metrics
