"""Tables as CSV and Markdown, in which a user's text stays text; and text without local paths."""

import re
from collections.abc import Sequence

import pandas as pd

from hesjax.report.blocks import TextTable

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def to_cell(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking text for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(FORMULA_STARTS) else text


def from_cell(text: str) -> str:
    return text.removeprefix("'")


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=to_cell)
    for name in (name for name, kind in safe.dtypes.items() if kind.kind == "O"):
        safe[name] = [to_cell(cell) if isinstance(cell, str) else cell for cell in safe[name]]
    return safe.to_csv(index=False, lineterminator="\n")


def markdown_text(tables: Sequence[TextTable]) -> str:
    def escaped(text: str, is_bold: bool = False) -> str:
        text = re.sub(r"([\\`*|<>\[\]&#]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))
        return f"**{text}**" if is_bold else text

    parts = []
    for table in tables:
        rule = ["---" if at in table.left_columns else "--:" for at in range(len(table.header))]
        rows = [
            [escaped(text, (row, at) in table.bold) for at, text in enumerate(texts)]
            for row, texts in enumerate(table.rows)
        ]
        lines = [f"| {' | '.join(cells)} |" for cells in (map(escaped, table.header), rule, *rows)]
        parts += [escaped(table.title), "\n".join(lines), escaped(table.footnote)]
    return "\n\n".join(filter(None, parts)) + "\n"
