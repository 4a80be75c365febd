"""Find the best design."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hesjax.analyses.simulate import idle_scenarios
from hesjax.assess.baseline import with_baseline
from hesjax.assess.design_tables import design_frames
from hesjax.assess.findings import strategy_findings
from hesjax.assess.instructions import instructions
from hesjax.errors import Interrupted
from hesjax.optimizers.catalogue import ALGORITHMS
from hesjax.report.progress import Progress
from hesjax.results.designs import Optimum, RobustOptimum
from hesjax.results.provenance import provenance
from hesjax.search.conclusion import concluded
from hesjax.search.effort import cure_for_disagreement
from hesjax.search.robust import Ensemble
from hesjax.search.schedule import Assignment, finish
from hesjax.search.tasks import Run, chosen_algorithm, convergence_table, task_of
from hesjax.search.workers import local_workers
from hesjax.study.study import Study, StudyLike, load_study

UNFINISHED = "Warning: the search is unfinished, so a better design may well exist. Run it again to the end."
NO_OWN_DESIGNS = "Warning: the search is unfinished, so the scenarios' own best designs are missing from the tables."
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

    The search makes independent runs in float32, and confirms each run's winner in float64. Unless the study states
    `optimizer.runs` or `optimizer.generations`, it goes on until the runs have converged and agree.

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

    Raises:
        KeyboardInterrupt: After Ctrl-C. Once the search has begun, its attribute `result` is the best design so far.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> best = hesjax.optimize(study)
        >>> best.feasible, list(best.design) == list(study.ranges)
        (True, True)
        >>> hesjax.simulate(study, best.design).metrics["npc"] == best.metrics["npc"]
        True
    """
    study = load_study(study)
    if isinstance(algorithm, str):
        study = study.set({"optimizer.algorithm": algorithm})
    ensemble = None if robust is None else Ensemble(study, robust)
    task = task_of(study, ensemble.cases if ensemble else (), ensemble.variables if ensemble else {}, algorithm)
    search = Assignment(replace(task, combine=robust or "mean", keeps_best_so_far=True))
    name = chosen_algorithm(study.tables.optimizer, algorithm)[0]
    own_designs = None if ensemble else dict[str, Any]()
    try:
        with local_workers(device) as workers:
            with Progress("Searching", 1, progress) as meter:
                finish(search, workers, meter.advance)
            own_designs = ensemble.own_designs(workers, progress) if ensemble else {}
        return _result(study, name, search, ensemble, own_designs)
    except KeyboardInterrupt:
        if not search.runs:
            raise Interrupted("Stopped before any design was evaluated.") from None
        best_so_far = _result(study, name, search, ensemble, own_designs)
        raise Interrupted("Stopped. The best design so far is this exception's result.", best_so_far) from None


def _result(
    study: Study, algorithm: str, search: Assignment, ensemble: Ensemble | None, own_designs: dict[str, Any] | None
) -> Optimum:
    """`own_designs` is None until each scenario of a robust design has had its own search."""
    task, runs, is_finished = search.task, search.in_order, search.conclusion is not None
    stopped_by = task.effort.stopped_by(search.outcomes) if runs else "budget"
    best, findings, agreement = search.conclusion or concluded(task, search.outcomes)
    case, findings = task.cases[0], [*findings, *strategy_findings(study)]
    if not is_finished or own_designs is None:
        stopped_by, findings = "interrupt", [NO_OWN_DESIGNS if is_finished else UNFINISHED, *findings]
    if runs:
        findings += [
            *(agreement.findings(case.goal.metric, cure_for_disagreement(study)) if is_finished else ()),
            *_idle_settings(study, algorithm),
        ]
        min(runs, key=lambda run: run.outcome.rank).outcomes[0] = best
    else:
        findings.append(NOTHING_TO_SEARCH)
        runs = [Run(0, [best], np.empty((0, 3)), 0)]
    fields: dict[str, Any] = {
        "design": best.design,
        "metrics": best.metrics,
        "feasible": best.feasible,
        "broken_limits": best.broken_limits,
        "goal": case.goal.metric,
        "algorithm": algorithm,
        "evaluations": sum(run.evaluations for run in runs),
        "stopped_by": stopped_by,
        "runs": pd.DataFrame([run.outcome.row() | {"evaluations": run.evaluations} for run in runs]).rename_axis("run"),
        "convergence": convergence_table(runs, case.goal.sign),
    }
    if ensemble:
        across, on_saving = ensemble.fields(best, own_designs or {})
        return RobustOptimum(**provenance(study, ensemble.log, findings + on_saving), **fields, **across)
    frames = design_frames(case.sized(best.design), case.signals, case.details(best.design))
    frames, on_saving = with_baseline(frames, [case], [1.0], best.design, best.metrics)
    fields["instructions"] = instructions(case.sized(best.design), case.signals)
    findings += [*on_saving, *idle_scenarios(study)]
    return Optimum(**provenance(study, study.prepared().log, findings), **fields, **frames)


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
