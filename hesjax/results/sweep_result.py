"""The result of a sweep, and its summary."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hesjax.model.dispatch.choice import is_operators_set_point
from hesjax.report.blocks import Block, Heading, Paragraph, TextTable
from hesjax.report.labels import axis_label
from hesjax.report.plots.sweep_plots import SweepPlots
from hesjax.report.sweep_axes import effects, is_numeric, level_texts, varied_axes
from hesjax.results.result import Result
from hesjax.results.summary_parts import (
    design_and_metrics,
    design_columns,
    key_header,
    limit_sentence,
    short_name,
    table_of,
)
from hesjax.words import exact, first_few

MOST_ALARMS = 3
MOST_CELLS = 20_000  # that a page holds
ON_THE_SEARCH = ("type", "runs", "evaluations", "agreeing_runs", "unsure", "warnings")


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
        cells, rows = [], self.cells.to_dict("records")
        for row, scenario, broken in zip(rows, self.scenarios, self.broken_limits, strict=True):
            cell = {"scenario": scenario, "name": row.get("case"), "feasible": row["feasible"]}
            found = {"design": {}, "metrics": {}} if row["error"] else design_and_metrics(row, self.variables)
            search = {name: row[name] for name in ON_THE_SEARCH}
            cells.append(cell | found | search | {"broken_limits": broken, "error": row["error"] or None})
        return {"goal": self.goal, "cells": cells}

    def _blocks(self) -> list[Block]:
        axes = varied_axes(self.cells, self.axes)
        return [
            *map(Paragraph, self._counts()),
            *(Paragraph(alarm, is_alarm=True) for alarm in self._alarms()),
            Heading("What wins where"),
            *([self._effect_table(axes)] if len(axes) > 1 else []),
            Heading("Results"),
            Heading("Every cell"),
            self._cell_table(),
        ]

    def _counts(self) -> Iterator[str]:
        cells, searched = self.cells, self.cells[self.cells["evaluations"] > 0]
        failed, feasible = (cells["error"] != "").sum(), cells["feasible"].sum()
        infeasible = len(cells) - feasible - failed
        yield f"{len(cells):,} scenarios: {feasible:,} feasible, {infeasible:,} infeasible, {failed:,} failed."
        if len(searched):
            runs, evaluations = searched["runs"].sum(), searched["evaluations"].sum()
            yield f"{len(searched):,} searches took {runs:,} runs and {evaluations:,} evaluations."

    def _alarms(self) -> list[str]:
        failures = self.cells[self.cells["error"] != ""].groupby("error", sort=False).groups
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
        return alarms

    def _effect_table(self, axes: list[str]) -> TextTable:
        rows = [
            [axis_label(str(axis))[0], *("-" if pd.isna(share) else f"{share:.0%}" for share in row), str(axis)]
            for axis, row in effects(self.cells, axes, self.goal).iterrows()
        ]
        footnote = (
            "The effect is the axis's share of the variation, alone or together with others. The next two say how "
            "often moving along this axis alone changes the winning type, or leads from a feasible cell to an "
            "infeasible one."
        )
        header = ["", f"effect on {short_name(self.goal)}", "changes the type", "decides feasibility", "key"]
        return TextTable("Axes, strongest first", header, rows, (0, 4), footnote, names_column=4)

    def _cell_table(self) -> TextTable:
        """What each cell sets, builds and costs, and how far its search can be trusted."""
        cells, headers = self.cells.head(MOST_CELLS), {axis: key_header(axis, self.currency) for axis in self.axes}
        rows = cells[["feasible", "error", *ON_THE_SEARCH]].to_dict("records")
        columns = [("Cell", [*map(str, cells.index)]), ("Status", [", ".join(_marks(row)) or "ok" for row in rows])]
        columns += [(headers[axis], cells[axis].map(level_texts(cells[axis], 6)).tolist()) for axis in self.axes]
        columns += [("Type", cells["type"].tolist())] if any(cells["type"]) else []
        shown = [path for path in self.variables if not is_operators_set_point(path)]
        columns += design_columns(cells, shown, self.goal, self.currency)
        columns += [("Runs that agree", [*map(_agreement, rows)])] if self.variables else []
        title = "Scenarios" + f" (first {MOST_CELLS:,} of {len(self.cells):,})" * (len(self.cells) > MOST_CELLS)
        texts = ["Type", "Status", *(headers[axis] for axis in self.axes if not is_numeric(cells[axis]))]
        return replace(table_of(title, columns, texts, "cells.csv has every figure."), is_searchable=True)


def _marks(cell: Mapping[Any, Any]) -> Iterator[str]:
    if not cell["feasible"]:
        yield "failed" if cell["error"] else "infeasible"
    if cell["unsure"] is True:
        yield "unsure"
    if cell["feasible"] and cell["warnings"]:
        yield "warning"


def _agreement(cell: Mapping[Any, Any]) -> str:
    return f"{cell['agreeing_runs']} of {exact(cell['runs'])}" + ", unsure" * (cell["unsure"] is True)
