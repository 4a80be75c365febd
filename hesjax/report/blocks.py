"""An answer as headings, paragraphs and tables of text, which the terminal and the HTML page both show."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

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


OVERALL = "All studies"
STAND_IN = "Stand-in data: "


FOLDERS = re.compile(
    r"""(?<![^\s"'(=]) (?:[A-Za-z]:)? [\\/]+  # an absolute path begins a word
    (?: (?!\s) (?: (?!\.\w+,?\s) [^\\/\n":] )+ [\\/]+ )+  # a folder may hold spaces, but not after a file's ending
    (?= [^\\/\n":]* \.[A-Za-z] | [^\\/\n":]+ " | [^\\/\s]+ (?::|$) )  # and then comes a file's name""",
    re.VERBOSE,
)


def without_folders(text: str) -> str:
    """A page is handed on, so it names files but not where they lie."""
    return FOLDERS.sub("", text) if "/" in text or "\\" in text else text
