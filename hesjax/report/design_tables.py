"""The paragraphs and tables that say what one design builds, and how it runs."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hesjax.model.registry import REVENUE_METRICS, is_size, metric_named
from hesjax.report.blocks import Block, Bullets, Paragraph, TextTable
from hesjax.report.labels import metric_text, path_words, unit_of_key
from hesjax.report.money_tables import COSTS, metrics_table
from hesjax.words import MONEY, exact, listed, number, with_unit

ALWAYS_SHOWN = ("load_kwh", "renewable_fraction")
RELIABILITY = ("unmet_fraction", "unmet_hours_fraction", "longest_outage_hours")


def limit_sentence(limit: Mapping[str, Any]) -> str:
    side = "at most" if limit["kind"] == "at_most" else "at least"
    where = "".join(f" in {key} {limit[key]}" for key in ("year", "scenario") if key in limit)
    digits = next(
        (count for count in range(3, 17) if number(limit["value"], count) != number(limit["limit"], count)), 17
    )
    return f"{limit['metric']} is {number(limit['value'], digits)}{where}, but must be {side} {limit['limit']:g}."


def limit_alarms(broken: list[dict[str, Any]]) -> list[Block]:
    return [Paragraph(f"Broken limit: {limit_sentence(limit)}", is_alarm=True) for limit in broken]


def equipment_blocks(
    equipment: pd.DataFrame, design: Mapping[str, float], capital_cost: float, currency: str
) -> list[Block]:
    if equipment.empty:
        return []
    items = list(zip(equipment["name"], equipment["description"], equipment["capital_cost"], strict=True))
    if abs(rest := capital_cost - equipment["capital_cost"].sum()) > 1e-9 * abs(capital_cost):
        items.append(("Other", "fixed costs, less any grants", rest))
    rows = [
        [name, size, with_unit(cost, MONEY, currency)] for name, size, cost in [*items, ("Total", "", capital_cost)]
    ]
    others = [path for path in design if path.rpartition(".")[0] in equipment.index and not is_size(path)]
    chosen = listed(f"{path_words(path)} {with_unit(design[path], unit_of_key(path), currency, 3)}" for path in others)
    bold = {(len(items), 0), (len(items), 2)}
    return [TextTable("Equipment", ["", "size", "capital"], rows, (0, 1), chosen and f"Also chosen: {chosen}.", bold)]


def exact_design(design: Mapping[str, float], is_detail: bool) -> list[Block]:
    rows = [[path, exact(value)] for path, value in design.items()]
    return [TextTable("Design, with every digit", ["key", "value"], rows, is_detail=is_detail)] if design else []


def operation_blocks(metrics: Mapping[str, float], instructions: list[str], currency: str) -> list[Block]:
    shown = [
        name
        for name, value in metrics.items()
        if (abs(value) > 1e-9 or name in (*ALWAYS_SHOWN, *RELIABILITY))
        and name not in (*COSTS, *REVENUE_METRICS)
        and "." not in name
    ]
    reliability = [name for name in shown if metric_named(name).over_years == "worst"]
    return [
        *[Bullets("How to run the plant", instructions)] * bool(instructions),
        metrics_table("Reliability and stores", reliability, metrics, currency),
        metrics_table("Operation, per year", [name for name in shown if name not in reliability], metrics, currency),
        *_unit_tables(metrics, currency),
    ]


def _unit_tables(metrics: Mapping[str, float], currency: str) -> list[TextTable]:
    """One table for each kind that comes several at a time, with a column for each unit."""
    names_of: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for path, _, name in (name.rpartition(".") for name in metrics if "." in name):
        names_of[path] += (name,)
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for path, names in names_of.items():
        if any(metrics[f"{path}.{name}"] for name in names):  # else it is not enabled
            alike[names].append(path)
    tables = []
    for names, paths in alike.items():
        rows = [
            [metric_named(name).label, *(metric_text(name, metrics[f"{path}.{name}"], currency) for path in paths)]
            for name in names
            if name == "npc" or any(metrics[f"{path}.{name}"] for path in paths)
        ]
        tables.append(TextTable("Cost and yearly operation, unit by unit", ["", *paths], rows))
    return tables
