"""Find the best design."""

from typing import Any

import pandas as pd

from hesjax.analyses.findings import bound_findings, metric_findings
from hesjax.analyses.frames import design_frames
from hesjax.analyses.outcome import Case
from hesjax.analyses.provenance import provenance
from hesjax.analyses.simulate import idle_scenarios
from hesjax.analyses.solve import Run, Task, chosen_algorithm, convergence_table, solve
from hesjax.engine.machine import Machine
from hesjax.optimizers.catalogue import ALGORITHMS
from hesjax.report.progress import Progress
from hesjax.results.designs import Optimum
from hesjax.study.study import Study, StudyLike, load_study


def optimize(study: StudyLike, *, algorithm: Any = None, device: str | None = None, progress: bool = True) -> Optimum:
    """The best of the study's independent runs, with every figure in float64.

    `algorithm` overrides the study's: a name, or an object with `init`, `ask` and `tell`.
    """
    study, machine = load_study(study), Machine.find(device)
    if isinstance(algorithm, str):
        study = study.set({"optimizer.algorithm": algorithm})
    optimizer, case = study.tables.optimizer, Case.of(study)
    name, chosen = chosen_algorithm(optimizer, algorithm)
    task = Task((case,), tuple(study.variables.values()), chosen, optimizer, range(optimizer.runs))
    runs = run_locally(task, machine, progress)
    best = min((run.outcome for run in runs), key=lambda outcome: outcome.rank)
    findings = [
        *bound_findings(study.variables, best.design),
        *metric_findings(case, best.metrics),
        *idle_scenarios(study),
        *_idle_settings(study, name),
    ]
    return Optimum(
        **provenance(study, study.prepared().ledger, findings),
        **design_frames(case.system, case.details(best.design)),
        design=best.design,
        metrics=best.metrics,
        feasible=best.feasible,
        broken_limits=best.broken_limits,
        goal=case.goal.metric,
        algorithm=name,
        evaluations=task.evaluations_per_run * len(runs),
        runs=pd.DataFrame([run.outcome.row() for run in runs]).rename_axis("run"),
        convergence=convergence_table(runs, case.goal.sign),
    )


def run_locally(task: Task, machine: Machine, progress: bool) -> list[Run]:
    pieces = task.pieces(machine.layout, len(machine.devices)) if task.variables else [task]
    with Progress("Searching", task.evaluations_per_run * len(task.runs), progress) as meter:
        solved = machine.share(lambda piece, worker: solve([piece], worker, meter.advance)[0], pieces)
        return sorted((run for _, runs in solved for run in runs), key=lambda run: run.number)


def _idle_settings(study: Study, algorithm: str) -> list[str]:
    if not study.variables:
        return ["The study has no range to search, so its one design is shown. A range is { min = 0, max = 100 }."]
    chosen_at = study.settings["optimizer.algorithm"].layer.number if "optimizer.algorithm" in study.settings else 0
    stated = {
        path.split(".")[1]
        for path, setting in study.settings.items()
        if path.startswith("optimizer.") and setting.layer.number >= chosen_at
    }
    return [
        f"optimizer.{name} is not used, since the algorithm is {algorithm}."
        for name in ALGORITHMS
        if name in stated and name != algorithm
    ]
