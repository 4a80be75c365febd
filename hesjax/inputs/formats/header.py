"""Read numbers, the location and the time zone from a weather file's header."""

import re
from itertools import pairwise

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import Row
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamp_columns import part_columns

NUMBER = r"(-?\d+(?:\.\d+)?)"
SYNONYMS = {"lat": "latitude", "lon": "longitude", "tz": "time_zone", "timezone": "time_zone", "elev": "elevation"}


def number_after(label: str, text: str) -> float | None:
    """The number that follows `label`, a regular expression."""
    found = re.search(label + r"[\s:=,;\"]*" + NUMBER, text)
    return float(found[1]) if found else None


def number_in(cell: object) -> float | None:
    found = re.fullmatch(NUMBER, str(cell).strip().replace(",", ".").replace("\u2212", "-").lstrip("+"))
    return float(found[1]) if found else None


def labelled_fields(rows: list[Row], label: str) -> dict[str, str]:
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


def set_station(table: Table) -> float:
    """Take the place from the first row of a file like TMY3. Returns its zone's hours from UTC."""
    stations = (
        station_fields(row, ("zone", "latitude", "longitude", "elevation")) for row in table.sheet.preamble[:-1]
    )
    if not (station := next(filter(None, stations), None)):
        raise InputError(f"{table.sheet.place} lacks the station's row of a {table.format} file. Download it again.")
    set_location(table, station)
    table.local_utc_offset_hours = utc_offset_hours(station["zone"], table.sheet.place)
    return table.local_utc_offset_hours


def convention_of_sam(table: Table) -> str:
    """With a Minute column a stamp is an instant. Without one, hours from 0 are starts and hours from 1 are ends."""
    if table.stamps is not None and table.stamps.convention == "end":
        return "end"
    return "middle" if "minute" in part_columns(table.sheet) else "start"


def use_lowest_temperature(table: Table) -> None:
    """A file for wind has it at several heights."""
    found = (re.fullmatch(r"(?:air_)?temperature_(?:at_)?([\d.]+)m", bare_name(name)) for name in table.sheet.names)
    if heights_m := {column: float(height[1]) for column, height in enumerate(found) if height}:
        table.roles[min(heights_m, key=heights_m.__getitem__)] = "temperature"


def set_location(table: Table, fields: dict[str, str]) -> None:
    table.latitude, table.longitude, table.altitude_m = (
        number_in(fields.get(name)) for name in ("latitude", "longitude", "elevation")
    )


def utc_offset_hours(stated: object, place: str, units_per_hour: int = 1) -> float:
    number = number_in(stated)
    if number is None or not -12 <= number / units_per_hour <= 14:
        raise InputError(f"{place}: the time zone in its header is {stated!r}, which is not valid. Correct the header.")
    return number / units_per_hour
