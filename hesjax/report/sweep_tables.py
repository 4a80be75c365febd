"""The tables of a sweep, and of the system types of one study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hesjax.model.registry import is_size
from hesjax.report.blocks import Block, Bullets, TextTable
from hesjax.report.columns import Column, key_header, metric_column, short_name, table_of
from hesjax.report.labels import axis_label
from hesjax.report.sweep_axes import TYPE, level_texts
from hesjax.words import number

MOST_CELLS = 20_000  # that a page holds
RESULTS = ("capital_cost", "npc", "lcoe", "fuel_l", "renewable_fraction", "unmet_fraction")


def _columns(table: pd.DataFrame, paths: Sequence[str], goal: str, currency: str) -> Iterator[Column]:
    """These searched keys, and the main results."""
    for path in paths:
        yield key_header(path, currency), [number(value, 3) for value in table[path]]
    for name in dict.fromkeys([*RESULTS, goal, *["project_npv"] * ("project_npv" in table)]):
        if name != "fuel_l" or table[name].any():
            yield metric_column(name, table[name], currency)


def type_blocks(types: pd.DataFrame, paths: Sequence[str], goal: str, currency: str) -> list[Block]:
    columns = [("Type", types[TYPE].tolist()), ("Remark", types["remark"].tolist())][: 1 + any(types["remark"])]
    columns += _columns(types, [*filter(is_size, paths)], goal, currency)
    footnote = "A type that breaks a limit shows the design that comes nearest." * (not types["feasible"].all())
    table = table_of("The best design of each system type, best first", columns, ("Type", "Remark"), footnote=footnote)
    others = types[1:].query("feasible and warnings != ''")  # the best one's are the result's own
    warnings = [f"{name}: {text}" for name, text in zip(others[TYPE], others["warnings"], strict=True)]
    return [table, *[Bullets("Warnings on these types", warnings)] * bool(warnings)]


def cell_table(cells: pd.DataFrame, axes: Sequence[str], paths: Sequence[str], goal: str, currency: str) -> TextTable:
    """What each cell sets, builds and costs, and how far it can be trusted."""
    title = "Scenarios" + f" (first {MOST_CELLS:,} of {len(cells):,})" * (len(cells) > MOST_CELLS)
    cells = cells.head(MOST_CELLS)
    columns = [("Cell", [str(number) for number in cells.index])]
    columns += [(key_header(axis, currency), cells[axis].map(level_texts(cells[axis], 6)).tolist()) for axis in axes]
    columns += [("Type", cells[TYPE].tolist())] if TYPE in cells else []
    columns += _columns(cells, [path for path in paths if not path.startswith("dispatch.auto.")], goal, currency)
    rows = cells[
        [name for name in ("feasible", "error", "unsure", "warnings", "agreeing_runs", "runs") if name in cells]
    ]
    records = rows.to_dict("records")  # a folder of the first release has only some of these
    if paths:
        columns.append(
            (
                "Runs that agree",
                [
                    f"{row['agreeing_runs']} of {row.get('runs', 'all')}{', unsure' * row.get('unsure', 0)}"
                    for row in records
                ],
            )
        )
    columns.insert(1, ("Status", [", ".join(_marks(row)) or "ok" for row in records]))
    texts = [key_header(axis, currency) for axis in axes if cells[axis].dtype.kind not in "if"]
    return replace(
        table_of(title, columns, ("Type", "Status", *texts), "cells.csv has every figure."), is_searchable=True
    )


def _marks(cell: Mapping[Any, Any]) -> Iterator[str]:
    if not cell["feasible"]:
        yield "failed" if cell["error"] else "infeasible"
    if cell.get("unsure"):
        yield "unsure"
    if cell["feasible"] and cell.get("warnings"):
        yield "warning"


def effect_table(effects: pd.DataFrame, goal: str) -> TextTable:
    rows = [
        [axis_label(str(axis))[0], *("-" if pd.isna(share) else f"{share:.0%}" for share in row), str(axis)]
        for axis, row in effects.iterrows()
    ]
    footnote = (
        "The effect is the axis's share of the variation, alone or together with others. The next two say how often "
        "moving along this axis alone changes the winning type, or leads from a feasible cell to an infeasible one."
    )
    header = ["", f"effect on {short_name(goal)}", "changes the type", "decides feasibility", "key"]
    return TextTable("Axes, strongest first", header, rows, (0, 4), footnote, names_column=4)
