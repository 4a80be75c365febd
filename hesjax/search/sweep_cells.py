"""Find the best design in each scenario."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from hesjax.assess.agreement import Agreement
from hesjax.assess.findings import design_findings
from hesjax.assess.outcome import Outcome, PreparedScenario, judge
from hesjax.assess.set_points import simplified
from hesjax.errors import InputError
from hesjax.model.registry import METRICS
from hesjax.report.progress import Progress
from hesjax.search.tasks import Run, Task, chosen_algorithm
from hesjax.search.workers import WorkerPool
from hesjax.study.study import Study

Cell = dict[str, Any]  # plain data, as it is stored


def solve_cells(
    study: Study, workers: WorkerPool, cores: int, skipped: Container[int], meter: Progress
) -> Iterator[tuple[int, Cell]]:
    """Yield each scenario's number and cell as it finishes. A failed cell holds only `error`. `meter` counts cells."""
    failed: dict[int, Cell] = {}
    begun: dict[int, tuple[Study, PreparedScenario]] = {}
    waiting: dict[int, int] = {}
    runs: dict[int, list[Run]] = defaultdict(list)
    evaluations = [0]  # the latest cell's budget, to scale progress; most sweeps have one budget

    def pieces() -> Iterator[tuple[int, Task]]:
        for number, scenario in enumerate(study.scenarios):
            if number in skipped:
                continue
            try:
                own = study.in_scenario(scenario)
                optimizer, case = own.tables.optimizer, PreparedScenario.of(own)
                algorithm, variables = chosen_algorithm(optimizer)[1], tuple(case.variables.values())
                task = Task((case,), variables, algorithm, optimizer, range(optimizer.runs), scenario.identity)
            except InputError as error:
                failed[number] = {"error": str(error)}
                continue
            its_pieces = list(task.pieces(workers.layout, -(-cores // study.scenarios.count)))
            begun[number], waiting[number], evaluations[0] = (own, case), len(its_pieces), task.evaluations
            yield from ((number, piece) for piece in its_pieces)

    for number, solved in workers.solve(
        pieces(), study.scenarios.count, lambda count: meter.advance(count / max(evaluations[0], count, 1))
    ):
        if isinstance(solved, Exception):
            failed[number] = {"error": f"{type(solved).__name__}: {str(solved).partition(chr(10))[0]}"}
        else:
            runs[number] += solved
        waiting[number] -= 1
        if waiting[number] == 0:
            (own, case), its_runs, _ = begun.pop(number), runs.pop(number, []), waiting.pop(number)
            meter.advance(0 if case.variables else 1)
            yield number, failed.pop(number) if number in failed else _cell(own, case, its_runs)
    yield from failed.items()


def renewed_cells(study: Study, cells: Mapping[int, Cell]) -> Iterator[tuple[int, Cell | None]]:
    """What must change among stored cells. Nothing is searched.

    One that lacks a metric of today's has its design simulated again. One whose figures a user's strategy no longer
    gives is None: a fingerprint cannot see all that a function depends on.
    """
    may_have_own_strategy = callable(study.system.dispatch.strategy) or any(
        callable(scenario.values.get("dispatch.strategy")) for scenario in study.scenarios
    )
    for number, scenario in enumerate(study.scenarios):
        is_old = (cell := cells.get(number)) and not set(METRICS) <= set(cell["metrics"])
        if cell and (is_old or may_have_own_strategy):
            own = study.in_scenario(scenario)
            case = PreparedScenario.of(own)
            outcome = judge([case], cell["design"])
            if is_old:
                runs = own.tables.optimizer.runs if case.variables else 1
                yield number, {"runs": runs} | cell | _described(own, case, outcome)
            elif not np.allclose([outcome.metrics[name] for name in cell["metrics"]], [*cell["metrics"].values()]):
                yield number, None


def _cell(study: Study, case: PreparedScenario, runs: list[Run]) -> Cell:
    outcomes = [run.outcome for run in sorted(runs, key=lambda run: run.number)]
    best = min(outcomes, key=lambda outcome: outcome.rank)
    return _described(study, case, simplified([case], case.variables, best)) | Agreement.of(outcomes)._asdict()


def _described(study: Study, case: PreparedScenario, best: Outcome) -> Cell:
    log = study.prepared().log
    return {
        "feasible": best.feasible,
        "design": best.design,
        "metrics": best.metrics,
        "broken_limits": best.broken_limits,
        "findings": list(design_findings([case], case.variables, [best.design], best.metrics)),
        "notes": [*study.notes, *log.notes],
        "stand_in": log.stand_ins,
        "input_hashes": log.hashes,
    }
