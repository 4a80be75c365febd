"""Read numbers, the location and the time zone from a weather file's header."""

import re
from itertools import pairwise

from hesjax.errors import InputError
from hesjax.inputs.tabular.sheet import bare_name
from hesjax.inputs.tabular.table import Table

NUMBER = r"(-?\d+(?:\.\d+)?)"
SYNONYMS = {"lat": "latitude", "lon": "longitude", "tz": "time_zone", "timezone": "time_zone", "elev": "elevation"}


def number_after(label: str, text: str) -> float | None:
    """The number that follows `label`, a regular expression."""
    found = re.search(label + r"[\s:=,;\"]*" + NUMBER, text)
    return float(found[1]) if found else None


def number_in(cell: object) -> float | None:
    found = re.fullmatch(NUMBER, str(cell).strip().replace(",", ".").replace("\u2212", "-").lstrip("+"))
    return float(found[1]) if found else None


def labelled_fields(rows: list[list[str]], label: str) -> dict[str, str]:
    """Find the row of labels that holds `label`, and pair it with the row of values below. Empty if there is none."""
    for labels, values in pairwise(row for row in rows if "".join(row).strip()):
        names = [SYNONYMS.get(name, name) for name in map(bare_name, labels)]
        if label in names:
            return {name: value.strip() for name, value in zip(names, values, strict=False)}
    return {}


def last_fields(row: list[str], names: tuple[str, ...]) -> dict[str, str]:
    """Name the last cells of a row. They are counted from the end, since a station's name may hold a comma."""
    return dict(zip(names, [cell for cell in row if cell.strip()][-len(names) :], strict=False))


def set_location(table: Table, fields: dict[str, str]) -> None:
    table.latitude, table.longitude, table.altitude_m = (
        number_in(fields.get(name)) for name in ("latitude", "longitude", "elevation")
    )


def utc_offset_hours(stated: object, place: str, units_per_hour: int = 1) -> float:
    number = number_in(stated)
    if number is None or not -12 <= number / units_per_hour <= 14:
        raise InputError(f"{place}: the time zone in its header is {stated!r}, which is not valid. Correct the header.")
    return number / units_per_hour
