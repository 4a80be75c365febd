"""Time whole commands beside the first release, on all cores; and the host's time per cell of a sweep.

It needs the git history, and takes ten to twenty minutes on two cores.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import wait
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import pandas as pd

import hesjax
from experiments.common import ROOT, first_release, show
from hesjax.search.workers import LocalWorkers

ROUNDS, SWEEP_ROUNDS = 5, 3
AS_RELEASED = {"dispatch.strategy": "load_following"}
GRID = {
    "generator.fuel_price_per_l": [0.7, 1.0, 1.3, 1.6, 2.0, 2.5],
    "pv.capital_per_kw": [1200, 1700, 2200, 2700],
    "battery.capital_per_kwh": [250, 400, 550, 700],
}
SWEEP = AS_RELEASED | {f"scenarios.grid.{path}": values for path, values in GRID.items()}


def command(package: Any, cache: Any, analysis: str, changes: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """Seconds from the start of the process to its end, and what it prints."""
    settings = [word for path, value in changes.items() for word in ("--set", f"{path}={value}")]
    environment = {name: value for name, value in os.environ.items() if name not in ("XLA_FLAGS", "PYTHONPATH")}
    began = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, "-m", "hesjax", analysis, "sand-point", "--json", *settings],
        cwd=package,
        env=environment | {"HESJAX_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began, json.loads(ran.stdout)


def in_turns(release: str, analysis: str, changes: dict[str, Any]) -> dict[str, tuple[float, dict[str, Any]]]:
    with tempfile.TemporaryDirectory() as cache:
        turns = {"0.1.0": release, "empty cache": ROOT, "second time": ROOT}
        return {name: command(package, cache, analysis, changes) for name, package in turns.items()}


def show_times(title: str, rounds: list[dict[str, tuple[float, Any]]]) -> None:
    seconds = pd.DataFrame([{name: turn[0] for name, turn in each.items()} for each in rounds])
    speedups = seconds.rdiv(seconds["0.1.0"], axis=0)
    table = pd.DataFrame({"seconds": seconds.median().round(1), "times as fast": speedups.median().round(2)})
    show(title, table.rename_axis("").reset_index())


def whole_commands(release: str) -> None:
    in_turns(release, "optimize", AS_RELEASED)  # so that Python has compiled both packages
    rounds = [in_turns(release, "optimize", AS_RELEASED) for _ in range(ROUNDS)]
    show_times(f"optimize sand-point, the median of {ROUNDS}", rounds)
    print("NPC:", {name: round(turn[1]["metrics"]["npc"]) for name, turn in rounds[0].items()})
    with tempfile.TemporaryDirectory() as cache:
        print("Under auto, s:", [round(command(ROOT, cache, "optimize", {})[0], 1) for _ in ("empty cache", "again")])

    rounds = [in_turns(release, "sweep", SWEEP) for _ in range(SWEEP_ROUNDS)]
    show_times(f"A sweep of 96 cells, the median of {SWEEP_ROUNDS}", rounds)
    old, new = (pd.json_normalize(rounds[0][name][1]["cells"]) for name in ("0.1.0", "second time"))
    gaps = new["metrics.npc"] / old["metrics.npc"] - 1
    print(
        f"Over the release's NPC: median {gaps.median():.3%}, worst {gaps.max():.3%}. Feasible: {new['feasible'].sum()}"
    )
    print(f"{new['evaluations'].mean():,.0f} evaluations a cell; {new['unsure'].sum()} cells are unsure.")


def host_time() -> None:
    """On one core, all of a sweep's time but that in which a compiled program is running. Its cells are stored."""
    inside = [0.0]

    def timed(program: Any, *args: Any, call: Callable[..., Any] = jax.stages.Compiled.__call__) -> Any:
        began = time.perf_counter()
        results = jax.block_until_ready(call(program, *args))
        inside[0] += time.perf_counter() - began
        return results

    def waited_for(workers: LocalWorkers, *work: Any, submit: Callable[..., Any] = LocalWorkers.submit) -> Any:
        """So that none of the host's work is hidden behind a program."""
        wait([future := submit(workers, *work)])
        return future

    study = hesjax.load_study("sand-point").set(SWEEP)
    hesjax.sweep(study, progress=False)
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, HESJAX_CORES="1"),
        mock.patch.object(jax.stages.Compiled, "__call__", timed),
        mock.patch.object(LocalWorkers, "submit", waited_for),
        mock.patch("hesjax.results.checkpoint.Checkpoint.finish"),  # the report takes as long for any number of cells
    ):
        began = time.perf_counter()
        cells = len(hesjax.sweep(study, out=Path(folder, "run"), progress=False).cells)
        seconds = time.perf_counter() - began
    whole_ms, host_ms = (1000 * each / cells for each in (seconds, seconds - inside[0]))
    print(f"\nA cell takes {whole_ms:.0f} ms, of which {host_ms:.1f} on the host.")


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]}, JAX {version('jax')}")
    with first_release() as folder:
        whole_commands(folder)
    host_time()
