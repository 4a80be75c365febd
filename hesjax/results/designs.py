"""The results that describe one design."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report import summaries
from hesjax.report.tariff_tables import bill_blocks
from hesjax.results.base import Result, design_and_metrics
from hesjax.results.plots.designs import DesignPlots, OptimumPlots, RobustPlots


@dataclass(kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """What `simulate` returns: one design, computed in float64.

    Attributes:
        design: The sizes, the set points of `auto`, and any other key that the study gave a range, by dotted path.
        instructions: How to run the plant, in sentences. Empty under a strategy of your own.
        metrics: Every metric, by name.
        feasible: Whether the design meets the goal's limits.
        broken_limits: One dict for each limit that it breaks, with `metric`, `kind`, `limit` and `value`.
        baseline: What the site would do without the design: its `kind`, "grid" or "generator", its `generator_kw`,
            `npc`, `fuel_l` and `unmet_fraction`, whether it `serves_as_much`, and the design's `saving` and
            `payback_years` against it. None if the study has neither import nor a generator.
        costs: Present costs by component and kind. They sum to the NPC.
        cash_flow: Costs by year and kind, with their total, its present value, and the baseline's total.
        yearly: The metrics of each simulated year.
        hourly: Flows and store levels at every step, indexed by the step's start in the site's standard time. Its
            years count from 2001, as labels only. Store levels are those at the step's end.
        bill: On a tariff, the utility bill by part, indexed by `when`, `year` and `month`. "before" is with the grid
            alone, and "after" with this design. Credits are negative. Empty without a tariff.
    """

    kind = "simulate"
    _subtitle = "One design, simulated step by step"
    design: dict[str, float]
    instructions: list[str]
    metrics: dict[str, float]
    feasible: bool
    broken_limits: list[dict[str, Any]]
    baseline: dict[str, Any] | None
    costs: pd.DataFrame
    cash_flow: pd.DataFrame
    yearly: pd.DataFrame
    hourly: pd.DataFrame
    bill: pd.DataFrame

    @property
    def plot(self) -> DesignPlots:
        """The result's plots: see `DesignPlots`."""
        return DesignPlots(self)

    def _answer(self) -> dict[str, Any]:
        return {
            "feasible": self.feasible,
            "design": self.design,
            "instructions": self.instructions,
            "metrics": self.metrics,
            "broken_limits": self.broken_limits,
            "baseline": self.baseline,
            "costs": self.costs.to_dict("index"),
            "bill": self.bill.reset_index(),
        }

    def _blocks(self) -> list[Any]:
        blocks = summaries.design_blocks(
            self.design, self.metrics, self.costs, self.broken_limits, self.baseline, self.instructions
        )
        return [*blocks, *bill_blocks(self.bill)]

    def _headline(self) -> dict[str, str]:
        return summaries.headline(self.metrics, self.baseline)


@dataclass(kw_only=True, repr=False, eq=False)
class Optimum(Simulation):
    """What `optimize` returns: the best design of several runs.

    Attributes:
        goal: The metric that was minimized or maximized.
        algorithm: The algorithm's name.
        evaluations: The number of designs evaluated, over all runs.
        stopped_by: What ended the search: the "agreement" of its runs, the "limit" of `optimizer.max_runs`, a stated
            "budget", or an "interrupt", which leaves it unfinished.
        runs: Each run's best design, its metrics, and its `evaluations`.
        convergence: Each improvement in each run. Unlike all other figures, these are the search's float32 values.
    """

    kind = "optimize"
    _subtitle = "The best design that the search found"
    goal: str
    algorithm: str
    evaluations: int
    stopped_by: str = "budget"
    runs: pd.DataFrame
    convergence: pd.DataFrame

    @property
    def plot(self) -> OptimumPlots:
        """The result's plots: see `OptimumPlots`."""
        return OptimumPlots(self)

    def _answer(self) -> dict[str, Any]:
        runs = [
            {"feasible": row["feasible"], **design_and_metrics(row, list(self.design))}
            for row in self.runs.to_dict("records")
        ]
        search = {"goal": self.goal, "algorithm": self.algorithm, "evaluations": self.evaluations}
        return super()._answer() | search | {"stopped_by": self.stopped_by, "runs": runs}

    def _blocks(self) -> list[Any]:
        spread = summaries.spread_blocks(
            self.runs, self.goal, self.metrics[self.goal], self.algorithm, self.evaluations, self.stopped_by
        )
        return [*[summaries.UNFINISHED] * (self.stopped_by == "interrupt"), *super()._blocks(), *spread]


@dataclass(kw_only=True, repr=False, eq=False)
class RobustOptimum(Optimum):
    """What `optimize` returns with `robust`: one design for all scenarios.

    Its metrics are the scenarios' weighted mean, or those of the worst scenario. Reliability is always the worst.

    Attributes:
        robust: "mean" or "worst".
        shown_scenario: The scenario with the worst value of the goal. `hourly`, `yearly` and `bill` are its own.
        scenarios: The design's metrics in each scenario.
        cross: This design, and each scenario's own best design, in every scenario.
        risk: For each of those designs, the goal's mean, P50, P90 and worst value, and the chance of breaking a limit.
    """

    kind = "robust"
    _subtitle = "One design for all scenarios"
    robust: str
    shown_scenario: str
    scenarios: pd.DataFrame
    cross: pd.DataFrame
    risk: pd.DataFrame

    @property
    def plot(self) -> RobustPlots:
        """The result's plots: see `RobustPlots`."""
        return RobustPlots(self)

    def _answer(self) -> dict[str, Any]:
        tables = {"scenarios": self.scenarios.reset_index(), "risk": self.risk.reset_index(), "cross": self.cross}
        return super()._answer() | {"robust": self.robust, **tables}

    def _blocks(self) -> list[Any]:
        return [
            *super()._blocks(),
            *summaries.robust_blocks(self.robust, self.goal, self.shown_scenario, self.cross, self.risk),
        ]
