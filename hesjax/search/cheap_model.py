"""A cheaper model of a task, on which a search finds the neighbourhood of the best design."""

from dataclasses import replace

import jax
import numpy as np

from hesjax.engine.prepared import PreparedScenario
from hesjax.model.dispatch.choice import set_point_ranges, with_default_rule
from hesjax.model.system import System
from hesjax.model.tariff.timing import STEP_KEY, month_of_step
from hesjax.search.tasks import Task

HOURS = 8760
YEARS_OF_A_CHANGING_LIFE = 3  # the first, the middle one and the last


def from_cheap_to_full(task: Task, held: Task | None = None) -> list[Task]:
    """List the models to search in turn: under a rule, then in few years and hourly steps, and last the task itself.

    Those that would be no cheaper than the next are left out. `held` is the task in narrower bounds, to begin with.
    """
    short = held or task
    if years := max(_years_that_stand_for_all(case.system) for case in task.cases):
        short = replace(short, sampled_years=years)
    if any(case.system.dispatch.time_step_minutes < 60 for case in task.cases):
        short = replace(short, cases=tuple(map(_in_hours, task.cases)))
    models = [_under_a_rule(short) if task.has_foresight and len(task.cases) == 1 else short, short, task]
    return [*{id(each): each for each in models}.values()]


def _years_that_stand_for_all(system: System) -> int:
    """Give zero if the study states its years, or has too few to leave any out."""
    years = YEARS_OF_A_CHANGING_LIFE if system.changes_over_years or system.cycle_years > 1 else 1
    return years if system.economics.simulated_years is None and years < system.years else 0


def _in_hours(case: PreparedScenario) -> PreparedScenario:
    """Let one step of each hour stand for it. Unlike the hour's mean, that keeps the load's spread and its peaks."""
    load_kw = case.signals["load"]["series"].max(axis=0)
    per_hour, rest = divmod(len(load_kw), HOURS)
    if per_hour < 2 or rest:
        return case
    steps = np.arange(HOURS) * per_hour + np.random.default_rng(0).integers(per_hour, size=HOURS)
    months = month_of_step(len(load_kw))
    for peak in (np.where(months == month, load_kw, -np.inf).argmax() for month in range(12)):
        steps[peak // per_hour] = peak
    signals = jax.tree.map(lambda series: series[:, steps], case.signals)
    return replace(case, system=case.system.with_values({STEP_KEY: 60}), signals=signals)


def _under_a_rule(task: Task) -> Task:
    case, system = task.cases[0], with_default_rule(task.cases[0].system)
    stated = {path: each for path, each in task.by_path.items() if not path.startswith("dispatch.")}
    if not stated:
        return task
    variables = stated | set_point_ranges(system, case.signals, case.goal, stated)
    return replace(task, cases=(replace(case, system=system, variables=variables),), variables=(*variables.values(),))
