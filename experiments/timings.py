"""One measurement of hesjax per process, printed as JSON. `benchmark.py` runs these on chosen cores."""

import json
import resource
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
from common import OUESSANT, random_designs

import hesjax
from hesjax.analyses.outcome import Case
from hesjax.analyses.solve import Task, chosen_algorithm
from hesjax.engine.machine import Machine, Worker
from hesjax.engine.search import search
from hesjax.optimizers import ALGORITHMS


def least_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The first call, which compiles, is not timed."""
    work()
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def evaluate_us(name: Any, count: int, repeats: int = 5) -> float:
    """Through the public `evaluate`, with its checks, threads and DataFrames."""
    study = hesjax.load_study(name)
    designs, metrics = random_designs(study, count), [study.tables.goal.metric, "unmet_fraction"]
    return least_seconds(lambda: hesjax.evaluate(study, designs, metrics, precision="float32"), repeats) / count * 1e6


def search_us(algorithm: str, runs: int, generations: int, steps: int = 8760) -> float:
    """The compiled search of `eastern-iran` on one thread, per design. Few steps leave all but the hourly loop."""
    study = hesjax.load_study("eastern-iran").set({"optimizer.generations": generations})
    case, optimizer = Case.of(study), study.tables.optimizer
    case = replace(case, signals=jax.tree.map(lambda series: series[:, :steps], case.signals))
    task = Task(
        (case,), tuple(study.variables.values()), chosen_algorithm(optimizer, algorithm)[1], optimizer, range(runs)
    )
    machine, job = Machine.find("cpu"), task.job()
    worker = Worker(machine.devices[0], machine.layout, threading.Event())
    seconds = least_seconds(lambda: search(task.algorithm, [job], worker, lambda count: None), repeats=3)
    return seconds / (runs * optimizer.population * generations) * 1e6


def kernel() -> dict[str, float]:
    return {
        "iran_800": evaluate_us("eastern-iran", 800, repeats=15),
        "iran_8000": evaluate_us("eastern-iran", 8000),
        "iran_40": evaluate_us("eastern-iran", 40, repeats=50),
        "swarm_40": search_us("psopc", 1, 100),
        "search": search_us("de", 20, 30),
        "ouessant": evaluate_us(OUESSANT, 8000),
    }


def overheads() -> dict[str, float]:
    whole_us = search_us("random", 10, 50)
    return {name: search_us(name, 10, 50, steps=2) / whole_us for name in ALGORITHMS}


def whole_search() -> dict[str, float]:
    study = hesjax.load_study("eastern-iran").set({"optimizer.generations": 100})
    return {"seconds": least_seconds(lambda: hesjax.optimize(study, progress=False), repeats=3)}


def many_designs(count: str) -> dict[str, float]:
    return {"seconds": evaluate_us("eastern-iran", int(count), repeats=3) * int(count) / 1e6, "mb": peak_mb()}


def waiting(name: str) -> dict[str, float]:
    """A first result, and a second with another price and seed."""
    study = hesjax.load_study(name)
    hesjax.optimize(study, progress=False)
    first = time.time()
    hesjax.optimize(study.set({"generator.fuel_price_per_l": 0.9, "optimizer.seed": 1}), progress=False)
    return {"first_at": first, "second_seconds": time.time() - first, "mb": peak_mb()}


def untuned() -> dict[str, float]:
    return {"search": search_us("de", 20, 3)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
