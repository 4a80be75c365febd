"""Split text and workbooks into rows of cells, each with its row number."""

import csv
import datetime as dt
import io
import re
import zipfile
from itertools import pairwise
from typing import Any, NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from hesjax.errors import InputError, suggest
from hesjax.inputs.tabular.files import MAX_BYTES, MAX_ROWS

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
WORKBOOK, SPACES, UNDIVIDED = "workbook", "spaces", "none"
_SPACED_VALUES = re.compile(
    r"(?:\s*(?:[-+]?[\d.]+(?:,\d+)?(?:e[-+]?\d+)?|[\d/.:T-]+|[AP]M)(?=\s|$))+\s*", re.IGNORECASE
)
_BETWEEN_WORDS = re.compile(r"\s+(?![\s(\[]|[AP]M\b)")


class Cells(NamedTuple):
    rows: list[list[str]]
    numbers: list[int]  # row numbers from 1, as an editor shows them
    delimiter: str


def check_row_count(count: int, place: str) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{place} has {count:,} rows, over the limit of {MAX_ROWS:,}. Keep only the years you need.")


def text_cells(text: str, place: str, decimal: str | None) -> Cells:
    check_row_count(text.count("\n"), place)
    lines = text.rstrip().split("\n")
    delimiter = _delimiter(lines, decimal)
    numbers = list(range(1, len(lines) + 1))
    if delimiter == UNDIVIDED:
        return Cells([[line.strip().strip('"')] for line in lines], numbers, delimiter)
    if delimiter == SPACES:
        return Cells([_BETWEEN_WORDS.split(line.strip()) for line in lines], numbers, delimiter)
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
        numbered = [(reader.line_num, row) for row in reader]
        if len(numbered) >= len(lines) - 100:  # a quoted header may span lines; losing more means a stray quote
            return Cells([row for _, row in numbered], [number for number, _ in numbered], delimiter)
    except csv.Error:
        pass
    try:
        return Cells([next(csv.reader([line], delimiter=delimiter), []) for line in lines], numbers, delimiter)
    except csv.Error as error:
        raise InputError(f"{place} is not a table ({error}). Save it as CSV, one row per time step.") from error


def middle(items: list[Any], count: int = 200) -> list[Any]:
    """A sample from the middle half of the items, to stay clear of titles and footers."""
    inner = items[len(items) // 4 : len(items) - len(items) // 4]
    return inner[:: len(inner) // count + 1]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Guess what separates the cells, from the lines in the middle of the file."""
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        return stated[1]
    filled = [line for line in lines if line.strip()]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in middle(filled)]

    def mostly(test: Any) -> bool:
        return sum(bool(test(line)) for line in sample) > len(sample) / 2

    for delimiter in "\t;|":
        if mostly(lambda line, delimiter=delimiter: delimiter in line):
            return delimiter
    if mostly(lambda line: re.fullmatch(r"\s*-?\d{1,3}(?: \d{3})*(?:[.,]\d+)?\s*", line)) and not any(
        re.search(r"\d (?!\d{3}\b)", line.strip()) for line in sample
    ):
        is_one_column = True
    else:
        is_one_column = mostly(lambda line: re.fullmatch(r"\s*-?[\d.]+(?:,\d+(?:[eE][-+]?\d+)?)?\s*", line))
        if mostly(lambda line: len(line.split()) > 1 and ", " not in line and _SPACED_VALUES.fullmatch(line)):
            return SPACES
    if not mostly(lambda line: "," in line):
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
        raise InputError(f"{place} is no workbook that can be read ({error}). Unpack it, or save it as CSV.") from error
    tallest = max((found.height for found in sheets.values()), default=0)
    with_data = [name for name, found in sheets.items() if found.height >= tallest / 20]
    if len(with_data) != 1:
        raise InputError(f"{place} has data in several sheets: {', '.join(with_data)}. Choose one with sheet.")
    check_row_count(tallest, place)
    rows = [[_cell_text(cell) for cell in row] for row in sheets[with_data[0]].to_python(skip_empty_area=False)]
    return Cells(rows, list(range(1, len(rows) + 1)), WORKBOOK), with_data[0]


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
