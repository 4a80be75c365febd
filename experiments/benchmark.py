"""The speed of hesjax, as ratios within this one run. Needs Linux, g++, two cores and the reference data.

The peers are installed into .venv-peers on first use.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import OUESSANT, SHARED, random_designs, show

import hesjax

HERE = Path(__file__).resolve().parent
PEERS = HERE.parent / ".venv-peers"


def run(*command: Any, cores: int = 1, folder: Path = HERE, **environment: str) -> Any:
    """The last line that a command prints, as JSON, with the command held to so many cores."""
    chosen = sorted(os.sched_getaffinity(0))[-cores:]
    inherited = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    pinned = ["taskset", "-c", ",".join(map(str, chosen)), *map(str, command)]
    output = subprocess.run(pinned, cwd=folder, env=inherited | environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output.splitlines()[-1])


def measure(*arguments: Any, cores: int = 1, **environment: str) -> dict[str, float]:
    return run(sys.executable, "timings.py", *arguments, cores=cores, JAX_PLATFORMS="cpu", **environment)


def time_peers(scratch: Path) -> dict[str, Any]:
    if not (PEERS / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", PEERS], check=True)
        subprocess.run([PEERS / "bin" / "pip", "install", "-q", "samapy", "microgrids", "numba"], check=True)
        (PEERS / "ready").touch()
    study = hesjax.load_study(OUESSANT)
    designs, signals = random_designs(study, 2000), study.prepared().signals
    series = {name: getattr(signals, name)[0] for name in ("load_kw", "pv_per_kw", "wind_per_kw")}
    generator_kwh = hesjax.evaluate(study, designs[:5], ["generator_kwh"])["generator_kwh"]
    np.savez(scratch / "case.npz", designs=designs, generator_kwh=generator_kwh, **series)
    return run(PEERS / "bin" / "python", HERE / "peers.py", scratch / "case.npz", folder=scratch, MPLBACKEND="Agg")


def main(scratch: Path) -> None:
    source = SHARED / "speed" / "yardstick.cpp"
    subprocess.run(["g++", "-O3", "-march=native", source, "-o", scratch / "yardstick"], check=True)
    peers = time_peers(scratch)
    yardstick_us, us = min(run(scratch / "yardstick") for _ in range(3)), measure("kernel")
    untuned, overheads = measure("untuned", HESJAX_TUNE_XLA="0"), measure("overheads")
    one, two = measure("whole_search"), measure("whole_search", cores=2)
    few, many = measure("many_designs", 10_000), measure("many_designs", 100_000)
    ratios = {
        "eastern-iran over the yardstick, 800 designs": us["iran_800"] / yardstick_us,
        "the same, 8,000 designs": us["iran_8000"] / yardstick_us,
        "the same, searching with one swarm of 40": us["swarm_40"] / yardstick_us,
        "the same, one call of evaluate with 40": us["iran_40"] / yardstick_us,
        "samapy over eastern-iran": peers["samapy"] / us["iran_8000"],
        "microgrids over Ouessant": peers["microgrids"] / us["ouessant"],
        "numba loop over Ouessant": peers["numba"] / us["ouessant"],
        "search with XLA's defaults over tuned": untuned["search"] / us["search"],
        "one core over two": one["seconds"] / two["seconds"],
        "100,000 designs over 10,000, time": many["seconds"] / few["seconds"],
        "100,000 designs over 10,000, memory": many["mb"] / few["mb"],
    }
    print(f"Python {sys.version.split()[0]}, JAX {version('jax')}, peers {peers.pop('versions')}")
    show("Ratios", pd.DataFrame(ratios.items(), columns=["ratio", "value"]))
    show("Share of a search outside the hourly loop", pd.DataFrame([overheads]))
    show("Microseconds per design-year, one core", pd.DataFrame([us | peers | {"yardstick": yardstick_us}]))
    waits = []
    for name in "sand-point", "eastern-iran":
        began, found = time.time(), measure("waiting", name, cores=2)
        waits.append([name, found["first_at"] - began, found["second_seconds"], found["mb"]])
    show("Waiting for optimize, two cores", pd.DataFrame(waits, columns=["study", "cold s", "warm s", "peak MB"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
