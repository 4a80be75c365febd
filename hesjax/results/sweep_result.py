"""The result of a sweep."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report.blocks import Block, Heading, Paragraph
from hesjax.report.design_tables import limit_sentence
from hesjax.report.sweep_axes import effects, varied_axes
from hesjax.report.sweep_tables import cell_table, effect_table
from hesjax.results.plots.sweep import SweepPlots
from hesjax.results.result import Result, design_and_metrics
from hesjax.words import first_few

MOST_ALARMS = 3
# A folder of the first release has only one of these.
LATER_COLUMNS = ("type", "runs", "evaluations", "agreeing_runs", "unsure", "warnings")


@dataclass(kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """What `sweep` returns: the best design for each scenario.

    Attributes:
        goal: The metric that was minimized or maximized.
        cells: One row per scenario: what it sets, its design, system `type` and metrics, its `runs` and
            `evaluations`, how many of its runs agree, whether it is therefore `unsure`, its `warnings`, and its
            `error` if it failed.
        axes: The columns of `cells` that tell the scenarios apart.
        variables: The columns of `cells` that were searched.
        scenarios: What each scenario sets, by dotted path.
        broken_limits: For each scenario, the limits that its design breaks.
    """

    kind = "sweep"
    _subtitle = "The best design for each scenario"
    goal: str
    cells: pd.DataFrame
    axes: list[str]
    variables: list[str]
    scenarios: list[dict[str, Any]]
    broken_limits: list[list[dict[str, Any]]]

    @property
    def plot(self) -> SweepPlots:
        """The result's plots: see `SweepPlots`."""
        return SweepPlots(self)

    def _answer(self) -> dict[str, Any]:
        cells = []
        for row, scenario, broken in zip(
            self.cells.to_dict("records"), self.scenarios, self.broken_limits, strict=True
        ):
            cell = {"scenario": scenario, "name": row.get("case"), "feasible": row["feasible"]}
            found = {"design": {}, "metrics": {}} if row["error"] else design_and_metrics(row, self.variables)
            trust = {name: row[name] for name in LATER_COLUMNS if name in row}
            cells.append(cell | found | trust | {"broken_limits": broken, "error": row["error"] or None})
        return {"goal": self.goal, "cells": cells}

    def _blocks(self) -> list[Block]:
        cells = self.cells
        failures = cells[cells["error"] != ""].groupby("error", sort=False).groups
        alarms = [
            f"Cell{'s' * (len(its) > 1)} {first_few(list(its))} failed: {error}" for error, its in failures.items()
        ]
        alarms += [
            f"Cell {number} has no feasible design: {limit_sentence(limit)}"
            for number, limits in enumerate(self.broken_limits)
            for limit in limits
        ]
        if len(alarms) > MOST_ALARMS:
            alarms[MOST_ALARMS:] = [f"And {len(alarms) - MOST_ALARMS:,} more; --json and the run folder list all."]
        failed, feasible = int((cells["error"] != "").sum()), int(cells["feasible"].sum())
        infeasible = len(cells) - feasible - failed
        axes = varied_axes(cells, self.axes)
        return [
            Paragraph(
                f"{len(cells):,} scenarios: {feasible:,} feasible, {infeasible:,} infeasible, {failed:,} failed."
            ),
            *self._effort(),
            *(Paragraph(alarm, is_alarm=True) for alarm in alarms),
            Heading("What wins where"),
            *([effect_table(effects(cells, axes, self.goal), self.goal)] if len(axes) > 1 else []),
            Heading("Results"),
            Heading("Every cell"),
            cell_table(cells, self.axes, self.variables, self.goal, self.currency),
        ]

    def _effort(self) -> list[Block]:
        if "evaluations" not in self.cells or (searched := self.cells[self.cells["evaluations"] > 0]).empty:
            return []
        runs, evaluations = searched["runs"].sum(), searched["evaluations"].sum()
        return [Paragraph(f"{len(searched):,} searches took {runs:,} runs and {evaluations:,} evaluations.")]
