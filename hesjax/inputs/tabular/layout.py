"""Find the data among a file's rows, and report whatever else looks like data."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import SPACES, Cells, Row, middle
from hesjax.inputs.tabular.header import column_names
from hesjax.inputs.tabular.kinds import column_kinds, counts_up, kind_at, kind_of, share_of_kind
from hesjax.inputs.tabular.sheet import Sheet

WELL_FILLED_SHARE = 0.9
MOST_STRAY_ROWS = 3  # with numbers, outside the table; more are not titles or totals


class RowShape:
    """What a data row looks like. Columns that are often empty, such as a status, have no say."""

    def __init__(self, rows: Sequence[Row]) -> None:
        sample = middle(rows)
        self.width = int(np.median([len(row) for row in sample]) + 0.5) if rows else 0
        self.kinds = column_kinds(rows, self.width)
        shares = [share_of_kind(sample, column, kind) for column, kind in enumerate(self.kinds)]
        times, numbers = ([at for at, each in enumerate(self.kinds) if each == kind] for kind in ("time", "number"))
        self.all_numbers = numbers
        self.numbers = [at for at in numbers if shares[at] >= WELL_FILLED_SHARE * max(shares[at] for at in numbers)]
        self.times = [at for at in times if shares[at] >= WELL_FILLED_SHARE]
        ends = [*rows[:100], *rows[-100:]]
        self.stamp = max(self.times, key=lambda at: share_of_kind(ends, at, "time"), default=None)

    def has_number(self, row: Row) -> bool:
        return any(kind_at(row, column) == "number" for column in self.all_numbers)

    def has_stamp(self, row: Row) -> bool:
        is_whole = len(row) >= self.width or self.stamp == 0
        return self.stamp is not None and is_whole and kind_at(row, self.stamp) == "time"

    def is_header(self, row: Row) -> bool:
        return not self.has_stamp(row) and any(kind_at(row, column) == "text" for column in self.numbers)

    def is_data(self, row: Row) -> bool:
        if self.stamp is not None:
            times = sum(kind_at(row, column) == "time" for column in self.times)
            return kind_at(row, self.stamp) == "time" and (times > 1 or self.has_number(row))
        if len(self.numbers) >= 12 and counts_up([row[column] for column in self.numbers if column < len(row)][1:]):
            return False  # a header that numbers the hours or months
        first, *others = (kind_of(row[column]) if column < len(row) else "text" for column in self.numbers)
        is_gap = first == "missing" and not others and row[self.numbers[0]].strip().lower() == "nan"
        if first == "number" and self.numbers[0] == 0 and len(row) >= self.width > 1:
            return True  # a full row that starts with a number is data, even if another cell is bad
        return (first == "number" or is_gap) and all(kind in ("number", "missing") for kind in others)


def find_table(cells: Cells, place: str, decimal: str | None, notes: list[str]) -> Sheet:
    """Separate the data rows from the titles, header and footer around them."""
    is_filled = [bool("".join(row).strip()) for row in cells.rows]
    rows, numbers = list(compress(cells.rows, is_filled)), np.array(cells.numbers)[is_filled]
    shape = RowShape(rows)
    first, end = _extent(rows, shape, place)
    above = [index for index in range(first - 1) if shape.is_data(rows[index])]
    below = [index for index in range(end, len(rows)) if shape.has_number(rows[index])]
    for strays, role in (above, "above the table"), (below, "a footer"):
        if strays:
            warning = "Warning: " * (len(strays) > MOST_STRAY_ROWS)
            notes.append(
                f"{warning}{place}: {len(strays):,} row(s) with numbers, from row {numbers[strays[0]]} on "
                f"({' '.join(rows[strays[0]]).strip()[:40]!r}), are left out as {role}."
                + " If they are data, write them like the other rows."
                * bool(warning)
            )
    names = column_names(rows[:first], shape.kinds, cells.delimiter)
    sheet = Sheet(place, names, rows[first:end], numbers[first:end], rows[:first], cells.delimiter, decimal)
    sheet = _without_headings(sheet, shape, notes)
    _check_widths(sheet)
    return sheet


def _extent(rows: list[Row], shape: RowShape, place: str) -> tuple[int, int]:
    """The index of the first data row, and that after the last."""
    starts = (start for start in range(len(rows)) if all(map(shape.is_data, rows[start : start + 3])))
    first = next(starts, None) if shape.numbers else None
    if first is None:
        raise InputError(f"{place} holds no column of numbers. Give a table with one row per time step.")
    end = 1 + next(index for index in reversed(range(len(rows))) if shape.is_data(rows[index]))
    if shape.stamp is None:
        return first - _damaged_rows(rows[:first], shape), end
    while end < len(rows) and shape.has_stamp(rows[end]):
        end += 1
    # Gaps and damaged rows at the top are data too, so that they are filled or refused like any others.
    under_header = next((index + 1 for index in reversed(range(first)) if shape.is_header(rows[index])), 0)
    return next((index for index in range(under_header, first) if shape.has_stamp(rows[index])), first), end


def _damaged_rows(above: list[Row], shape: RowShape) -> int:
    """Count the rows just above the clean data that are data with a bad cell, and must not be taken as a header."""
    if not above:
        return 0
    seen = [kind_of(cell) for cell in above[-1]]
    if shape.width == 1:
        clean = [back for back in (3, 2) if back <= len(above) and shape.is_data(above[-back])]
        is_error_code = above[-1][0].startswith("#") and above[-1][0].endswith(("!", "?"))
        return clean[0] if clean else int(seen == ["missing"] or is_error_code)
    is_under_header = len(above) > 1 and [kind_of(cell) for cell in above[-2]] == ["text"] * shape.width
    return int(is_under_header and seen.count("number") == shape.width - 1 and not counts_up(above[-1][1:]))


def _without_headings(sheet: Sheet, shape: RowShape, notes: list[str]) -> Sheet:
    """Downloads that were joined end to end each bring their header, and some files have a heading for each day."""
    header, stamp = sheet.preamble[-1] if sheet.preamble else None, shape.stamp

    def is_heading(row: Row) -> bool:
        if stamp is None or (stamp < len(row) and row[stamp][:1].isdecimal()):
            return row == header
        return row == header or not (shape.has_number(row) or kind_at(row, stamp) == "time")

    is_left_out = np.array(list(map(is_heading, sheet.rows)))
    if not is_left_out.any():
        return sheet
    first = sheet.row_numbers[np.argmax(is_left_out)]
    notes.append(f"{sheet.place}: {is_left_out.sum():,} heading(s) among the data are left out, from row {first} on.")
    return sheet.taking(np.flatnonzero(~is_left_out))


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
