"""The speed of hesjax, as ratios within this one run. Needs Linux, g++, two cores and the reference data.

The peers are installed into .venv-peers on first use.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import hesjax
from experiments.benchmarks.race import race, show_ratios, turn
from experiments.benchmarks.turns import ask, start
from experiments.common import OUESSANT, ROOT, SHARED, random_designs, show
from hesjax.optimizers import ALGORITHMS

PEERS = ROOT / ".venv-peers"
PEER_NAMES = ["microgrids", "numba", "samapy"]


def install_peers() -> list[str]:
    if not (PEERS / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", PEERS], check=True)
        subprocess.run([PEERS / "bin" / "pip", "install", "-q", *PEER_NAMES], check=True)
        (PEERS / "ready").touch()
    installed = subprocess.check_output([PEERS / "bin" / "pip", "freeze"], text=True).split()
    return [line for line in installed if line.partition("==")[0].lower() in PEER_NAMES]


def save_ouessant(file: Path) -> None:
    study = hesjax.load_study(OUESSANT)
    designs, signals = random_designs(study, 2000), study.prepared().signals
    series = {f"{path}_per_kw": signals[path]["output_per_kw"][0] for path in ("pv", "wind")}
    generator_kwh = hesjax.evaluate(study, designs[:5], ["generator_kwh"])["generator_kwh"]
    np.savez(file, designs=designs, generator_kwh=generator_kwh, load_kw=signals["load"]["series"][0], **series)


def ours(module: str, *arguments: str, cores: int = 1, **environment: str) -> Any:
    command = sys.executable, "-m", f"{__package__}.{module}", *arguments
    return start(*command, cores=cores, folder=ROOT, JAX_PLATFORMS="cpu", **environment)


def against_others(scratch: Path) -> None:
    yardstick, case = scratch / "yardstick", scratch / "case.npz"
    subprocess.run(["g++", "-O3", "-march=native", SHARED / "speed" / "yardstick.cpp", "-o", yardstick], check=True)
    save_ouessant(case)
    command = PEERS / "bin" / "python", "-m", f"{__package__}.peers", case
    peers = start(*command, folder=scratch, PYTHONPATH=str(ROOT), MPLBACKEND="Agg")
    with peers, ours("timings") as tuned:
        contestants = {
            "800 designs": turn(tuned, "evaluate", "eastern-iran", 800, 4),
            "one swarm of 40": turn(tuned, "compiled_search", "psopc", 1, 50),
            "yardstick": lambda: float(start(yardstick).communicate()[0]),
            "40 designs": turn(tuned, "evaluate", "eastern-iran", 40, 20),
            "8,000 designs": turn(tuned, "evaluate", "eastern-iran", 8000),
            "samapy": turn(peers, "samapy", 50),
            "microgrids": turn(peers, "microgrids", 10),
            "Ouessant": turn(tuned, "evaluate", str(OUESSANT), 8000),
            "numba loop": turn(peers, "numba", 2000),
            "without a leak": turn(tuned, "evaluate", str(OUESSANT), 8000, 1, "battery.self_discharge_per_hour"),
        }
        pairs = [(name, "yardstick") for name in ("800 designs", "8,000 designs", "one swarm of 40", "40 designs")]
        pairs += [("samapy", "8,000 designs"), ("microgrids", "Ouessant"), ("numba loop", "Ouessant")]
        pairs += [("numba loop", "without a leak")]  # Ouessant states a leak of 0, which that loop skips
        show_ratios("One core", race(contestants, rounds=31), pairs)


def against_itself() -> None:
    with ExitStack() as stack:
        one, few, many = (stack.enter_context(ours("timings")) for _ in range(3))
        two = stack.enter_context(ours("timings", cores=2))
        untuned = stack.enter_context(ours("timings", HESJAX_TUNE_XLA="0"))
        contestants = {
            "one core": turn(one, "optimize", 100),
            "two cores": turn(two, "optimize", 100),
            "100,000 designs": turn(many, "evaluate", "eastern-iran", 100_000),
            "10,000 designs": turn(few, "evaluate", "eastern-iran", 10_000),
            "XLA's defaults": turn(untuned, "compiled_search", "de", 20, 2),
            "tuned": turn(one, "compiled_search", "de", 20, 2),
        }
        names = list(contestants)
        show_ratios("eastern-iran", race(contestants, rounds=7), list(zip(names[::2], names[1::2], strict=True)))
        for server, count in (few, 10_000), (many, 100_000):
            peak_mb = ask(server, "evaluate", "eastern-iran", count)["peak_mb"]
            print(f"Peak memory with {count:,} designs: {peak_mb:.0f} MB")


def outside_the_loop() -> None:
    """Each algorithm with a year of two steps, over a whole year with next to no algorithm."""
    with ours("timings") as server:
        contestants = {name: turn(server, "compiled_search", name, 10, 50, 2) for name in ALGORITHMS}
        us = race(contestants | {"whole": turn(server, "compiled_search", "random", 10, 50)}, rounds=9)
    shares = us.div(us.pop("whole"), axis=0).median()
    show("Share of a search outside the hourly loop", shares.round(3).to_frame().T)


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]}, JAX {version('jax')},", ", ".join(install_peers()))
    with tempfile.TemporaryDirectory() as folder:
        against_others(Path(folder))
    against_itself()
    outside_the_loop()
