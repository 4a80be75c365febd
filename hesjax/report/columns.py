"""The columns of a table with a row for each design. A header has the words and the unit, and its cells the numbers."""

from collections.abc import Sequence

import pandas as pd

from hesjax.model.registry import is_size, metric_named
from hesjax.report.blocks import TextTable
from hesjax.report.labels import axis_label
from hesjax.words import MONEY, number, percent

SHORT_NAMES = {"npc": "NPC", "lcoe": "LCOE", "capital_cost": "Capital", "fuel_l": "Fuel"}
SHORT_NAMES |= {"renewable_fraction": "Renewable", "unmet_fraction": "Unmet", "project_npv": "Project NPV"}
Column = tuple[str, list[str]]


def short_name(metric: str) -> str:
    return SHORT_NAMES.get(metric) or metric_named(metric).label


def key_header(path: str, currency: str) -> str:
    words, unit = axis_label(path, currency)
    words = words.removesuffix(" size").removesuffix(" capacity") if is_size(path) else words
    return f"{words}, {unit}" if unit else words


def metric_column(metric: str, values: pd.Series, currency: str, digits: int = 3) -> Column:
    label, unit = short_name(metric), metric_named(metric).unit
    if unit == "fraction":
        return label, [percent(value, digits) for value in values]
    unit = unit.replace(MONEY, currency).strip() + " a year" * (metric == "fuel_l")
    if values.abs().median() >= 1e7:  # as in many currencies
        unit, values, digits = f"million {unit}".strip(), values / 1e6, digits + 1
    return label + f", {unit}" * bool(unit), [number(value, digits) for value in values]


def table_of(title: str, columns: Sequence[Column], text_columns: Sequence[str], footnote: str = "") -> TextTable:
    header, texts = zip(*columns, strict=True)
    left = tuple(index for index, name in enumerate(header) if name in text_columns)
    return TextTable(title, list(header), [list(row) for row in zip(*texts, strict=True)], left, footnote)
