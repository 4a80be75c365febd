"""The results that describe one design."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report import design_tables, money_tables
from hesjax.report.blocks import Heading, Paragraph
from hesjax.report.tariff_tables import bill_blocks
from hesjax.results.plots.designs import DesignPlots
from hesjax.results.result import Result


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
