"""An answer as paragraphs and tables of text, which the terminal and the HTML page both show."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hesjax.model.registry import is_metric, metric_named

MOST_ROWS = 60


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_alarm: bool = False


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    left_columns: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Bullets:
    title: str
    lines: list[str]


Block = Paragraph | Bullets | TextTable


def number(value: Any, digits: int = 4) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0:,.{digits}g}"


def listed(parts: Iterable[str], last_word: str = "and") -> str:
    *others, last = [part for part in parts if part] or [""]
    return f"{', '.join(others)} {last_word} {last}" if others else last


def exact(value: float) -> str:
    """A number with every digit, so that the printed design is the one that was evaluated."""
    return "-" if math.isnan(value) else np.format_float_positional(value, trim="-")


def metric_text(name: str, value: float) -> str:
    unit = metric_named(name).unit
    if not math.isfinite(value):
        return "-"
    return f"{number(100 * value)}%" if unit == "fraction" else f"{number(value, 5)} {unit}".strip()


def frame_table(title: str, frame: pd.DataFrame, most_rows: int = MOST_ROWS, digits: int = 6) -> TextTable:
    """Columns named by a key's path are design values, and are shown in full."""
    if len(frame) > most_rows:
        title, frame = f"{title} (first {most_rows} of {len(frame):,})", frame.head(most_rows)
    is_text = [kind.kind == "O" for kind in frame.dtypes]
    keys = {name for name in frame.columns if "." in name and not is_metric(name)}
    columns = [
        [exact(value) if name in keys and isinstance(value, float) else number(value, digits) for value in frame[name]]
        for name in frame.columns
    ]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return TextTable(title, list(frame.columns), rows, tuple(index for index, text in enumerate(is_text) if text))
