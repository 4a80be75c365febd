"""How sweeps scale: the 12 five-year scenarios against one search, and ten times the cells."""

import resource
import time
from typing import Any

import jax
import numpy as np
import pandas as pd

import hesjax
from experiments.common import is_quick, load, show

compilations: list[str] = []


def count_compilation(event: str, seconds: float, fun_name: str = "", **facts: Any) -> None:
    if event.endswith("backend_compile_duration"):
        compilations.append(fun_name)


def timed(analysis: Any, study: Any) -> dict[str, float]:
    compilations.clear()
    began = time.perf_counter()
    analysis(study)
    return {
        "seconds": time.perf_counter() - began,
        "searches compiled": sum("advance_jobs" in name for name in compilations),
        "peak MB so far": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def main(quick: bool) -> None:
    jax.monitoring.register_event_duration_secs_listener(count_compilation)
    small = load("ardabil", quick, runs=4, generations=100)
    counts = (4, 4, 40) if quick else (50, 50, 500)
    sweeps = [small.set({"scenarios.grid.generator.fuel_price_per_l": np.linspace(0.5, 2, count)}) for count in counts]
    rows = [{"cells": count} | timed(hesjax.sweep, study) for count, study in zip(counts, sweeps, strict=True)]
    show("Cells of ardabil; the first sweep compiles", pd.DataFrame(rows))

    single, scenarios = load("eastern-iran", quick), load("eastern-iran-scenarios", quick)
    hesjax.optimize(single)
    budget = single.tables.optimizer
    design_years = budget.runs * budget.population * budget.generations
    rows = [
        {"search": "eastern-iran, compiled already", "design-years": design_years} | timed(hesjax.optimize, single),
        {"search": "12 scenarios x 5 years", "design-years": 60 * design_years} | timed(hesjax.sweep, scenarios),
    ]
    table = pd.DataFrame(rows)
    pace = table["design-years"] / table["seconds"]
    show("Pace", table.assign(**{"design-years a second": pace, "over the single search": pace / pace[0]}))


if __name__ == "__main__":
    main(is_quick(__doc__))
