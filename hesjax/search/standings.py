"""How the entrants of a comparison did on one study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hesjax.assess import statistics
from hesjax.model.goal import Goal
from hesjax.search.tasks import Run, convergence_table


def standings(
    study: str, goal: Goal, solved: Mapping[str, list[Run]], tolerance: float, level: float
) -> dict[str, pd.DataFrame]:
    """The study's rows of the summary, pairs, runs and convergence tables. `solved` has each entrant's runs."""
    costs = {
        label: np.array([run.outcome.cost if run.outcome.feasible else np.inf for run in runs])
        for label, runs in solved.items()
    }
    best = min(each.min() for each in costs.values())
    tie, target = (tolerance * abs(best), best + tolerance * abs(best)) if np.isfinite(best) else (0.0, np.nan)
    summary, run_tables, convergence = [], [], []
    for label, runs in solved.items():
        budget, names = runs[0].evaluations, {"study": study, "algorithm": label}
        reached = np.array([_evaluations_to(target, run) for run in runs])
        described = statistics.description(costs[label], goal.sign)
        median, successes = goal.sign * described["median"], np.isfinite(reached).sum()
        summary.append(
            names
            | {"goal": goal.metric, "maximized": goal.sign < 0, "runs": len(runs), "evaluations": budget}
            | {"feasible_fraction": np.mean([run.outcome.feasible for run in runs]), **described}
            | {"median_gap": (median - best) / (abs(best) or 1) if np.isfinite(median) else np.inf}
            | {"target": goal.sign * target, "success_rate": successes / len(runs)}
            | {"expected_evaluations": np.minimum(reached, budget).sum() / successes if successes else np.inf}
        )
        rows = [
            names | {"run": run.number, "best": goal.sign * cost, "evaluations_to_target": count} | run.outcome.row()
            for run, cost, count in zip(runs, costs[label], reached, strict=True)
        ]
        run_tables.append(pd.DataFrame(rows))
        convergence.append(_led_by(names, convergence_table(runs, goal.sign)))
    return {
        "summary": pd.DataFrame(summary),
        "pairs": _led_by({"study": study}, statistics.pairwise(costs, level, tie)),
        "runs": pd.concat(run_tables),
        "convergence": pd.concat(convergence),
    }


def _led_by(names: dict[str, str], table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**names)[[*names, *table.columns]]


def _evaluations_to(target: float, run: Run) -> float:
    """The evaluations that a run took to reach the target. Whether it did is decided in float64."""
    if not (run.outcome.feasible and run.outcome.cost <= target):
        return np.inf
    evaluations, violation, cost = run.improvements.T
    return float(evaluations[(violation == 0) & (cost <= target)].min(initial=evaluations[-1]))
