"""The trade-off front between two or three metrics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hesjax.assess.findings import design_findings
from hesjax.assess.outcome import Outcome
from hesjax.errors import InputError, suggest
from hesjax.model.registry import metric_named
from hesjax.optimizers.nsga2 import NSGA2
from hesjax.report.progress import Progress
from hesjax.results.front_result import Front
from hesjax.results.provenance import provenance
from hesjax.search.agreement import front_findings
from hesjax.search.effort import FixedEffort
from hesjax.search.schedule import Assignment, finish
from hesjax.search.tasks import Task, executions_of
from hesjax.search.workers import local_workers
from hesjax.study.study import StudyLike, load_study

MOST_POPULATION = 2000  # ranking compares every pair


def pareto(
    study: StudyLike, objectives: str | Sequence[str], *, device: str | None = None, progress: bool = True
) -> Front:
    """Find the trade-off front between two or three metrics, within the study's limits.

    NSGA-II makes `optimizer.runs` runs, and their fronts are merged.

    Args:
        study: A `Study`, or anything that `load_study` takes.
        objectives: The metrics' names, as a list or as text with commas. `max:` or `min:` before a name overrides
            its usual direction.
        device: "cpu" or "gpu". By default a GPU, if there is one.
        progress: Whether to show progress on standard error.

    Returns:
        A `Front`.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> front = hesjax.pareto(study, ["npc", "co2_kg"]).front
        >>> front["npc"].is_monotonic_increasing, front["co2_kg"].is_monotonic_decreasing
        (True, True)
    """
    study = load_study(study)
    signs = _directions(objectives, study.system.metric_names)
    optimizer, case = study.tables.optimizer, study.prepared().seeking(signs)
    case.require_variables(study.name)
    case.require_prices(signs)
    if optimizer.population > MOST_POPULATION:
        raise InputError(f"pareto takes an optimizer.population of up to {MOST_POPULATION:,}. Use more runs instead.")
    algorithm, variables = replace(NSGA2, params=optimizer.nsga2), tuple(case.variables.values())
    task = Task((case,), variables, algorithm, optimizer.seed, objectives=(*signs.items(),))
    with local_workers(device) as workers, Progress("Searching", 1, progress) as meter:
        finish([search := Assignment(task, FixedEffort.of(optimizer), wants_conclusion=False)], workers, meter.advance)
    runs = [run.outcomes for run in search.in_order]
    found = [outcome for run in runs for outcome in run]
    front = _undominated([each for each in found if each.feasible], signs) or [min(found, key=lambda each: each.rank)]
    worst = {name: max(each.metrics[name] for each in front) for name in study.system.metric_names}
    findings = design_findings([case], case.variables, [each.design for each in front], worst, signs)
    notes = [*findings, *front_findings(runs, front, signs), *study.unused_tables()]
    return Front(
        **provenance(study, case.log, notes, executions_of(search.in_order), signs),
        objectives={name: "max" if sign < 0 else "min" for name, sign in signs.items()},
        variables=list(case.variables),
        feasible=front[0].feasible,
        broken_limits=front[0].broken_limits,
        evaluations=sum(run.evaluations for run in search.in_order),
        front=pd.DataFrame([each.design | each.metrics for each in front]).rename_axis("point"),
    )


def _directions(objectives: str | Sequence[str], known: Sequence[str]) -> dict[str, float]:
    stated = objectives.split(",") if isinstance(objectives, str) else list(objectives)
    signs = {}
    for objective in stated:
        direction, _, name = str(objective).strip().rpartition(":")
        if name not in known or direction not in ("", "min", "max"):
            raise InputError(
                f"{objective!r} is not a metric, or one with min: or max: before it. {suggest(name, known)}"
            )
        signs[name] = -1.0 if direction == "max" or (not direction and metric_named(name).more_is_better) else 1.0
    if len(signs) != len(stated) or len(signs) not in (2, 3):
        raise InputError("pareto needs two or three different metrics, as in npc,co2_kg.")
    return signs


def _undominated(outcomes: list[Outcome], signs: dict[str, float]) -> list[Outcome]:
    """Give the outcomes that no other dominates, sorted by the objectives."""
    costs = np.array([[sign * each.metrics[name] for name, sign in signs.items()] for each in outcomes])
    kept: list[int] = []
    for index in np.lexsort(costs.T[::-1]) if outcomes else []:
        if not (costs[kept] <= costs[index]).all(axis=1).any():
            kept.append(index)
    return [outcomes[index] for index in kept]
