"""What `benchmark.py` times of hesjax."""

from dataclasses import replace
from functools import partial

import jax

import hesjax
from experiments.benchmarks.turns import Work, serve
from experiments.common import random_designs
from hesjax.engine.machine import Machine, Worker
from hesjax.search.generations import Search
from hesjax.search.schedule import assignment_of
from hesjax.search.tasks import Round


def evaluate(name: str, count: int, calls: int = 1, *left_out: str) -> Work:
    """Through the public `evaluate`, with its checks, threads and DataFrames."""
    study = hesjax.load_study(name).set(dict.fromkeys(left_out))
    designs, metrics = random_designs(study, count), [study.tables.goal.metric, "unmet_fraction"]
    call = partial(hesjax.evaluate, study, designs, metrics, precision="float32")
    return Work(lambda: [call() for _ in range(calls)], count * calls)


def compiled_search(algorithm: str, runs: int, generations: int, steps: int = 8760) -> Work:
    """The search of `eastern-iran` on one thread. With a year of few steps, all but the hourly loop is left."""
    study = hesjax.load_study("eastern-iran").set({"optimizer.generations": generations})
    case, optimizer = study.prepared(), study.tables.optimizer
    case = replace(case, signals=jax.tree.map(lambda series: series[:, :steps], case.signals))
    task, machine = assignment_of(study, [case], choice=algorithm).task, Machine.find("cpu")
    round = Round(task, range(runs), optimizer.population, generations)
    worker = Worker(machine.devices[0], machine.layout)
    return Work(lambda: Search([round], worker).run(len), runs * optimizer.population * generations)


def optimize(generations: int) -> Work:
    """The public `optimize`, with its float64 confirmation and its tables."""
    study = hesjax.load_study("eastern-iran").set({"optimizer.generations": generations})
    budget = study.tables.optimizer
    return Work(lambda: hesjax.optimize(study, progress=False), budget.runs * budget.population * generations)


if __name__ == "__main__":
    serve({maker.__name__: maker for maker in (evaluate, compiled_search, optimize)})
