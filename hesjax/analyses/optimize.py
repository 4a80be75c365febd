"""Find the best design."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from hesjax.analyses.simulate import idle_scenarios
from hesjax.assess.agreement import Agreement
from hesjax.assess.baseline import with_baseline
from hesjax.assess.design_tables import design_frames
from hesjax.assess.findings import design_findings, strategy_findings
from hesjax.assess.instructions import instructions
from hesjax.assess.outcome import PreparedScenario
from hesjax.assess.set_points import simplified
from hesjax.engine.machine import Machine
from hesjax.optimizers.catalogue import ALGORITHMS
from hesjax.report.progress import Progress
from hesjax.results.designs import Optimum, RobustOptimum
from hesjax.results.provenance import provenance
from hesjax.search.robust import Ensemble
from hesjax.search.tasks import Run, Task, chosen_algorithm, convergence_table, solve
from hesjax.search.workers import WorkerPool
from hesjax.study.study import Study, StudyLike, load_study

NOTHING_TO_SEARCH = "The study has no range to search, so its one design is shown. A range is { min = 0, max = 100 }."


def optimize(
    study: StudyLike,
    *,
    algorithm: Any = None,
    robust: str | None = None,
    device: str | None = None,
    progress: bool = True,
) -> Optimum:
    """Find the design that best meets the study's goal, within its limits.

    The search makes `optimizer.runs` independent runs in float32, and confirms each run's winner in float64.

    Args:
        study: A `Study`, or anything that `load_study` takes.
        algorithm: Overrides the study's algorithm: a name, or an object with `init`, `ask` and `tell`.
        robust: "mean" or "worst", to find one design that meets the limits in all of the study's scenarios, with the
            best weighted mean of the goal or the best worst value.
        device: "cpu" or "gpu". By default a GPU, if there is one.
        progress: Whether to show progress on standard error.

    Returns:
        An `Optimum`, or with `robust` a `RobustOptimum`. If no design meets the limits, it holds the least-violating
        one, and `feasible` is False.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> best = hesjax.optimize(study)
        >>> best.feasible, list(best.design) == list(study.ranges)
        (True, True)
        >>> hesjax.simulate(study, best.design).metrics["npc"] == best.metrics["npc"]
        True
    """
    study, workers = load_study(study), WorkerPool(device)
    if isinstance(algorithm, str):
        study = study.set({"optimizer.algorithm": algorithm})
    ensemble = None if robust is None else Ensemble(study, robust)
    cases = tuple(ensemble.cases) if ensemble else (PreparedScenario.of(study),)
    variables = ensemble.variables if ensemble else cases[0].variables
    optimizer, goal = study.tables.optimizer, cases[0].goal
    name, chosen = chosen_algorithm(optimizer, algorithm)
    task = Task(cases, tuple(variables.values()), chosen, optimizer, range(optimizer.runs), combine=robust or "mean")
    runs = run_locally(task, workers.machine, progress)
    winner = min(runs, key=lambda run: run.outcome.rank)
    best = winner.outcomes[0] = simplified(cases, variables, winner.outcome, task.combine)
    findings = [*design_findings(cases, variables, [best.design], best.metrics), *strategy_findings(study)]
    if variables:
        findings += [*Agreement.of([run.outcome for run in runs]).findings(goal.metric), *_idle_settings(study, name)]
    else:
        findings.append(NOTHING_TO_SEARCH)
    fields: dict[str, Any] = {
        "design": best.design,
        "metrics": best.metrics,
        "feasible": best.feasible,
        "broken_limits": best.broken_limits,
        "goal": goal.metric,
        "algorithm": name,
        "evaluations": task.evaluations,
        "runs": pd.DataFrame([run.outcome.row() for run in runs]).rename_axis("run"),
        "convergence": convergence_table(runs, goal.sign),
    }
    if ensemble:
        across, on_saving = ensemble.fields(best, workers, progress)
        return RobustOptimum(**provenance(study, ensemble.log, findings + on_saving), **fields, **across)
    frames = design_frames(cases[0].sized(best.design), cases[0].signals, cases[0].details(best.design))
    frames, on_saving = with_baseline(frames, cases, [1.0], best.design, best.metrics)
    fields["instructions"] = instructions(cases[0].sized(best.design), cases[0].signals)
    findings += [*on_saving, *idle_scenarios(study)]
    return Optimum(**provenance(study, study.prepared().log, findings), **fields, **frames)


def run_locally(task: Task, machine: Machine, progress: bool) -> list[Run]:
    pieces = task.pieces(machine.layout, len(machine.devices))
    with ThreadPoolExecutor(1) as aside, Progress("Searching", task.evaluations, progress) as meter:
        # The float64 program compiles while the search does.
        aside.submit(task.cases[0].details, {variable.path: variable.lower for variable in task.variables})
        solved = machine.share(lambda piece, worker: solve([piece], worker, meter.advance)[0], pieces)
        return sorted((run for _, runs in solved for run in runs), key=lambda run: run.number)


def _idle_settings(study: Study, algorithm: str) -> list[str]:
    """Notes on hyperparameters that are set for an algorithm other than the chosen one."""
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
