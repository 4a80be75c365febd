"""The result of a sweep."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.report.blocks import Block, Paragraph, frame_table
from hesjax.report.summaries import limit_sentence
from hesjax.results.base import Result, design_and_metrics
from hesjax.results.plots.searches import SweepPlots

MOST_ALARMS = 20


@dataclass(kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """What `sweep` returns: the best design for each scenario.

    Attributes:
        goal: The metric that was minimized or maximized.
        cells: One row per scenario: what it sets, its design and metrics, and its `error` if it failed.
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
            cells.append(cell | found | {"broken_limits": broken, "error": row["error"] or None})
        return {"goal": self.goal, "cells": cells}

    def _blocks(self) -> list[Block]:
        cells = self.cells
        alarms = [f"Cell {number} failed: {error}" for number, error in cells["error"].items() if error]
        alarms += [
            f"Cell {number} has no feasible design: {limit_sentence(limit)}"
            for number, limits in enumerate(self.broken_limits)
            for limit in limits
        ]
        if len(alarms) > MOST_ALARMS:
            alarms[MOST_ALARMS:] = [f"And {len(alarms) - MOST_ALARMS:,} more; --json and the run folder list all."]
        failed, feasible = int((cells["error"] != "").sum()), int(cells["feasible"].sum())
        infeasible = len(cells) - feasible - failed
        metrics = list(dict.fromkeys([self.goal, "lcoe", "unmet_fraction", "renewable_fraction"]))
        blocks: list[Block] = [
            Paragraph(f"{len(cells):,} scenarios: {feasible:,} feasible, {infeasible:,} not, {failed:,} failed."),
            *(Paragraph(alarm, is_alarm=True) for alarm in alarms),
            frame_table("Scenarios", cells[[*self.axes, "feasible", *metrics]].reset_index()),
        ]
        return blocks + ([frame_table("Designs", cells[self.variables].reset_index())] if self.variables else [])
