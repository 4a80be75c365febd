"""Tell whether a cell, or a column, holds times, numbers or text."""

import re
from collections.abc import Sequence

from hesjax.inputs.tabular.cells import Row, middle

MISSING_WORDS = {"", "-", "--", "?", "#n/a", "n/a", "n/e", "na", "nan", "none", "null"}
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,' \u00a0\u202f]*|[.,]\d+)(?:e[-+]?\d+)?|-?inf", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = re.compile(
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.]) ?\w{{1,9}}\1 ?\d{{1,4}}(?!\d)|\d\d?/\d\d?$|\d{{8}}[T: ]|\d\d? ?[ap]m$"
    rf"|\d\d?\w{{0,2}}\.? {_MONTH},? \d|{_MONTH}[ -]\d\d?\w{{0,2}}[, -]+\d|(?:\d.*)?\d:\d\d)",
    re.IGNORECASE,
)


def kind_of(cell: str) -> str:
    """Classify a cell as "missing", "time", "number" or "text"."""
    cell = cell.strip()
    if cell.lower() in MISSING_WORDS:
        return "missing"
    if _TIME.match(cell) and not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d+)?", cell):
        return "time"
    return "number" if _NUMBER.fullmatch(cell) else "text"


def kind_at(row: Row, column: int) -> str:
    return kind_of(row[column]) if column < len(row) else "missing"


def column_kinds(rows: Sequence[Row], width: int) -> list[str]:
    """The most common `kind_of` in each column."""
    sample = middle(rows)
    kinds = []
    for column in range(width):
        seen = [kind_at(row, column) for row in sample]
        if set(seen) <= {"missing"}:  # the data may all lie near one end
            seen = [kind_at(row, column) for row in rows[1 :: len(rows) // 500 + 1]]
            seen = seen if seen.count("number") > 2 else []
        seen = [kind for kind in seen if kind != "missing"]
        kinds.append(max(("number", "time", "text"), key=seen.count) if seen else "missing")
    return kinds


def share_of_kind(sample: Sequence[Row], column: int, kind: str) -> float:
    return sum(kind_at(row, column) == kind for row in sample) / len(sample)


def counts_up(texts: Sequence[str]) -> bool:
    """Whether the texts are consecutive whole numbers."""
    numbers = [int(text) for text in texts if text.strip().isdecimal()]
    return len(numbers) == len(texts) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
