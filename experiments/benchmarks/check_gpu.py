"""Check a GPU's results against the CPU's, and time both, in under eight minutes. Needs the extra hesjax[cuda].

Each part is a process of its own, with nothing compiled beforehand. One that overruns its share of the time is ended.
With `--device cpu`, the kernel is compiled for the host, which shows only that this script works.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

import hesjax
from experiments.common import ROOT, load, random_designs
from hesjax.engine.batches import metric_table
from hesjax.engine.machine import Machine, cores
from hesjax.engine.programs import as_arrays, compiled
from hesjax.examples import EXAMPLES

ALL_SECONDS = 460
DESIGN_COUNTS = [160, 9_600, 100_000, 1_000_000]
MOST_NPC_ERROR, MOST_GAP = 1e-5, 1e-3


def say(text: str) -> None:
    print(f"  {text}", flush=True)


def record(result: Any) -> dict[str, Any]:
    return getattr(result, "attrs", None) or vars(result)


def on_the_cpu(analysis: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    loop, os.environ["HESJAX_LOOP"] = os.environ["HESJAX_LOOP"], "scan"
    try:
        return analysis(*arguments, **options, device="cpu")
    finally:
        os.environ["HESJAX_LOOP"] = loop


def require_the_loop(result: Any) -> None:
    """No figure of the plain scan may pass for the kernel's."""
    if record(result)["loop"] != os.environ["HESJAX_LOOP"]:
        sys.exit("  " + " ".join(note for note in record(result)["notes"] if "kernel" in note))


def designs_agree(device: str, quick: bool) -> None:
    errors = []
    for name in ["ardabil"] if quick else EXAMPLES:
        study = hesjax.load_study(name)
        arguments = study, random_designs(study, 1000, with_set_points=True), "npc"
        require_the_loop(found := hesjax.evaluate(*arguments, precision="float32", device=device))
        errors.append(np.median(np.abs(found / on_the_cpu(hesjax.evaluate, *arguments, precision="float32") - 1)))
        say(f"{name}: median error of the NPC {errors[-1]:.1e}, on {found.attrs['device']}")
    sys.exit(not all(error <= MOST_NPC_ERROR for error in errors))


def searches_agree(device: str, quick: bool) -> None:
    study = load("ardabil", quick) if quick else hesjax.load_study("sand-point")
    require_the_loop(found := hesjax.optimize(study, device=device, progress=False))
    gap = found.metrics["npc"] / on_the_cpu(hesjax.optimize, study, progress=False).metrics["npc"] - 1
    say(f"{study.name}: the best NPC is {gap:+.3%} from the CPU's")
    sys.exit(not abs(gap) <= MOST_GAP)


def least_seconds(call: Callable[[], Any]) -> float:
    """Of up to five calls, after the one that compiles."""
    seconds: list[float] = []
    while len(seconds) < 6 and sum(seconds[1:]) < 1:
        began = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - began)
    return min(seconds[1:])


def paces(study: Any, count: int, device: str) -> Iterator[tuple[str, float]]:
    """The seconds of the public `evaluate`, and on a GPU those of its program alone, without the host's part."""
    designs, metrics = random_designs(study, count, with_set_points=True), ("npc", "unmet_fraction")
    evaluate = partial(hesjax.evaluate, study, designs, metrics, precision="float32", device=device)
    yield "evaluate", least_seconds(lambda: require_the_loop(evaluate()))
    if (machine := Machine.find(device)).layout.is_parallel:
        prepared, first = study.prepared(), machine.devices[0]
        arguments = jax.device_put(
            as_arrays((prepared.system, prepared.signals, prepared.goal, designs.to_numpy()), np.float32), first
        )
        program = compiled(metric_table, (tuple(designs), metrics, machine.layout), arguments, first)
        yield "its program alone", least_seconds(lambda: program(*arguments).block_until_ready())


def pace(device: str, quick: bool) -> None:
    study = hesjax.load_study("eastern-iran")
    for count in DESIGN_COUNTS[: 1 if quick else None]:
        for what, seconds in paces(study, count, device):
            say(f"{count:,} designs, {what}: {1000 * seconds:,.1f} ms, or {count / seconds:,.0f} design-years a second")


def twelve_scenarios(device: str, quick: bool) -> None:
    require_the_loop(hesjax.sweep(load("eastern-iran-scenarios", quick, quick_generations=4), device=device))


def thousand_cells(device: str, quick: bool) -> None:
    spans = {
        "generator.fuel_price_per_l": (0.5, 2),
        "pv.capital_per_kw": (1e3, 4e3),
        "battery.capital_per_kwh": (200, 900),
    }
    grid = {path: np.linspace(*span, 2 if quick else 10).tolist() for path, span in spans.items()}
    require_the_loop(
        hesjax.sweep(load("sand-point", quick, quick_generations=4).set({"scenarios.grid": grid}), device=device)
    )


class Part(NamedTuple):
    title: str
    work: Callable[[str, bool], None]
    device: str
    loop: str
    weight: int  # its share of the time


def parts_for(device: str, quick: bool) -> list[Part]:
    """The checks, and then the timings. What a part leaves of its time goes to those after it."""
    parts = [
        Part("1,000 random designs of each example, against the CPU", designs_agree, device, "kernel", 12),
        Part("A whole search, against the CPU", searches_agree, device, "kernel", 4),
    ]
    timings = {
        pace: "A year of eastern-iran",
        twelve_scenarios: "The 12 scenarios of eastern-iran",
        thousand_cells: "1,000 cells of sand-point under load following",
    }
    ways = [("the kernel", device, "kernel", 3)]
    ways += [(f"{cores()} CPU cores", "cpu", "scan", 2)] * (not quick)
    ways += [("the plain scan", device, "scan", 2)] * (device != "cpu")
    return parts + [Part(f"{title}, by {way}", work, *how) for way, *how in ways for work, title in timings.items()]


def status_of(part: Part, seconds: float, quick: bool) -> int | None:
    """The exit status of the part's process, or None if it ran out of time."""
    print(f"\n{part.title}", flush=True)
    code = f"from {__spec__.name} import *; {part.work.__name__}({part.device!r}, {quick})"
    environment = os.environ | {"HESJAX_LOOP": part.loop, "PYTHONWARNINGS": "ignore"}
    environment |= {} if quick else {"HESJAX_CACHE": "0"}
    began = time.perf_counter()
    try:
        status = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=environment, timeout=seconds).returncode
    except subprocess.TimeoutExpired:
        say(f"Ended unfinished after {seconds:.0f} s.")
        return None
    say("FAILED." if status else f"{time.perf_counter() - began:.1f} s from start to finish.")
    return status


def main(device: str, quick: bool) -> int:
    deadline, parts, statuses = time.monotonic() + ALL_SECONDS, parts_for(device, quick), []
    # In a process of its own too, so that this one holds none of the GPU's memory.
    probe = f"from {__spec__.name} import describe; describe({device!r})"
    if subprocess.run([sys.executable, "-c", probe], cwd=ROOT).returncode:
        return 2
    for number, part in enumerate(parts):
        share = part.weight / sum(each.weight for each in parts[number:])
        statuses.append(status_of(part, share * (deadline - time.monotonic()), quick))
    if any(statuses):
        print("\nA PART FAILED: see above.")
    else:
        print("\nTHE CHECKS DID NOT FINISH." if None in statuses[:2] else "\nThe results agree.")
    return int(any(statuses) or None in statuses[:2])


def describe(device: str) -> None:
    try:
        devices = set(Machine.find(device).devices)
    except hesjax.InputError as error:
        sys.exit(str(error))
    print(f"JAX {jax.__version__} on {' and '.join(each.device_kind for each in devices)}, with {cores()} CPU cores")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="gpu", choices=["gpu", "cpu"])
    parser.add_argument("--quick", action="store_true", help="make the same checks with tiny budgets")
    sys.exit(main(**vars(parser.parse_args())))
