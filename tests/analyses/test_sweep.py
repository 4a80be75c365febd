import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import hesjax
from hesjax.engine import machine
from hesjax.errors import InputError
from hesjax.results import checkpoint
from hesjax.search import workers
from hesjax.search.fingerprint import fingerprint_of
from tests.results.test_folder import assert_same
from tests.support import GENERATOR, LOAD, SMALL_STUDY, command, compilations, written

PRICES = '[scenarios.grid]\n"generator.fuel_price_per_l" = [0.02, 0.3, 2]\n'
MANY = (
    SMALL_STUDY.replace("generations = 40", "generations = 200")
    + f'[scenarios.grid]\n"pv.capital_per_kw" = {list(range(900, 940))}'
)


def assert_cells_equal(first, second):
    pd.testing.assert_frame_equal(first.cells, second.cells, check_exact=True)


@pytest.mark.slow
def test_any_path_is_an_axis_and_a_bad_cell_stops_no_other(tmp_path):
    written(tmp_path, "\n".join(map(str, LOAD)), "load.csv")
    cases = """
        [[scenarios.case]]
        name = "=own file"
        set = { "load.series" = "load.csv", "optimizer.de.elite_fraction" = 0.3 }
        [[scenarios.case]]
        name = "no generator"
        set = { generator = { enabled = false } }
        [[scenarios.case]]
        name = "lost file"
        set = { "load.series" = "lost.csv" }
    """
    ran = command("sweep", written(tmp_path, SMALL_STUDY + PRICES + cases), "--json", "--out", tmp_path / "run")
    cells = ran.json["cells"]
    assert ran.status == 2 and [cell["feasible"] for cell in cells] == [True] * 3 + [False] * 6
    assert cells[0]["scenario"] == {
        "load.series": "load.csv",
        "optimizer.de.elite_fraction": 0.3,
        "generator.fuel_price_per_l": 0.02,
    }
    assert cells[0]["design"]["pv.rated_kw"] < cells[1]["design"]["pv.rated_kw"] < cells[2]["design"]["pv.rated_kw"]
    assert list(cells[3]["design"]) == ["pv.rated_kw"] and cells[3]["broken_limits"][0]["metric"] == "unmet_fraction"
    assert "lost.csv does not exist" in cells[8]["error"]
    assert hesjax.load_result(tmp_path / "run").to_dict() == ran.json

    (tmp_path / "lost.csv").write_bytes((tmp_path / "load.csv").read_bytes())
    assert command("sweep", tmp_path / "study.toml", "--out", tmp_path / "run").status == 0


def test_scenarios_that_differ_in_numbers_share_one_program(tmp_path):
    def follow(hour, params, memory):
        return hesjax.Command(generator_kw=hour.net_load_kw), memory

    study = hesjax.load_study(written(tmp_path)).set({"dispatch.strategy": follow})
    hesjax.sweep(study.set({"scenarios.grid.generator.fuel_price_per_l": [1, 1.5]}))
    with compilations() as compiled:
        hesjax.sweep(
            study.set({"scenarios.grid": {"generator.fuel_price_per_l": [0.3, 2], "load.series.scale": [1.2]}})
        )
    assert not compiled


@pytest.mark.slow
def test_a_cell_does_not_depend_on_its_neighbours_or_on_being_batched_with_them(tmp_path, monkeypatch):
    study = hesjax.load_study(written(tmp_path, SMALL_STUDY + PRICES))
    whole = hesjax.sweep(study)
    part = hesjax.sweep(study.set({"scenarios.grid.generator.fuel_price_per_l": [2, 0.3]}))
    assert part.cells["npc"].tolist() == whole.cells["npc"].tolist()[:0:-1]
    monkeypatch.setattr(machine, "CPU", machine.GPU._replace(unroll=2))
    assert hesjax.sweep(study).cells["npc"].tolist() == pytest.approx(whole.cells["npc"].tolist(), rel=1e-3)


def test_too_many_cells_are_refused_at_once(tmp_path):
    axes = {f"scenarios.grid.pv.{key}": range(1, 102) for key in ("capital_per_kw", "om_per_kw_year", "life_years")}
    with pytest.raises(InputError, match="1,030,301 cells"):
        hesjax.load_study(written(tmp_path)).set(axes)


def test_a_folder_of_another_study_or_other_files_is_refused(tmp_path):
    load, out = written(tmp_path, "\n".join(map(str, LOAD)), "load.csv"), tmp_path / "run"
    study = hesjax.load_study(written(tmp_path, SMALL_STUDY + PRICES)).set({"load.series": load})
    assert_same(hesjax.sweep(study, out=out), hesjax.load_result(out))
    with pytest.raises(InputError, match="another study"):
        hesjax.sweep(study.set({"optimizer.seed": 1}), out=out)
    with pytest.raises(InputError, match="already holds something"):
        hesjax.sweep(study, out=tmp_path)
    load.write_text("7\n" * 8760)
    with pytest.raises(InputError, match=r"another load\.csv"):
        hesjax.sweep(study, out=out)


def test_a_full_disk_loses_no_finished_cell(tmp_path, monkeypatch):
    def until_full(path, text, write=checkpoint.write_whole):
        if len(list((tmp_path / "run").glob("cells/*.json"))) == 2:
            raise OSError(28, "No space left on device")
        write(path, text)

    study = written(tmp_path, SMALL_STUDY + PRICES)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "write_whole", until_full)
        ran = command("sweep", study, "--out", tmp_path / "run")
    assert ran.status == 1 and "No space left" in ran.err
    plain, searched = hesjax.sweep(study), []
    monkeypatch.setattr(
        workers, "solve", lambda tasks, *rest, solve=workers.solve: searched.append(1) or solve(tasks, *rest)
    )
    assert_cells_equal(hesjax.sweep(study, out=tmp_path / "run"), plain)
    assert len(searched) <= 2  # one cell, perhaps in two pieces


def start_sweep(study, out, *options):
    """Returns once it has finished another cell."""
    before = len(list(out.glob("cells/*.json")))
    # A process started in the background inherits a disregard for Ctrl-C.
    code = "import signal, hesjax.cli; signal.signal(signal.SIGINT, signal.default_int_handler); hesjax.cli.main()"
    arguments = [sys.executable, "-c", code, "sweep", study, "--out", out, "--json", *options]
    process = subprocess.Popen(
        arguments,
        stdout=(out.parent / "printed.json").open("w"),
        stderr=subprocess.PIPE,
        text=True,
    )
    while len(list(out.glob("cells/*.json"))) < before + 2:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    study = written(tmp_path_factory.mktemp("many"), MANY)
    return study, hesjax.sweep(study, progress=False)


@pytest.mark.slow
def test_a_sweep_resumes_after_ctrl_c_and_after_a_kill(many, tmp_path):
    (study, plain), out = many, tmp_path / "run"
    process = start_sweep(study, out)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130

    process = start_sweep(study, out)
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(InputError, match="Another process is writing"):
        hesjax.sweep(study, out=out)
    process.kill()
    process.communicate()
    with pytest.raises(InputError, match="Run the same sweep again"):
        hesjax.load_result(out)
    assert_cells_equal(hesjax.sweep(study, out=out), plain)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_plain_result(many, tmp_path):
    from distributed import Client, LocalCluster

    study, plain = many
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        process = start_sweep(study, tmp_path / "run", "--scheduler", cluster.scheduler_address)
        os.kill(victim, signal.SIGKILL)
        errors = process.communicate()[1]
        assert process.returncode == 0, errors
        assert json.loads((tmp_path / "printed.json").read_text())["cells"] == plain.to_dict()["cells"]

        remote, local = (hesjax.compare(study, "de,de", runs=4, scheduler=where).runs for where in (client, None))
        pd.testing.assert_frame_equal(remote, local, check_exact=True)


@pytest.mark.slow
def test_one_design_for_all_scenarios(tmp_path):
    """Constant loads of 10, 12 and 20 kW: only a 20 kW generator meets all."""
    cases = [
        {"name": str(kw), "weight": weight, "set": {"load.series": kw}} for kw, weight in ((10, 6), (12, 3), (20, 1))
    ]
    study = {
        "load": {"series": 10},
        "generator": GENERATOR | {"rated_kw": {"min": 0, "max": 30, "step": 1}},
        "goal": {"at_most": {"unmet_kwh": 0}},
        "optimizer": {"runs": 2, "generations": 10},
        "scenarios": {"case": cases},
    }
    costs = [
        hesjax.simulate(study, {"load.series": kw, "generator.rated_kw": 20}).metrics["npc"] for kw in (10, 12, 20)
    ]
    mean, worst = (hesjax.optimize(study, robust=robust) for robust in ("mean", "worst"))
    assert mean.design == worst.design == {"generator.rated_kw": 20}
    assert mean.metrics["npc"] == pytest.approx(0.6 * costs[0] + 0.3 * costs[1] + 0.1 * costs[2])
    assert mean.costs.to_numpy().sum() == pytest.approx(mean.metrics["npc"])
    assert worst.metrics["npc"] == costs[2]
    assert mean.risk.loc["robust", ["p50", "p90", "worst"]].tolist() == costs
    assert mean.risk["miss_probability"].tolist() == pytest.approx([0, 0.4, 0.1, 0])
    assert_same(mean, hesjax.load_result(mean.save(tmp_path / "run")))


@pytest.mark.slow
def test_a_robust_design_over_scenarios_of_different_shapes(tmp_path):
    study = written(tmp_path, SMALL_STUDY + '[scenarios.grid]\n"pv.enabled" = [true, false]')
    found = command("optimize", study, "--robust", "mean", "--json").json
    assert found["feasible"] and [row["pv_kwh"] > 0 for row in found["scenarios"]] == [True, False]
    assert found["cross"][-1]["pv.rated_kw"] == 0
    assert "* breaks a limit" in command("optimize", study, "--robust", "worst").out


def test_a_strategy_counts_by_the_numbers_that_it_refers_to(tmp_path):
    def fingerprint(kw):
        def strategy(hour, params, memory):
            return hesjax.Command(generator_kw=kw), memory

        return fingerprint_of(
            hesjax.load_study(written(tmp_path, SMALL_STUDY + PRICES)).set({"dispatch.strategy": strategy})
        )

    assert fingerprint(10) == fingerprint(10) != fingerprint(20)
