"""Folders that the first release wrote keep resuming, whatever is added to hesjax."""

import json
import shutil
from pathlib import Path

import pytest

import hesjax
from hesjax.analyses.fingerprints import cell_name, fingerprint_of, first_release_fingerprint_of
from hesjax.errors import InputError
from hesjax.model.registry import COMPONENTS, METRICS
from hesjax.schema.keys import Key, keys_of
from hesjax.schema.sources import Series
from hesjax.search import workers
from hesjax.study.tables import Tables

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1"
STUDY = RELEASED / "study.toml"


def copied(name, tmp_path):
    return shutil.copytree(RELEASED / name, tmp_path / name)


@pytest.fixture
def add_keys(monkeypatch):
    """Adds a key with a default at the top level, in a table, and in a source, as a later release might."""
    generator = COMPONENTS["generator"]

    def add():
        for table in Tables, generator, Series:

            def accepting(self, *, new_key, init=table.__init__, **values):
                init(self, **values)

            monkeypatch.setitem(keys_of(table), "new_key", Key("new_key", int, 3, (), (int,)))
            monkeypatch.setattr(table, "__init__", accepting)
        study = hesjax.load_study(STUDY)
        assert study.resolved["new_key"] == study.resolved["load.series"]["new_key"] == 3
        return study

    return add


def test_new_keys_change_no_fingerprint_until_they_are_set(add_keys):
    before = fingerprint_of(hesjax.load_study(STUDY))
    released = json.loads((RELEASED / "half-sweep" / "sweep.json").read_text())["study_sha256"]
    study = add_keys()
    for path in "new_key", "generator.new_key", "load.series.new_key":
        for value, is_same in (None, True), (3, True), (4, False):
            changed = study.set({path: value})
            assert (fingerprint_of(changed) == before) == is_same, (path, value)
            assert (first_release_fingerprint_of(changed).study_sha256 == released) == is_same, (path, value)


def test_the_release_fingerprint_of_synthetic_data_and_of_required_keys():
    """The expected hash was computed by hesjax 0.1.0."""
    study = hesjax.load_study(STUDY).set(
        {
            "site": {"latitude": 38, "longitude": 48, "time_zone": 3.5, "weather": {"monthly_wind_m_s": [6] * 12}},
            "load.series": {"monthly_mean_kw": [10] * 12},
            "wind": {
                "rated_kw": 5,
                "capital_per_kw": 900,
                "hub_height_m": 10,
                "power_curve": {"speed_m_s": [3, 12], "power_kw": [0, 1]},
                "turbine_kw": 1,
            },
        }
    )
    expected = "27b29d0b0dc3c9abe180e3fb14c9139f358c18c19285f4a83cce16ad3d13bea2"
    assert first_release_fingerprint_of(study).study_sha256 == expected


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kept"), [("half-sweep", 1), ("sweep", 2)])
def test_a_sweep_resumes_and_keeps_its_cells(name, kept, tmp_path, monkeypatch):
    folder, searched = copied(name, tmp_path), set()
    stored = [json.loads(path.read_text()) for path in sorted(folder.glob("cells/*.json"))]

    def recording(tasks, *rest, solve=workers.solve):
        searched.update(piece.task.identity for piece in tasks)
        return solve(tasks, *rest)

    monkeypatch.setattr(workers, "solve", recording)
    for _ in "from the release's fingerprint", "from today's":
        cells = hesjax.sweep(STUDY, out=folder, device="cpu").to_dict()["cells"]
        assert [cell["design"] for cell in cells[:kept]] == [cell["design"] for cell in stored]
        assert len(searched) == 2 - kept and all(cell["feasible"] for cell in cells)
    assert hesjax.load_result(folder).cells[list(METRICS)].notna().all(axis=None)
    assert hesjax.load_result(folder).device == ("unrecorded" if kept == 2 else "cpu and unrecorded")


@pytest.mark.slow
def test_a_kept_cell_gains_the_metrics_that_it_lacks(tmp_path):
    folder = copied("half-sweep", tmp_path)
    cell = json.loads((folder / "cells" / "000000.json").read_text())
    fuel_l = cell["metrics"].pop("fuel_l")
    (folder / "cells" / "000000.json").write_text(json.dumps(cell))
    row = hesjax.sweep(STUDY, out=folder).cells.loc[0]
    assert row["fuel_l"] == pytest.approx(fuel_l, rel=1e-9)
    assert (row["pv.rated_kw"], row["agreeing_runs"]) == (cell["design"]["pv.rated_kw"], cell["agreeing_runs"])


@pytest.mark.parametrize("change", [{"pv.life_years": 20}, {"load.series.scale": 2}, {"converter.enabled": False}])
def test_a_changed_study_is_refused(change, tmp_path):
    with pytest.raises(InputError, match="another study"):
        hesjax.sweep(hesjax.load_study(STUDY).set(change), out=copied("half-sweep", tmp_path))


def test_the_study_saved_in_a_folder_has_the_same_fingerprint():
    assert fingerprint_of(hesjax.load_study(RELEASED / "sweep")) == fingerprint_of(hesjax.load_study(STUDY))


def test_a_cells_name_sees_keys_that_only_its_scenario_uses_but_not_the_order_of_axes():
    def names(grid, **changes):
        study = hesjax.load_study(STUDY).set({"scenarios.grid": grid, "converter": {"enabled": False, **changes}})
        return {cell_name(study, fingerprint_of(study), scenario) for scenario in study.scenarios}

    first, second = {"converter.enabled": [True, False]}, {"optimizer.seed": [1, 2]}
    assert names(first | second) == names(second | first) and len(names(first | second)) == 8
    assert not names(first, efficiency=0.7) & names(first, efficiency=0.8)
