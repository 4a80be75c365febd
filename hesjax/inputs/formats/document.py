"""A file whose format is not known yet, and what the formats share to read its header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import Cells, Row
from hesjax.inputs.tabular.data_table import Clock, Table
from hesjax.inputs.tabular.layout import find_sheet
from hesjax.inputs.tabular.preamble import Location
from hesjax.inputs.tabular.sheet import Sheet, bare_name, columns_of
from hesjax.inputs.tabular.stamps import ELAPSED_SHARE
from hesjax.inputs.time.clock import standard_hours
from hesjax.schema.sources import Recorded

HEAD_CHARACTERS = 20_000
NUMBER = r"(-?\d+(?:\.\d+)?)"
SYNONYMS = {"lat": "latitude", "lon": "longitude", "tz": "time_zone", "timezone": "time_zone", "elev": "elevation"}


@dataclass(frozen=True)
class Document:
    """A text file, or one sheet of a workbook."""

    cells: Cells
    text: str  # of a workbook, only the first rows
    place: str  # names the file in messages
    source: Recorded

    @cached_property
    def head(self) -> str:
        """The first lines with commas and decimal points, even if a spreadsheet has saved them with others."""
        if self.cells.delimiter not in ";\t|":
            return self.text[:HEAD_CHARACTERS]
        return re.sub(r"(?<=\d),(?=\d)", ".", self.text[:HEAD_CHARACTERS]).replace(self.cells.delimiter, ",")

    @cached_property
    def table(self) -> Table:
        """The data as a plain table."""
        return Table.of(find_sheet(self.cells, self.place, self.source.decimal), self.source)

    @cached_property
    def bare_names(self) -> set[str]:
        """The names of the plain table's columns, in lower case and without units."""
        return set(map(bare_name, self.table.sheet.names))

    def records(self) -> list[tuple[int, Row]]:
        """The rows that are not empty, with their numbers, for a format that is not one plain table."""
        numbered = zip(self.cells.numbers, self.cells.rows, strict=True)
        return [(number, row) for number, row in numbered if "".join(row).strip() not in ("", "sep=")]

    def sheet_of(self, names: Sequence[str], records: Sequence[tuple[int, Row]]) -> Sheet:
        """A sheet of some records, whose first cells get these names."""
        numbers, rows = zip(*records, strict=True)
        columns = columns_of(rows, len(names))
        return Sheet(self.place, list(names), columns, np.array(numbers), self.cells.delimiter, self.source.decimal)

    def number_after(self, label: str) -> float | None:
        """The number that follows a label in the first lines. The label is a regular expression."""
        found = re.search(label + r"[\s:=,;\"]*" + NUMBER, self.head)
        return float(found[1]) if found else None


def number_in(cell: object) -> float | None:
    found = re.fullmatch(NUMBER, str(cell).strip().replace(",", ".").replace("\u2212", "-").lstrip("+"))
    return float(found[1]) if found else None


def labelled_fields(rows: Sequence[Row], label: str) -> dict[str, str]:
    """Find the row of labels that holds `label`, and pair it with the row of values below. Empty if there is none."""
    for labels, values in pairwise(row for row in rows if "".join(row).strip()):
        names = [SYNONYMS.get(name, name) for name in map(bare_name, labels)]
        if label in names:
            return {name: value.strip() for name, value in zip(names, values, strict=False)}
    return {}


def station_fields(row: Row, names: tuple[str, ...]) -> dict[str, str]:
    """Name the last run of numbers in a row. A station's name before them may hold a comma, and a remark may follow."""
    is_number = [number_in(cell) is not None for cell in row]
    starts = [start for start in range(len(row) - len(names) + 1) if all(is_number[start : start + len(names)])]
    return dict(zip(names, row[starts[-1] :], strict=False)) if starts else {}


def location_in(fields: Mapping[str, str]) -> Location:
    return Location(*(number_in(fields.get(name)) for name in ("latitude", "longitude", "elevation")))


def utc_offset_hours(stated: object, place: str, units_per_hour: int = 1) -> float:
    number = number_in(stated)
    if number is None or not -12 <= number / units_per_hour <= 14:
        raise InputError(f"{place}: the time zone in its header is {stated!r}, which is not valid. Correct the header.")
    return number / units_per_hour


def at_station(table: Table, convention: str, is_in_utc: bool = False) -> Table:
    """Take the place and the clock from the station's row of a file like TMY3. Its wind is measured at 10 m."""
    names = ("zone", "latitude", "longitude", "elevation")
    if not (station := next(filter(None, (station_fields(row, names) for row in table.sheet.preamble[:-1])), None)):
        raise InputError(f"{table.sheet.place} lacks the station's row of a {table.format} file. Download it again.")
    zone_hours = utc_offset_hours(station["zone"], table.sheet.place)
    table = replace(table, location=location_in(station), local_utc_offset_hours=zone_hours, wind_height_m=10.0)
    return table.on_clock(0 if is_in_utc else zone_hours, convention)


def clock_by_the_sun(table: Table, column: int, clocks: Mapping[str, Clock], source: Recorded) -> str | None:
    """Name the clock that puts a column of hourly irradiance nearest to solar noon, after the study's own shift."""
    sunlight, longitude = np.maximum(np.nan_to_num(table.numbers(column)), 0), table.location.longitude
    if table.stamps is None or longitude is None or not sunlight.any():
        return None
    turn = (sunlight * np.exp(2j * np.pi * table.stamps.times.astype(int) / 86400)).sum()
    solar_hour = np.angle(turn) * 12 / np.pi + longitude / 15 + source.shift_hours

    def hours_off_noon(name: str) -> float:
        offset_hours, convention, lag_hours = clocks[name]
        offset_hours = offset_hours if source.time_zone is None else standard_hours(source.time_zone)
        return abs((solar_hour - offset_hours + 0.5 - ELAPSED_SHARE[convention] + lag_hours) % 24 - 12)

    return min(clocks, key=hours_off_noon)
