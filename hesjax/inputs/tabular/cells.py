"""Split text and workbooks into rows of cells, each with its row number."""

import csv
import datetime as dt
import io
import re
import zipfile
from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from python_calamine import CalamineError, CalamineWorkbook

from hesjax.errors import InputError, suggest
from hesjax.inputs.files import MAX_BYTES, MAX_ROWS

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
WORKBOOK, SPACES, UNDIVIDED = "workbook", "spaces", "none"
_SPACED_VALUES = re.compile(
    r"(?:\s*(?:[-+]?[\d.]+(?:,\d+)?(?:e[-+]?\d+)?|[\d/.:T-]+|[AP]M)(?=\s|$))+\s*", re.IGNORECASE
)
_BETWEEN_WORDS = re.compile(r"\s+(?![\s(\[]|[AP]M\b)")
_NUMBER = re.compile(r"\s*[-+]?[\d.,' ]+(?:[eE][-+]?\d+)?\s*")
_QUOTED_ROW = re.compile(r'^"((?:[^"\n]|"")*+)"[;,\t]*$', re.MULTILINE)

Item = TypeVar("Item")
Row = tuple[str, ...]  # not a list, since the garbage collector would walk millions of those again and again


class Cells(NamedTuple):
    rows: list[Row]
    numbers: Sequence[int]  # row numbers from 1, as an editor shows them
    delimiter: str

    @property
    def are_unsplit_lines(self) -> bool:
        """Whether each row is one cell that holds a line of CSV, as a spreadsheet with another delimiter opens it."""
        return mostly([len(row) == 1 and _is_a_line(row[0]) for row in middle(self.rows)])


def mostly(findings: Sequence[Any]) -> bool:
    return sum(map(bool, findings)) > len(findings) / 2


def _is_a_line(text: str) -> bool:
    return bool(re.search("[,;\t]", text)) and not _NUMBER.fullmatch(text)


def unquoted_rows(text: str) -> str:
    """Undo the quotes that a spreadsheet puts round each row when it has taken the row for one cell."""
    lines = text[len(text) // 2 :][:20_000].split("\n")[1:-1]
    if not mostly([(row := _QUOTED_ROW.fullmatch(line)) and _is_a_line(row[1]) for line in lines]):
        return text
    return _QUOTED_ROW.sub(lambda row: row[1].replace('""', '"'), text)


def check_row_count(count: int, place: str) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{place} has {count:,} rows, over the limit of {MAX_ROWS:,}. Keep only the years you need.")


def text_cells(text: str, place: str, decimal: str | None) -> Cells:
    check_row_count(text.count("\n"), place)
    lines = text.rstrip().split("\n")
    delimiter = _delimiter(lines, decimal)
    numbers = range(1, len(lines) + 1)
    if delimiter == UNDIVIDED:
        return Cells([(line.strip().strip('"'),) for line in lines], numbers, delimiter)
    if delimiter == SPACES:
        return Cells([tuple(_BETWEEN_WORDS.split(line.strip())) for line in lines], numbers, delimiter)
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows, ends = [], array("i")
        for row in reader:
            rows.append(tuple(row))
            ends.append(reader.line_num)
        if len(rows) == len(lines) or not _hides_rows(rows, delimiter):
            return Cells(rows, ends, delimiter)
    except csv.Error:
        pass
    try:
        return Cells([tuple(next(csv.reader([line], delimiter=delimiter), [])) for line in lines], numbers, delimiter)
    except csv.Error as error:
        raise InputError(f"{place} is not a table ({error}). Save it as CSV, one row per time step.") from error


def _hides_rows(rows: list[Row], delimiter: str) -> bool:
    """A quoted header or remark may span lines. One that holds a whole row began with a stray quote."""
    least = max(min(map(len, middle(rows))) - 1, 1)
    later_lines = (cell.partition("\n")[2] for row in rows for cell in row if "\n" in cell)
    return any(text.count(delimiter) >= least and re.search(r"\d", text) for text in later_lines)


def middle(items: Sequence[Item], count: int = 200) -> Sequence[Item]:
    """A sample from the middle half of the items, to stay clear of titles and footers."""
    inner = items[len(items) // 4 : len(items) - len(items) // 4]
    return inner[:: len(inner) // count + 1]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Guess what separates the cells, from the lines in the middle of the file."""
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        return stated[1]
    filled = [line for line in lines if line.strip()]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in middle(filled)]

    def in_most_lines(test: Any) -> bool:
        return mostly([test(line) for line in sample])

    def frees_a_number(delimiter: str) -> bool:
        return in_most_lines(lambda line: delimiter in line and any(map(_NUMBER.fullmatch, line.split(delimiter))))

    for delimiter in "\t;|":
        is_in_a_text = not frees_a_number(delimiter) and frees_a_number(",")  # such as BZN|NL
        if in_most_lines(lambda line, delimiter=delimiter: delimiter in line) and not is_in_a_text:
            return delimiter
    if in_most_lines(lambda line: re.fullmatch(r"\s*-?\d{1,3}(?: \d{3})*(?:[.,]\d+)?\s*", line)) and not any(
        re.search(r"\d (?!\d{3}\b)", line.strip()) for line in sample
    ):
        is_one_column = True
    else:
        is_one_column = in_most_lines(lambda line: re.fullmatch(r"\s*-?[\d.]+(?:,\d+(?:[eE][-+]?\d+)?)?\s*", line))
        if in_most_lines(lambda line: len(line.split()) > 1 and ", " not in line and _SPACED_VALUES.fullmatch(line)):
            return SPACES
    if not in_most_lines(lambda line: "," in line):
        return UNDIVIDED
    if is_one_column and (decimal == "," or (decimal is None and not _are_two_columns(filled))):
        return UNDIVIDED
    return ","


def _are_two_columns(lines: list[str]) -> bool:
    """Whether lines such as `7,250` are two cells, an hour and a value, or one number with a decimal comma."""
    pairs = [re.fullmatch(r"\s*(-?[\d.]+),\d+\s*", line) for line in lines[:200]]
    first = next((index for index, pair in enumerate(pairs) if pair), 0)
    if first and re.fullmatch(r"[^,]*,[^, ][^,]*", lines[first - 1]):
        return True
    left = [pair[1] for pair in pairs if pair]
    if any(re.search(r"\.(?!\d{3}\b)", text) for text in left):
        return True
    counts = [int(text.replace(".", "")) for text in left]
    return sum(b == a + 1 for a, b in pairwise(counts)) > 0.9 * (len(counts) - 1)


def workbook_cells(content: bytes, place: str, sheet: str | None) -> tuple[Cells, str]:
    """The cells as text, and the name of their sheet."""
    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > 5 * MAX_BYTES:
                    raise InputError(f"{place} unpacks to over {5 * MAX_BYTES // 10**6:,} MB. Save one sheet as CSV.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in workbook.sheet_names:
            raise InputError(f"{place} has no sheet {sheet!r}. {suggest(sheet, workbook.sheet_names)}")
        sheets = {name: workbook.get_sheet_by_name(name) for name in ([sheet] if sheet else workbook.sheet_names)}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{place} is no workbook that can be read ({error}). Download it again, or save it as CSV."
        ) from error
    tallest = max((found.height for found in sheets.values()), default=0)
    with_data = [name for name, found in sheets.items() if found.height >= tallest / 20]
    if len(with_data) != 1:
        raise InputError(f"{place} has data in several sheets: {', '.join(with_data)}. Choose one with sheet.")
    check_row_count(tallest, place)
    rows = [tuple(map(_cell_text, row)) for row in sheets[with_data[0]].to_python(skip_empty_area=False)]
    return Cells(rows, range(1, len(rows) + 1), WORKBOOK), with_data[0]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, dt.datetime):  # a filled-down column of times drifts by fractions of a second
        return f"{cell + dt.timedelta(seconds=30):%Y-%m-%d %H:%M}"
    return str(cell)
