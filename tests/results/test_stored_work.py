"""The cells and runs that earlier releases stored can be opened, and are used again only if they still hold."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import pytest

import hesjax
from hesjax.analyses import resuming
from hesjax.analyses.fingerprints import cell_name, fingerprint_of
from hesjax.errors import InputError
from hesjax.model.registry import COMPONENTS
from hesjax.schema.keys import Key, keys_of
from hesjax.schema.sources import Series
from hesjax.search import workers
from hesjax.study.scenario_studies import ScenarioStudies
from hesjax.study.tables import Tables
from tests.results.test_folder import assert_same
from tests.support import command

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1"
STUDY, SWEEP, COMPARE = RELEASED / "study.toml", RELEASED / "0.2.0" / "sweep.toml", RELEASED / "0.2.0" / "compare.toml"


def copied(name, tmp_path):
    return shutil.copytree(RELEASED / name, tmp_path / "run")


def parts_in(folder):
    return {path.name: path.read_text() for path in sorted(folder.glob("*/*.json"))}


@pytest.fixture
def runs_made(monkeypatch, no_report):
    made, solve = [], workers.solve

    def counting(rounds, *rest):
        made.extend(run for round in rounds for run in round.runs)
        return solve(rounds, *rest)

    monkeypatch.setattr(workers, "solve", counting)
    return made


@pytest.mark.parametrize("name", ["half-sweep", "0.2.0/half-sweep", "0.2.0/half-compare"])
def test_an_unfinished_folder_opens_and_gets_its_report(name, tmp_path):
    folder = copied(name, tmp_path)
    result, before = hesjax.load_result(folder), parts_in(folder)
    stored = (
        [each for part in map(json.loads, before.values()) for each in part.get("runs", [])]
        if "compare" in name
        else [*map(json.loads, before.values())]
    )
    rows = (result.runs if "compare" in name else result.cells).to_dict("records")
    for row, each in zip(rows, stored, strict=True):
        assert (
            row.items() >= (each["design"] | (each.get("metrics") or {"cost": each["cost"]})).items()
            and row["feasible"]
        )
    assert command("report", folder).status == 0 and parts_in(folder) == before
    page = (folder / "report.html").read_text()
    assert f"is unfinished: {len(stored)} " in page and f"{stored[0]['design']['pv.rated_kw']:g}" in page
    assert_same(result, hesjax.load_result(result.save(tmp_path / "saved")))


@pytest.fixture
def same_method(monkeypatch):
    """Take the release's runs as searched by today's method, so that only their figures can tell them apart."""
    monkeypatch.setattr(resuming, "SEARCH_METHOD", 1)


@pytest.mark.slow
def test_stored_runs_of_another_release_are_kept_if_they_still_hold(tmp_path, runs_made, same_method):
    result = hesjax.compare(COMPARE, "de,pso", runs=3, out=copied("0.2.0/half-compare", tmp_path))
    assert len(runs_made) == 3 and "3 of 6 runs were kept from the folder; hesjax 0.2.0 made them." in result.notes


@pytest.mark.slow
@pytest.mark.parametrize("change", ["figures", "method"])
@pytest.mark.parametrize("work", ["sweep", "compare"])
def test_work_that_would_come_out_otherwise_is_done_again_and_left_untouched(
    work, change, tmp_path, runs_made, monkeypatch
):
    folder = copied(f"0.2.0/half-{work}", tmp_path)
    for path in folder.glob("*/*.json") if change == "figures" else ():
        part = json.loads(path.read_text().replace('"fuel_l": ', '"fuel_l": 1').replace('"cost": ', '"cost": 1'))
        del part["sha256"]
        path.write_text(json.dumps({"sha256": sha256(f"{json.dumps(part)}\n".encode()).hexdigest()} | part))
    if change == "figures":
        monkeypatch.setattr(resuming, "SEARCH_METHOD", 1)
    before = parts_in(folder)
    result = (
        hesjax.sweep(SWEEP, out=folder) if work == "sweep" else hesjax.compare(COMPARE, "de,pso", runs=3, out=folder)
    )
    said = " ".join(result.notes)
    assert f"{'2 stored cells' if work == 'sweep' else '3 stored runs'} would not come out the same" in said
    assert "were kept" not in said and parts_in(folder).items() > before.items()


@pytest.mark.parametrize("name", ["half-sweep", "sweep"])
def test_a_sweep_of_the_first_release_is_refused_and_left_untouched(name, tmp_path):
    folder = copied(name, tmp_path)
    with pytest.raises(InputError, match=r"a hesjax that searched otherwise\. It is left as it is"):
        hesjax.sweep(STUDY, out=folder)
    for path in (path for path in (RELEASED / name).rglob("*") if path.is_file()):
        assert (folder / path.relative_to(RELEASED / name)).read_bytes() == path.read_bytes()


def test_a_study_of_format_1_gives_its_stored_result():
    stored = hesjax.load_result(RELEASED / "optimize")
    again = hesjax.simulate(RELEASED / "optimize", stored.design | {"generator.life_years": "none"})
    assert {name: again.metrics[name] for name in stored.metrics} == pytest.approx(stored.metrics, rel=1e-9)


@pytest.mark.parametrize("change", [{"pv.life_years": 20}, {"optimizer.seed": 9}, {"battery.enabled": False}])
def test_a_changed_study_is_refused(change, tmp_path):
    with pytest.raises(InputError, match="another study"):
        hesjax.sweep(hesjax.load_study(SWEEP).set(change), out=copied("0.2.0/half-sweep", tmp_path))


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
    study = add_keys()
    for path in "new_key", "generator.new_key", "load.series.new_key":
        for value, is_same in (None, True), (3, True), (4, False):
            assert (fingerprint_of(study.set({path: value})) == before) == is_same, (path, value)


def test_a_cells_name_sees_keys_that_only_its_scenario_uses_but_not_the_order_of_axes():
    def names(grid, **changes):
        study = hesjax.load_study(STUDY).set({"scenarios.grid": grid, "converter": {"enabled": False, **changes}})
        return {cell_name(ScenarioStudies(study), fingerprint_of(study), scenario) for scenario in study.scenarios}

    first, second = {"converter.enabled": [True, False]}, {"optimizer.seed": [1, 2]}
    assert names(first | second) == names(second | first) and len(names(first | second)) == 8
    assert not names(first, efficiency=0.7) & names(first, efficiency=0.8)
