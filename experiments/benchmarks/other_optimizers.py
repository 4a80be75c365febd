"""The default algorithm against SciPy's differential evolution and pymoo's GA, on the same objective and budget.

Both peers keep their own defaults, but for a population of 40 and no early stop.
"""

from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy import optimize, stats

import hesjax
from experiments.common import EXAMPLES, OUESSANT, load, show


class Objective:
    """Counts evaluations, and keeps the best feasible cost within the budget."""

    def __init__(self, study: Any) -> None:
        self.study, self.goal = study, study.tables.goal
        self.lower, self.upper, self.step = (
            np.array([span.get(key, 0) for span in study.ranges.values()]) for key in ("min", "max", "step")
        )
        self.left = study.tables.optimizer.population * study.tables.optimizer.generations
        self.best = np.inf

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Costs and violations of points in the unit cube."""
        span, step = self.upper - self.lower, np.where(self.step > 0, self.step, 1)
        values = np.where(self.step > 0, np.floor(points * (span / step + 1)) * step, points * span)
        designs = pd.DataFrame(np.minimum(self.lower + values, self.upper), columns=list(self.study.ranges))
        found = hesjax.evaluate(
            self.study, designs, [self.goal.metric, *self.goal.at_most], precision="float32"
        ).to_numpy()
        limits = np.array(list(self.goal.at_most.values()))
        cost, violation = (
            found[:, 0],
            (np.maximum(found[:, 1:] - limits, 0) / np.where(limits > 0, limits, 1)).sum(axis=1),
        )
        self.best = min(self.best, np.where(violation == 0, cost, np.inf)[: max(self.left, 0)].min(initial=np.inf))
        self.left -= len(points)
        return np.minimum(cost, 1e20), violation


def with_scipy(objective: Objective, seed: int) -> float:
    def ranked(points: np.ndarray) -> np.ndarray:
        """Feasibility first, in one number, so that no design is evaluated twice."""
        cost, violation = objective(points.T)
        return np.where(violation > 0, 1e12 * (1 + violation), cost)

    first = stats.qmc.LatinHypercube(len(objective.lower), seed=seed).random(40)
    options = {"init": first, "tol": 0, "polish": False, "vectorized": True, "updating": "deferred", "seed": seed}
    optimize.differential_evolution(ranked, [(0, 1)] * first.shape[1], maxiter=objective.left // 40 - 1, **options)
    return objective.best


def with_pymoo(objective: Objective, seed: int) -> float:
    class Sizing(Problem):
        def _evaluate(self, points: np.ndarray, out: dict[str, Any]) -> None:
            out["F"], out["G"] = objective(points)

    problem = Sizing(n_var=len(objective.lower), n_ieq_constr=1, xl=0, xu=1)
    minimize(problem, GA(pop_size=40), ("n_eval", objective.left), seed=seed)
    return objective.best


def main() -> None:
    rows, runs = [], 10
    for name in [*EXAMPLES, OUESSANT]:
        study = load(name, runs=runs)
        found = hesjax.optimize(study, progress=False)
        costs = {"hesjax": found.runs[found.goal].where(found.runs["feasible"], np.inf).to_numpy()}
        for peer, search in {"SciPy": with_scipy, "pymoo": with_pymoo}.items():
            costs[peer] = np.array([search(Objective(study), seed) for seed in range(runs)])
        best = min(map(min, costs.values()))
        row = {"study": "Ouessant" if name == OUESSANT else name}
        for label, each in costs.items():
            row[f"{label} median"], row[f"{label} worst"] = (
                round(100 * (pick(each) / best - 1), 4) for pick in (np.median, max)
            )
        rows.append(row)
    show(f"Gap to the best run of all, in %, over {runs} runs", pd.DataFrame(rows))
    print("\nAll studies but Ouessant rest on stand-in data.")


if __name__ == "__main__":
    main()
