"""NREL's typical meteorological years, version 3 (TMY3)."""

from hesjax.errors import InputError
from hesjax.inputs.tabular.sheet import bare_name
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.weather.formats import header
from hesjax.inputs.weather.formats.document import Document


def matches(document: Document) -> bool:
    return {"date", "time", "etr", "ghi", "dry_bulb"} <= set(map(bare_name, document.column_names))


def read(document: Document) -> Table:
    table = document.table
    table.format, table.wind_height_m = "TMY3", 10.0
    table.missing = dict.fromkeys(range(len(table.sheet.names)), -9900)
    rows = [row for row in table.sheet.preamble[:-1] if sum(header.number_in(cell) is not None for cell in row) >= 4]
    if not rows:
        raise InputError(f"{document.place} lacks the station's row of a TMY3 file. Download it again.")
    station = header.last_fields(rows[0], ("zone", "latitude", "longitude", "elevation"))
    header.set_location(table, station)
    table.local_utc_offset_hours = header.utc_offset_hours(station.get("zone"), document.place)
    table.set_clock(table.local_utc_offset_hours, "end")
    return table
