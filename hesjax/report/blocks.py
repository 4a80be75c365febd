"""An answer as headings, paragraphs and tables of text, which the terminal and the HTML page both show."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from hesjax.model.registry import is_metric
from hesjax.report.words import exact, number

MOST_ROWS = 60


@dataclass(frozen=True)
class Heading:
    """Begins a section of the page. The plots under the same title join it."""

    text: str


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
    footnote: str = ""
    bold: Collection[tuple[int, int]] = ()  # by row and column
    names_column: int | None = None  # holds the names that programs use, which paper and narrow screens leave out
    is_detail: bool = False  # the page folds it away
    is_searchable: bool = False  # the page sorts and filters it; all others show its first rows


@dataclass(frozen=True)
class Bullets:
    title: str
    lines: list[str]


Block = Heading | Paragraph | Bullets | TextTable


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
