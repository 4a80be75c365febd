"""The results that describe one design."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report import summaries
from hesjax.results.base import Result, design_and_metrics


@dataclass(kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """One design, in float64."""

    kind = "simulate"
    _subtitle = "One design, simulated step by step"
    _plots = "DesignPlots"
    design: dict[str, float]
    metrics: dict[str, float]
    feasible: bool
    broken_limits: list[dict[str, Any]]
    baseline: dict[str, Any] | None
    """Generator-only supply, with the saving and payback against it; None if the study has no generator."""
    costs: pd.DataFrame
    """Present costs by component and kind. They sum to the NPC."""
    cash_flow: pd.DataFrame
    """Costs by year and kind, with their total and its present value."""
    yearly: pd.DataFrame
    """The metrics of each simulated year."""
    hourly: pd.DataFrame
    """Flows and store levels at every step, by the time of its start."""

    def _answer(self) -> dict[str, Any]:
        return {
            "feasible": self.feasible,
            "design": self.design,
            "metrics": self.metrics,
            "broken_limits": self.broken_limits,
            "baseline": self.baseline,
            "costs": self.costs.to_dict("index"),
        }

    def _blocks(self) -> list[Any]:
        return summaries.design_blocks(self.design, self.metrics, self.costs, self.broken_limits, self.baseline)

    def _headline(self) -> dict[str, str]:
        return summaries.headline(self.metrics, self.baseline)


@dataclass(kw_only=True, repr=False, eq=False)
class Optimum(Simulation):
    """The best design of several runs."""

    kind = "optimize"
    _subtitle = "The best design that the search found"
    _plots = "OptimumPlots"
    goal: str
    """The metric that was minimized or maximized."""
    algorithm: str
    evaluations: int
    """Designs evaluated, over all runs."""
    runs: pd.DataFrame
    """Each run's best design and its metrics."""
    convergence: pd.DataFrame
    """Each improvement in each run, as the search saw it in float32."""

    def _answer(self) -> dict[str, Any]:
        runs = [
            {"feasible": row["feasible"], **design_and_metrics(row, list(self.design))}
            for row in self.runs.to_dict("records")
        ]
        search = {"goal": self.goal, "algorithm": self.algorithm, "evaluations": self.evaluations, "runs": runs}
        return super()._answer() | search

    def _blocks(self) -> list[Any]:
        spread = summaries.spread_blocks(
            self.runs, self.goal, self.metrics[self.goal], self.algorithm, self.evaluations
        )
        return [*super()._blocks(), *spread]


@dataclass(kw_only=True, repr=False, eq=False)
class RobustOptimum(Optimum):
    """One design for all scenarios. Its metrics are the weighted mean, or the worst scenario's."""

    kind = "robust"
    _subtitle = "One design for all scenarios"
    _plots = "RobustPlots"
    robust: str
    shown_scenario: str
    """The scenario that fares worst, whose hours and years are shown."""
    scenarios: pd.DataFrame
    """The design's metrics in each scenario."""
    cross: pd.DataFrame
    """This design, and each scenario's own best, in every scenario."""
    risk: pd.DataFrame
    """For each of those designs: mean, P50, P90 and worst of the goal, and the chance of breaking a limit."""

    def _answer(self) -> dict[str, Any]:
        tables = {"scenarios": self.scenarios.reset_index(), "risk": self.risk.reset_index(), "cross": self.cross}
        return super()._answer() | {"robust": self.robust, **tables}

    def _blocks(self) -> list[Any]:
        return [
            *super()._blocks(),
            *summaries.robust_blocks(self.robust, self.goal, self.shown_scenario, self.cross, self.risk),
        ]
