"""Find the best design in each scenario."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hesjax.assess.agreement import too_few_agree
from hesjax.assess.outcome import Outcome, PreparedScenario, judge, judge_all
from hesjax.assess.technologies import built, type_name
from hesjax.errors import InputError
from hesjax.inputs.log import InputLog
from hesjax.model.registry import METRICS
from hesjax.report.progress import Progress
from hesjax.search.conclusion import findings_on
from hesjax.search.schedule import Assignment, Schedule
from hesjax.search.tasks import Run, Task, executions_of, stored_executions, task_of
from hesjax.search.workers import Workers
from hesjax.study.scenario_studies import ScenarioStudies
from hesjax.study.scenarios import Scenario
from hesjax.study.study import Study
from hesjax.version import __version__

Cell = dict[str, Any]  # plain data, as it is stored


class Label(NamedTuple):
    number: int
    log: InputLog
    found: list[dict[str, Any]]  # the runs of an earlier sweep


def _task(studies: ScenarioStudies, scenario: Scenario) -> tuple[Task, InputLog]:
    own, prepared = studies.of(scenario)
    task = task_of(own, [PreparedScenario.of(own, prepared=prepared)])
    return replace(task, identity=scenario.identity), prepared.log


def runs_asked(study: Study) -> list[int | None]:
    """A cell of the same study that was asked for other runs keeps those that it has."""
    return [study.tables.optimizer.runs if study.states("optimizer.runs") else None, study.tables.optimizer.max_runs]


def solve_cells(
    study: Study, scenarios: Mapping[int, Scenario], workers: Workers, meter: Progress, earlier: Mapping[int, Cell] = {}
) -> Iterator[tuple[int, Cell]]:
    """Yield each scenario's number and cell as it finishes. A failed cell holds only `error`. `meter` counts cells."""
    failed: dict[int, Cell] = {}
    studies = ScenarioStudies(study)

    def assignments() -> Iterator[Assignment]:
        for number, scenario in scenarios.items():
            try:
                task, log = _task(studies, scenario)
            except InputError as error:
                failed[number] = {"error": str(error)}
                continue
            cell = earlier.get(number, {})
            yield Assignment(task, Label(number, log, cell.get("found", [])), _runs_from(task, cell))

    with closing(iter(Schedule(assignments(), len(scenarios), workers, meter.advance))) as schedule:
        for each in schedule:
            if each.conclusion is None:
                yield (
                    each.label.number,
                    {"error": f"{type(each.error).__name__}: {str(each.error).partition(chr(10))[0]}"},
                )
                continue
            found = [{"design": run.outcome.design, "evaluations": run.evaluations} for run in each.in_order]
            spent: Cell = {
                "evaluations": sum(run["evaluations"] for run in found),
                "found": found if len(found) >= len(each.label.found) else each.label.found,
                "runs_asked": runs_asked(study),
                "executions": sorted(executions_of(each.in_order)),
            }
            best, findings, agreement = each.conclusion
            yield each.label.number, _cell(each.task, best, findings, each.label.log) | agreement._asdict() | spent
    yield from failed.items()


def _runs_from(task: Task, cell: Cell) -> dict[int, Run]:
    found = cell.get("found", [])
    found = found[: task.effort.reusable(len(found))]
    outcomes = judge_all(task.cases, [run["design"] for run in found])
    return {
        number: Run(number, [outcome], np.empty((0, 3)), run["evaluations"], executions=stored_executions(cell))
        for number, (run, outcome) in enumerate(zip(found, outcomes, strict=True))
    }


def renewed_cells(study: Study, stored: Iterable[tuple[int, Scenario, Cell]]) -> Iterator[tuple[int, Cell]]:
    """The stored cells that still hold. Nothing is searched.

    One from another version has its design simulated again. One whose figures a user's strategy no longer gives is
    left out: a fingerprint cannot see all that a function depends on.
    """
    studies = ScenarioStudies(study)
    for number, scenario, cell in stored:
        strategy = scenario.changed("dispatch.strategy") or study.system.dispatch.strategy
        is_old = cell["made_by"] != __version__ or "type" not in cell or not set(METRICS) <= set(cell["metrics"])
        if is_old or callable(strategy):
            task, log = _task(studies, scenario)
            outcome = judge(task.cases, cell["design"])
            if callable(strategy) and not outcome.gives(cell["metrics"]):
                continue
            if "runs" not in cell:  # as the first release counted
                budget = study.in_scenario(scenario).tables.optimizer
                runs, each = (budget.runs, budget.population * budget.generations) if task.variables else (1, 0)
                unsure = too_few_agree(runs, cell.get("agreeing_runs", 0))
                cell = cell | {"runs": runs, "evaluations": runs * each, "unsure": unsure}
            cell = cell | _cell(task, outcome, findings_on(task, outcome), log)
        yield number, cell


def _cell(task: Task, best: Outcome, findings: list[str], log: InputLog) -> Cell:
    return {
        "feasible": best.feasible,
        "type": type_name(built(task.cases, best.design)),
        "design": best.design,
        "metrics": best.metrics,
        "broken_limits": best.broken_limits,
        "findings": findings,
        "notes": [*map(str, log.notes)],
        "stand_in": log.stand_ins,
        "input_hashes": log.hashes,
    }
