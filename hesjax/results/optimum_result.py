"""The results of a search for one design."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report.blocks import Block, Heading, Paragraph
from hesjax.report.robust_tables import robust_blocks
from hesjax.report.sweep_tables import type_blocks
from hesjax.results.design_result import Simulation
from hesjax.results.plots.designs import OptimumPlots, RobustPlots
from hesjax.results.result import design_and_metrics
from hesjax.results.sensitivity_result import Sensitivity
from hesjax.words import number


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
        spread = spread_blocks(
            self.runs, self.goal, self.metrics[self.goal], self.algorithm, self.evaluations, self.stopped_by
        )
        unfinished = [UNFINISHED] * (self.stopped_by == "interrupt")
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


AGREEMENT = 1e-3
ENDINGS = {"agreement": ", until the runs agreed", "limit": ", up to the limit", "interrupt": ", until it was stopped"}
UNFINISHED = Paragraph("Unfinished: the search was stopped, and this is the best design so far.", is_alarm=True)


def spread_blocks(
    runs: pd.DataFrame, goal: str, best: float, algorithm: str, evaluations: int, stopped_by: str
) -> list[Block]:
    if evaluations == 0:
        return []
    found = runs.loc[runs["feasible"], goal]
    search = f"{len(runs):,} run(s) of {algorithm}, {evaluations:,} evaluations"
    search += ENDINGS.get(stopped_by, "")
    if found.empty:
        return [Paragraph(f"{search}: no design met the limits. The least-violating one is shown.", is_alarm=True)]
    distance = (found - best).abs()
    spread = ", ".join(
        f"{label} {number(value, 6)}"
        for label, value in (("best", best), ("median", found.median()), ("worst", found[distance.fillna(0).idxmax()]))
    )
    agreeing = int((distance <= AGREEMENT * abs(best)).sum())
    return [Paragraph(f"{search}: {len(found):,} feasible, {agreeing:,} within 0.1% of the best. {goal}: {spread}.")]
