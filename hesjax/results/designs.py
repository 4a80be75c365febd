"""The results that describe one design."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report import design_tables, money_tables, search_tables
from hesjax.report.blocks import Heading, Paragraph
from hesjax.report.robust_tables import robust_blocks
from hesjax.report.sweep_tables import type_blocks
from hesjax.report.tariff_tables import bill_blocks
from hesjax.results.base import Result, design_and_metrics
from hesjax.results.plots.designs import DesignPlots, OptimumPlots, RobustPlots
from hesjax.results.sensitivity import Sensitivity


@dataclass(kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """What `simulate` returns: one design, computed in float64.

    Attributes:
        design: The sizes, the set points of `auto`, and any other key that the study gave a range, by dotted path.
        units: For each size that comes in whole panels, turbines or modules, their count, by dotted path.
        equipment: The bill of equipment: each component's size in words, its capital cost, and how it is wired.
        instructions: How to run the plant, in sentences. Empty under a strategy of your own.
        metrics: Every metric, by name.
        feasible: Whether the design meets the goal's limits.
        broken_limits: One dict for each limit that it breaks, with `metric`, `kind`, `limit` and `value`.
        baseline: What the site would do without the design: its `kind`, "grid" or "generator", its `generator_kw`,
            `npc`, `fuel_l` and `unmet_fraction`, whether it `serves_as_much`, and against it the design's `saving`,
            `irr`, `roi`, `payback_years` and `discounted_payback_years`. None if the study has neither import nor a
            generator.
        project: The whole project's return from its customers: their `tariff_per_kwh`, the
            `break_even_tariff_per_kwh`, and the `npv`, `irr`, `roi`, `payback_years` and `discounted_payback_years`.
            None without `economics.tariff_per_kwh`.
        costs: Present costs by component and kind. They sum to the NPC.
        cash_flow: Costs by year and kind, with their total, its present value, the baseline's total, and any
            `revenue`.
        yearly: The metrics of each simulated year.
        hourly: Flows and store levels at every step, indexed by the step's start in the site's standard time. Its
            years count from 2001, as labels only. Store levels are those at the step's end.
        bill: On a tariff, the utility bill by part, indexed by `when`, `year` and `month`. "before" is with the grid
            alone, and "after" with this design. Credits are negative. Empty without a tariff.
    """

    kind = "simulate"
    _subtitle = "One design, simulated step by step"
    design: dict[str, float]
    units: dict[str, int]
    equipment: pd.DataFrame
    instructions: list[str]
    metrics: dict[str, float]
    feasible: bool
    broken_limits: list[dict[str, Any]]
    baseline: dict[str, Any] | None
    project: dict[str, Any] | None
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
            "units": self.units,
            "instructions": self.instructions,
            "metrics": self.metrics,
            "broken_limits": self.broken_limits,
            "baseline": self.baseline,
            "project": self.project,
            "costs": self.costs.to_dict("index"),
            "bill": self.bill.reset_index(),
        }

    def _blocks(self) -> list[Any]:
        metrics, currency = self.metrics, self.currency
        return [
            *design_tables.limit_alarms(self.broken_limits),
            Heading("The design"),
            *design_tables.equipment_blocks(self.equipment, self.design, metrics["capital_cost"], currency),
            *design_tables.exact_design(self.design, is_detail=not self.equipment.empty),
            Heading("Money"),
            *money_tables.money_blocks(metrics, self.costs, self.baseline, self.project, currency),
            *bill_blocks(self.bill, currency),
            *self._choice_blocks(),
            Heading("Operation"),
            *[Paragraph(f"The plots show year {len(self.yearly)}, the last that is simulated.")]
            * (len(self.yearly) > 1),
            *design_tables.operation_blocks(metrics, self.instructions, currency),
        ]

    def _choice_blocks(self) -> list[Any]:
        """What else could have been built, and what could turn out otherwise."""
        return []

    def _headline(self) -> dict[str, str]:
        return money_tables.headline(self.metrics, self.baseline, self.project, self.currency)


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
        types: With `types`, one row for each system type, best first: its `components`, design and metrics, and a
            `remark` where it is infeasible, unsure, or no better than a simpler type. Else empty.
        sensitivity: With `[uncertainty]`, the `Sensitivity` of the goal. Else None.
    """

    kind = "optimize"
    _subtitle = "The best design that the search found"
    goal: str
    algorithm: str
    evaluations: int
    stopped_by: str = "budget"
    runs: pd.DataFrame
    convergence: pd.DataFrame
    types: pd.DataFrame
    sensitivity: Sensitivity | None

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
        answer = super()._answer() | search | {"stopped_by": self.stopped_by, "runs": runs}
        if len(self.types):
            answer["types"] = [
                {"components": row["components"].split(), "feasible": row["feasible"]}
                | design_and_metrics(row, list(self.design))
                | {name: row[name] for name in ("unsure", "remark", "warnings")}
                for row in self.types.to_dict("records")
            ]
        return answer | ({"sensitivity": self.sensitivity._answer()} if self.sensitivity else {})

    def _headline(self) -> dict[str, str]:
        return super()._headline() | (self.sensitivity._chances() if self.sensitivity else {})

    def _choice_blocks(self) -> list[Any]:
        types = type_blocks(self.types, list(self.design), self.goal, self.currency) if len(self.types) else []
        return [Heading("System types"), *types, *(self.sensitivity._risk_blocks() if self.sensitivity else [])]

    def _blocks(self) -> list[Any]:
        spread = search_tables.spread_blocks(
            self.runs, self.goal, self.metrics[self.goal], self.algorithm, self.evaluations, self.stopped_by
        )
        unfinished = [search_tables.UNFINISHED] * (self.stopped_by == "interrupt")
        return [*unfinished, *super()._blocks(), Heading("Search"), *spread]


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

    def _choice_blocks(self) -> list[Any]:
        across = robust_blocks(self.robust, self.goal, self.shown_scenario, self.cross, self.risk, self.currency)
        return [Heading("Scenarios"), *across, *super()._choice_blocks()]
