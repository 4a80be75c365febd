"""Time whole commands and searches with the default settings, and the host's time per cell of a sweep."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import wait
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import pandas as pd

import hesjax
from experiments.common import ROOT, SHARED, show
from hesjax.search.workers import LocalWorkers

ROUNDS, SEEDS = 3, 5
GRID = {
    "generator.fuel_price_per_l": [0.7, 1.0, 1.3, 1.6, 2.0, 2.5],
    "pv.capital_per_kw": [1200, 1700, 2200, 2700],
    "battery.capital_per_kwh": [250, 400, 550, 700],
}
SWEEP = {f"scenarios.grid.{path}": values for path, values in GRID.items()}
FOLLOWING = {"dispatch.strategy": "load_following"}
METERED = {"load.series": {"file": str(SHARED / "data/load/e-redes_smart_meter_15min_dst.xlsx"), "annual_kwh": 450_000}}
SEARCHES = {
    "as it stands": {},
    "under load_following": FOLLOWING,
    "under load_following, with 2% growth": FOLLOWING | {"load.growth_per_year": 0.02},
    "with a metered load in steps of 15 minutes": METERED,
    "with that load's hourly means": METERED | {"dispatch.time_step_minutes": 60},
    "under optimal": {"dispatch.strategy": "optimal"},
}


def command(cache: Any, analysis: str, changes: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """Seconds from the start of the process to its end, and what it prints."""
    settings = [word for path, value in changes.items() for word in ("--set", f"{path}={value}")]
    environment = {name: value for name, value in os.environ.items() if name not in ("XLA_FLAGS", "PYTHONPATH")}
    began = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, "-m", "hesjax", analysis, "sand-point", "--json", *settings],
        cwd=ROOT,
        env=environment | {"HESJAX_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began, json.loads(ran.stdout)


def whole_commands() -> None:
    rows = []
    for analysis, changes in [*[("optimize", {})] * ROUNDS, ("sweep", SWEEP)]:
        with tempfile.TemporaryDirectory() as cache:
            (first_s, _), (second_s, printed) = (command(cache, analysis, changes) for _ in range(2))
        rows.append({"command": analysis, "first time, s": first_s, "second time, s": second_s})
    medians = pd.DataFrame(rows).groupby("command").median().round(1).reset_index()
    show(f"sand-point: the median of {ROUNDS} searches, and one sweep of 96 cells", medians)
    cells = pd.json_normalize(printed["cells"])
    print(f"{cells['evaluations'].mean():,.0f} evaluations a cell; {cells['unsure'].sum()} cells are unsure.")


def searches() -> None:
    """Time `optimize` from Python. A search that is not timed compiles the programs."""
    rows = []
    for seed, (name, changes) in product(range(SEEDS), SEARCHES.items()):
        study = hesjax.load_study("sand-point").set(changes | {"optimizer.seed": seed})
        if seed == 0:
            hesjax.optimize(study, progress=False)
        began = time.perf_counter()
        evaluations = hesjax.optimize(study, progress=False).evaluations
        rows.append({"search": name, "s": time.perf_counter() - began, "evaluations": evaluations})
    means = pd.DataFrame(rows).groupby("search", sort=False).mean()
    show(f"sand-point after compiling, the mean of {SEEDS} seeds", means.round(2).reset_index())


def host_time(strategy: str) -> None:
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

    study = hesjax.load_study("sand-point").set(SWEEP | {"dispatch.strategy": strategy})
    hesjax.sweep(study.set({"scenarios.grid.pv.capital_per_kw": [1200]}), progress=False)  # to compile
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
    print(f"\nUnder {strategy} a cell takes {whole_ms:.0f} ms, of which {host_ms:.1f} on the host.")


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]}, JAX {version('jax')}")
    whole_commands()
    searches()
    host_time("load_following")
    host_time("auto")
