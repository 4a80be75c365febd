"""The table of what `inspect` found in a data file."""

from collections.abc import Mapping
from typing import Any

from hesjax.report.blocks import TextTable
from hesjax.words import number


def fact_table(facts: Mapping[str, Any]) -> TextTable:
    rows = []
    for name, value in facts.items():
        if isinstance(value, Mapping):
            rows += [[f"{key} column", text] for key, text in value.items()]
        elif name != "notes" and value is not None:
            text = ", ".join(value) if isinstance(value, list) else number(value, 6)
            rows.append([name, text if len(text) <= 90 else f"{text[:87]}..."])
    return TextTable("Read as", ["", "totals are per year"], rows, left_columns=(0, 1))
