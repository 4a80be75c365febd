"""The data rows of a table, held by column and read as text or as numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.inputs.tabular.cells import MISSING_WORDS, WORKBOOK, Row, column_kind, kind_of, middle, mostly

Column: TypeAlias = np.ndarray | pd.DatetimeIndex  # of text as objects, of numbers, or of times
ALL_ROWS = slice(None)
PLAUSIBLE_YEARS = range(1801, 2200)
MISSING_NUMBERS = (-999.0, -9999.0)
_THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # ambiguous: the mark may also separate thousands
_DECIMALS = re.compile(r"\.(?![0-9]{3}$)", re.MULTILINE)


def bare_name(header: str) -> str:
    """A header in lower case, without its unit."""
    header = re.sub(r"\s+[(\[].*|\[.*|\((?![hni]\)).*", "", header.strip().casefold())
    return re.sub(r"[\s_-]+", "_", header).strip("_#'")


_SPELLINGS = (  # in which a study may name a header, from the strictest
    str,
    lambda name: " ".join(name.lstrip("'").casefold().split()),
    lambda name: re.sub(r" \([^(]*\)$", "", name),
    bare_name,
)


def columns_of(rows: Sequence[Row], width: int) -> list[np.ndarray]:
    """Columns of text. Short rows are filled up with empty cells, and long ones are cut."""
    even_rows = [row if len(row) == width else (row + ("",) * width)[:width] for row in rows]
    return list(np.array(even_rows, object).reshape(len(rows), width).T)


def is_typed(column: pd.Series) -> bool:
    """Whether a column of a frame holds numbers or times that need no parsing."""
    if column.dtype.kind == "M":
        return bool(column.dt.year.isin(PLAUSIBLE_YEARS).all())
    return column.dtype in (np.float64, np.int64, np.int32)  # a float32 counts as it prints, so that 0.1 stays 0.1


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's data, by column. A file's columns are text, and those from Python or from a format may be typed."""

    place: str  # names the file in messages
    names: list[str]
    columns: Sequence[Column]
    row_numbers: np.ndarray
    delimiter: str = ","
    decimal: str | None = None
    preamble: Sequence[Row] = ()  # the rows above the data, the header included
    time_columns: tuple[int, ...] = ()  # those that count as time even if they hold numbers, such as the month
    _counts: dict[int, Counter[str]] = field(default_factory=dict, init=False)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: str, row_numbers: np.ndarray | None = None) -> "Sheet":
        def stored(column: pd.Series) -> Column:
            if not is_typed(column):
                return np.array(list(map(str, column)), object)
            return pd.DatetimeIndex(column) if column.dtype.kind == "M" else column.to_numpy()

        names, columns = list(map(str, frame.columns)), [stored(column) for _, column in frame.items()]
        row_numbers = np.arange(len(frame)) + 1 if row_numbers is None else row_numbers
        return cls(place, names, columns, row_numbers, decimal=".")

    @property
    def row_count(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def kinds(self) -> list[str]:
        """What each column holds: "time", "number", "text", or "missing" if it is empty."""

        def kind(index: int, column: Column) -> str:
            if index in self.time_columns or isinstance(column, pd.DatetimeIndex):
                return "time"
            if column.dtype == object:
                return column_kind(column)
            return "missing" if np.isnan(column).all() else "number"

        return [kind(index, column) for index, column in enumerate(self.columns)]

    def columns_of_kind(self, kind: str) -> list[int]:
        return [column for column, own in enumerate(self.kinds) if own == kind]

    def taking(self, rows: np.ndarray) -> "Sheet":
        return replace(self, columns=[column[rows] for column in self.columns], row_numbers=self.row_numbers[rows])

    def texts(self, column: int, rows: slice = ALL_ROWS) -> list[str]:
        cells = self.columns[column][rows]
        return list(map(str.strip, (cells if cells.dtype == object else cells.astype(str)).tolist()))

    def sample(self, column: int, count: int = 100) -> list[str]:
        """Consecutive cells from the middle of a column on."""
        return self.texts(column, slice(self.row_count // 2, self.row_count // 2 + count))

    def typical(self, column: int) -> str:
        """A representative cell of the column: the longest of a few in the middle."""
        return max(self.sample(column), key=len, default="")

    def counts(self, column: int) -> Counter[str]:
        """How often each text occurs in a column, except those that mean a missing value."""
        if column not in self._counts:
            counts = Counter(self.texts(column))
            self._counts[column] = Counter({text: n for text, n in counts.items() if text.lower() not in MISSING_WORDS})
        return self._counts[column]

    def is_sparse(self, column: int) -> bool:
        """Whether a column is mostly empty."""
        sample = self.texts(column, slice(None, None, self.row_count // 1000 | 1))
        return mostly(text.lower() in MISSING_WORDS for text in sample)

    def is_idle(self, column: int) -> bool:
        """Whether a column is mostly empty or constant, like a status or a meter's setting."""
        varies_early = len(set(self.texts(column, slice(1000)))) > 2  # which saves counting all of a long column
        return self.is_sparse(column) or (not varies_early and len(self.counts(column)) <= 1)

    def choice(self, column: int) -> str | int:
        """How a study can name the column: by its header, or by its position where that is not enough."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else column + 1

    def label(self, column: int) -> str:
        return f"column {self.names[column]!r}" if self.names[column] else f"column {column + 1}"

    def at(self, index: int, column: int | None = None) -> str:
        """The file, row and column of a cell, for messages."""
        return f"{self.place}, row {self.row_numbers[index]}" + ("" if column is None else f", {self.label(column)}")

    def find(self, wanted: str | int, key: str = "column") -> int:
        """A column's index, given its header or else its position from 1. `key` is the setting that names it."""
        text = str(wanted).strip()
        for simplify in _SPELLINGS:
            matches = [at for at, name in enumerate(self.names) if name and simplify(name) in (text, simplify(text))]
            exact = [at for at in matches if simplify(self.names[at]) == text] or matches
            if len(exact) > 1:
                positions = ", ".join(str(index + 1) for index in exact)
                raise InputError(f"{self.place} has several columns {text!r}. In {key}, give one of {positions}.")
            if exact:
                return exact[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        known = [name or str(index + 1) for index, name in enumerate(self.names)]
        raise InputError(f"{self.place} has no column {text!r}. {suggest(text, known)}")

    def find_all(self, wanted: str | int | Sequence[str | int], key: str) -> list[int]:
        found = [self.find(each, key) for each in ([wanted] if isinstance(wanted, str | int) else wanted)]
        if len(set(found)) < len(found):
            raise InputError(f"{self.place}: {key} names one column twice. Remove one.")
        return found

    def numbers(self, column: int) -> np.ndarray:
        """The column's values, with NaN where one is missing."""
        values = np.asarray(self.columns[column])
        if values.dtype.kind not in "if" or np.isinf(values).any():
            cells = self.texts(column)
            plain = self._plain_numbers(cells)
            values = self._any_numbers(cells, column) if plain is None else plain
        return np.where(np.isin(values, MISSING_NUMBERS), np.nan, values)

    def _plain_numbers(self, cells: list[str]) -> np.ndarray | None:
        """The quick way for the usual column, which has only digits and points that cannot mark thousands."""
        text = "\n".join(cells)
        if (
            self.decimal == ","
            or re.search(r"[^-0-9.\n]|[0-9]{30}", text)
            or ("." in text and not _DECIMALS.search(text))
        ):
            return None
        try:
            return np.fromiter((float(cell or "nan") for cell in cells), float, len(cells))
        except ValueError:
            return None

    def _any_numbers(self, cells: list[str], column: int) -> np.ndarray:
        """Read numbers with either decimal mark, with marks between thousands, and with words for a missing value."""
        codes, distinct = pd.factorize(np.array(cells, object))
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
        return values[codes]

    def _decimal_mark(self, texts: list[str], column: int) -> str:
        """Infer a column's decimal mark. Refuse if numbers such as `1,234` leave it ambiguous."""
        if self.delimiter == WORKBOOK:  # only text cells can have another mark
            texts = [text for text in texts if "," in text]
        undecided = [text for text in texts if _THREE_DECIMALS.fullmatch(text)]
        if (shown := _mark_shown_by(texts)) or not undecided:
            return shown or "."
        written = (cells[middle(self.row_count)] for cells in self.columns if cells.dtype == object)
        others = [cell.strip() for cells in written for cell in cells if kind_of(cell) == "number"]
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
