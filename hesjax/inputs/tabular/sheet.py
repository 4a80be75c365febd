"""A table's rows as text, and its columns as numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.inputs.tabular.cells import WORKBOOK, Row, check_row_count, middle
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.kinds import MISSING_WORDS, column_kinds, kind_of

MISSING_NUMBERS = (-999.0, -9999.0)
_THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # ambiguous: the mark may also separate thousands
_DECIMALS = re.compile(r"\.(?![0-9]{3}$)", re.MULTILINE)
_SPELLINGS = (  # of a header, from the strictest
    str,
    lambda name: " ".join(name.lstrip("'").casefold().split()),
    lambda name: re.sub(r" \([^(]*\)$", "", name),
    bare_name,
)


@dataclass
class Sheet:
    """A table's data rows, as text."""

    place: str  # names the file in messages
    names: list[str]
    rows: list[Row]
    row_numbers: np.ndarray
    preamble: list[Row] = field(default_factory=list)  # the rows above the data, the header included
    delimiter: str = ","
    decimal: str | None = None
    computed: dict[int, np.ndarray] = field(default_factory=dict)  # the columns that a format has worked out
    _counts: dict[int, Counter[str]] = field(default_factory=dict, init=False)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: str) -> "Sheet":
        check_row_count(len(frame), place)
        rows: list[Row] = [tuple(map(str, row)) for row in frame.itertuples(index=False)]
        return cls(place, [str(name) for name in frame.columns], rows, np.arange(len(rows)) + 1, decimal=".")

    @classmethod
    def of_numbers(cls, columns: dict[str, np.ndarray], row_numbers: np.ndarray, place: str) -> "Sheet":
        return cls(
            place, list(columns), [()] * len(row_numbers), row_numbers, computed=dict(enumerate(columns.values()))
        )

    @cached_property
    def kinds(self) -> list[str]:
        kinds = column_kinds(self.rows, len(self.names))
        return ["number" if column in self.computed else kind for column, kind in enumerate(kinds)]

    def add_column(self, name: str, values: np.ndarray) -> int:
        """Returns its index."""
        self.kinds.append("number")
        self.names.append(name)
        self.computed[len(self.names) - 1] = values
        return len(self.names) - 1

    def taking(self, indices: np.ndarray) -> "Sheet":
        computed = {column: values[indices] for column, values in self.computed.items()}
        rows = [self.rows[index] for index in indices.tolist()]
        return replace(self, rows=rows, row_numbers=self.row_numbers[indices], computed=computed)

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def counts(self, column: int) -> Counter[str]:
        """How often each text occurs in a column, but for those that mean a missing value."""
        if column not in self._counts:
            counts = Counter(self.texts(column))
            self._counts[column] = Counter({text: n for text, n in counts.items() if text.lower() not in MISSING_WORDS})
        return self._counts[column]

    def is_sparse(self, column: int) -> bool:
        sample = self.rows[:: len(self.rows) // 1000 | 1]
        empty = sum(column >= len(row) or row[column].strip().lower() in MISSING_WORDS for row in sample)
        return empty > len(sample) / 2

    def is_idle(self, column: int) -> bool:
        """Whether a column is mostly empty or constant, like a status or a meter's setting."""
        first = {row[column] for row in self.rows[:1000] if column < len(row)}
        return column not in self.computed and (
            self.is_sparse(column) or (len(first) < 3 and len(self.counts(column)) <= 1)
        )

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
        if column in self.computed:
            return self.computed[column]
        cells = self.texts(column)
        values = self._plain_numbers(cells)
        values = self._any_numbers(cells, column) if values is None else values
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
