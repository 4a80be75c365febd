"""Find the header and the data among a file's rows, and read its columns as numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.inputs.tabular.cells import SPACES, WORKBOOK, Cells, check_row_count, middle

MISSING_WORDS = {"", "-", "--", "?", "#n/a", "n/a", "na", "nan", "none", "null"}
MISSING_NUMBERS = (-999.0, -9999.0)
_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,' \u00a0\u202f]*|[.,]\d+)(?:e[-+]?\d+)?|-?inf", re.IGNORECASE)
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = re.compile(
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.]) ?\w{{1,9}}\1 ?\d{{1,4}}(?!\d)|\d\d?/\d\d?$|\d{{8}}[T: ]|\d\d? ?[ap]m$"
    rf"|\d\d?\w{{0,2}}\.? {_MONTH},? \d|{_MONTH}[ -]\d\d?\w{{0,2}}[, -]+\d|(?:\d.*)?\d:\d\d)",
    re.IGNORECASE,
)
_UNITS_ROW = re.compile(r"[(\[].*[)\]]|[kM]?Wh?(/m.*)?|m/s|km/h|mph|(.|deg ?)?[CFK]|%|-|UTC|", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # ambiguous: the mark may also separate thousands


def kind_of(cell: str) -> str:
    """Classify a cell as "missing", "time", "number" or "text"."""
    cell = cell.strip()
    if cell.lower() in MISSING_WORDS:
        return "missing"
    if _TIME.match(cell) and not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d+)?", cell):
        return "time"
    return "number" if _NUMBER.fullmatch(cell) else "text"


@dataclass
class Sheet:
    """A table's data rows, as text."""

    place: str  # names the file in messages
    names: list[str]
    rows: list[list[str]]
    row_numbers: np.ndarray
    preamble: list[list[str]] = field(default_factory=list)  # the rows above the data, the header included
    delimiter: str = ","
    decimal: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: str) -> "Sheet":
        check_row_count(len(frame), place)
        rows = [[str(cell) for cell in row] for row in frame.itertuples(index=False)]
        return cls(place, [str(name) for name in frame.columns], rows, np.arange(len(rows)) + 1, decimal=".")

    @cached_property
    def kinds(self) -> list[str]:
        return _column_kinds(self.rows, len(self.names))

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def label(self, column: int) -> str:
        return f"column {self.names[column]!r}" if self.names[column] else f"column {column + 1}"

    def at(self, index: int, column: int | None = None) -> str:
        """The file, row and column of a cell, for messages."""
        return f"{self.place}, row {self.row_numbers[index]}" + ("" if column is None else f", {self.label(column)}")

    def find(self, wanted: str | int) -> int:
        """A column's index, given its header or else its position from 1."""
        text = str(wanted).strip()
        for simplify in (str, lambda name: " ".join(name.lstrip("'").casefold().split()), bare_name):
            matches = [index for index, name in enumerate(self.names) if name and simplify(name) == simplify(text)]
            if len(matches) > 1:
                positions = ", ".join(str(index + 1) for index in matches)
                raise InputError(f"{self.place} has several columns {text!r}. Set column to one of {positions}.")
            if matches:
                return matches[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        known = [name or str(index + 1) for index, name in enumerate(self.names)]
        raise InputError(f"{self.place} has no column {text!r}. {suggest(text, known)}")

    def numbers(self, column: int) -> np.ndarray:
        """The column's values, with NaN where one is missing."""
        codes, distinct = pd.factorize(np.array(self.texts(column), object))
        texts = [re.sub(r"(?<=\d)[' \u00a0\u202f](?=\d{3})", "", text).replace("\u2212", "-") for text in distinct]
        decimal = self.decimal or self._decimal_mark(texts, column)
        grouped = re.compile(r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+(?:[.,]\d*)?" % ("," if decimal == "." else r"\."))
        values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            if text.lower() in MISSING_WORDS:
                continue
            is_cell_number = self.delimiter == WORKBOOK and "," not in text
            if not is_cell_number and grouped.fullmatch(text):
                text = text.replace("," if decimal == "." else ".", "")
            has_other_mark = not is_cell_number and ("," if decimal == "." else ".") in text
            try:
                values[index] = np.inf if has_other_mark or "_" in text else float(text.replace(",", "."))
            except ValueError:
                values[index] = np.inf
            if np.isinf(values[index]):
                raise InputError(
                    f"{self.at(int(np.argmax(codes == index)), column)}: {distinct[index][:40]!r} is not a number "
                    f"with the decimal mark {decimal!r}. Correct the cell."
                )
        values[np.isin(values, MISSING_NUMBERS)] = np.nan
        return values[codes]

    def _decimal_mark(self, texts: list[str], column: int) -> str:
        """Infer a column's decimal mark. Refuse if numbers such as `1,234` leave it ambiguous."""
        if self.delimiter == WORKBOOK:  # only text cells can have another mark
            texts = [text for text in texts if "," in text]
        undecided = [text for text in texts if _THREE_DECIMALS.fullmatch(text)]
        if (shown := _mark_shown_by(texts)) or not undecided:
            return shown or "."
        others = [cell.strip() for row in middle(self.rows) for cell in row if kind_of(cell) == "number"]
        if self.delimiter != WORKBOOK and (shown := _mark_shown_by(others)):
            return shown
        mark = undecided[0][-4]
        as_decimals = np.median([abs(float(text.replace(",", "."))) for text in undecided])
        whole = [int(text) for text in texts if text.isdecimal()]
        may_group = bool(whole) and max(whole) < 1000 and np.median(whole) > 20 * as_decimals
        if may_group or mark != ("," if self.delimiter == ";" else "."):
            raise InputError(
                f"{self.place}, {self.label(column)}: in {undecided[0]!r} the {mark!r} may mark decimals or thousands. "
                'Set decimal to "," or ".".'
            )
        return mark


def _mark_shown_by(texts: list[str]) -> str | None:
    """The decimal mark that most of the unambiguous numbers use, or None if there are none."""
    votes = {".": 0, ",": 0}
    for text in texts:
        marks = re.findall(r"[.,]", text)
        if len(marks) > 1:
            votes[marks[-1] if marks[0] != marks[-1] else ".,".replace(marks[0], "")] += 1
        elif marks and not _THREE_DECIMALS.fullmatch(text):
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def bare_name(header: str) -> str:
    """A header in lower case, without its unit."""
    header = re.sub(r"\s+[(\[].*|\[.*|\((?![hni]\)).*", "", header.strip().casefold())
    return re.sub(r"[\s_-]+", "_", header).strip("_#'")


def _column_kinds(rows: list[list[str]], width: int) -> list[str]:
    """The most common `kind_of` in each column."""
    sample = middle(rows)
    kinds = []
    for column in range(width):
        seen = [kind_of(row[column]) for row in sample if column < len(row)]
        if set(seen) <= {"missing"}:  # the data may all lie near one end
            seen = [kind_of(row[column]) for row in rows[1 :: len(rows) // 500 + 1] if column < len(row)]
            seen = seen if seen.count("number") > 2 else []
        seen = [kind for kind in seen if kind != "missing"]
        kinds.append(max(("number", "time", "text"), key=seen.count) if seen else "missing")
    return kinds


def find_table(cells: Cells, place: str, decimal: str | None, notes: list[str]) -> Sheet:
    """Separate the data rows from the titles, header and footer around them."""
    filled = [index for index, row in enumerate(cells.rows) if any(cell.strip() for cell in row)]
    rows = [cells.rows[index] for index in filled]
    width = int(np.median([len(row) for row in middle(rows)]) + 0.5) if rows else 0
    kinds = _column_kinds(rows, width)
    time_columns = [column for column, kind in enumerate(kinds) if kind == "time"]
    number_columns = [column for column, kind in enumerate(kinds) if kind == "number"]

    def is_data(row: list[str]) -> bool:
        seen = [kind_of(cell) for cell in row[:width]] + ["text"] * (width - len(row))
        if time_columns:
            return all(seen[column] == "time" for column in time_columns)
        if len(number_columns) >= 12 and counts_up([row[column] for column in number_columns if column < len(row)][1:]):
            return False  # a header that numbers the hours or months
        first, *others = (seen[column] for column in number_columns)
        is_gap = first == "missing" and not others and row[number_columns[0]].strip().lower() == "nan"
        if first == "number" and number_columns[0] == 0 and len(row) >= width > 1:
            return True  # a full row that starts with a number is data, even if another cell is bad
        return (first == "number" or is_gap) and all(kind in ("number", "missing") for kind in others)

    starts = (start for start in range(len(rows)) if all(is_data(row) for row in rows[start : start + 3]))
    first = next(starts, None) if number_columns else None
    if first is None:
        raise InputError(f"{place} holds no column of numbers. Give a table with one row per time step.")
    if not time_columns:
        first -= _damaged_rows(rows[:first], width, is_data)
    last = next(index for index in reversed(range(len(rows))) if is_data(rows[index]))
    if last + 1 < len(rows):
        footer = " ".join(rows[last + 1]).strip()[:40]
        notes.append(f"{place}: the rows from {cells.numbers[filled[last + 1]]} on ({footer!r}) are taken as a footer.")
    row_numbers = np.array([cells.numbers[index] for index in filled[first : last + 1]])
    names = _header(rows[:first], kinds, cells.delimiter)
    sheet = Sheet(place, names, rows[first : last + 1], row_numbers, rows[:first], cells.delimiter, decimal)
    _check_widths(sheet)
    return sheet


def _damaged_rows(above: list[list[str]], width: int, is_data: Callable[[list[str]], bool]) -> int:
    """Count the rows just above the clean data that are data with a bad cell, and must not be taken as a header."""
    if not above:
        return 0
    seen = [kind_of(cell) for cell in above[-1]]
    if width == 1:
        clean = [back for back in (3, 2) if back <= len(above) and is_data(above[-back])]
        return clean[0] if clean else int(seen == ["missing"] or bool(re.fullmatch(r"#\S+[!?]", above[-1][0])))
    is_under_header = len(above) > 1 and [kind_of(cell) for cell in above[-2]] == ["text"] * width
    return int(is_under_header and seen.count("number") == width - 1 and not counts_up(above[-1][1:]))


def counts_up(texts: list[str]) -> bool:
    """Whether the texts are consecutive whole numbers."""
    numbers = [int(text) for text in texts if text.strip().isdecimal()]
    return len(numbers) == len(texts) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _header(above: list[list[str]], kinds: list[str], delimiter: str) -> list[str]:
    """The column names from the rows above the data, with a row of units merged in."""
    width = len(kinds)

    def padded(row: list[str]) -> list[str]:
        row = [" ".join(cell.translate(_WIDE_BRACKETS).split()) for cell in row]
        if delimiter == SPACES:  # align right, since a date and a time may share one header
            return ([""] * width + row)[-width:]
        return (row + [""] * width)[:width]

    if not above or (len(above[-1]) == 1 < width):
        return [""] * width
    names = padded(above[-1])
    upper = padded(above[-2]) if len(above) > 1 and len(above[-2]) >= width else []
    is_unit = [
        bool(_UNITS_ROW.fullmatch(names[column]) and (upper[column] or not names[column]))
        for column in range(width > 1, len(upper))
        if kinds[column] == "number"
    ]
    if is_unit and np.mean(is_unit) > 0.6:
        units = [unit.strip("()[]-") for unit in names]
        return [f"{name} ({unit})" if unit else name for name, unit in zip(upper, units, strict=True)]
    return names


def _check_widths(sheet: Sheet) -> None:
    """Refuse rows with extra cells: a number split at an unquoted decimal comma would silently lose its fraction."""
    width, header = len(sheet.names), sheet.preamble[-1] if sheet.preamble else []
    if sheet.delimiter == "," and 1 < len(header) < width and sheet.kinds[-1] == "number":
        raise InputError(
            f"{sheet.at(0)} has {width} cells under {len(header)} headers. "
            "If its commas are decimal marks, save the file with semicolons; else name every column."
        )
    most = max(width, len(header) if sheet.delimiter != SPACES else 0)
    for index, row in enumerate(sheet.rows):
        if len(row) > most and any(kind_of(cell) == "number" for cell in row[most:]):
            raise InputError(f"{sheet.at(index)} has {len(row)} cells where other rows have {width}. Correct the row.")
