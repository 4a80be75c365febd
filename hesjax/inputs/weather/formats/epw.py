"""EnergyPlus weather files (EPW), including those that PVGIS writes."""

import re

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import Stamps, hour_starts
from hesjax.inputs.weather.formats import header
from hesjax.inputs.weather.formats.document import Document

POSITIONS = {
    "year": 0,
    "month": 1,
    "day": 2,
    "hour": 3,
    "temp_air (C)": 6,
    "wind_speed (m/s)": 21,
    "ghi (W/m2)": 13,
    "dni (W/m2)": 14,
    "dhi (W/m2)": 15,
}
MISSING = {"temp_air": 99.9, "wind_speed": 999, "ghi": 9999, "dni": 9999, "dhi": 9999}


def matches(document: Document) -> bool:
    return bool(re.search(r'^\W*DATA PERIODS[" ]*,', document.head, re.MULTILINE))


def read(document: Document) -> Table:
    cells = document.cells
    rows = [(number, row) for number, row in zip(cells.numbers, cells.rows, strict=True) if "".join(row).strip()]
    labels = [row[0].strip() for _, row in rows[:30]]
    records = rows[labels.index("DATA PERIODS") + 1 :] if {"LOCATION", "DATA PERIODS"} <= set(labels) else []
    if not records:
        raise InputError(f"{document.place} is not a whole EPW file. Download it again.")
    sheet = _sheet(document, records)
    table = Table(sheet, _stamps(sheet), "EPW", wind_height_m=10.0)
    table.missing = {sheet.find(name): marker for name, marker in MISSING.items()}

    station = header.last_fields(rows[labels.index("LOCATION")][1], ("latitude", "longitude", "zone", "elevation"))
    header.set_location(table, station)
    zone_hours = header.utc_offset_hours(station.get("zone"), document.place)
    lag_hours = header.number_after(r"Irradiance Time Offset \(h\)", document.head)
    if lag_hours is None:
        table.local_utc_offset_hours = zone_hours
        table.set_clock(zone_hours, "end")
    else:  # PVGIS writes UTC, whatever zone the header claims, and counts the offset from the hour's end
        table.format = "PVGIS EPW"
        table.set_clock(0, "end", lag_hours + 0.5)
    return table


def _sheet(document: Document, records: list[tuple[int, list[str]]]) -> Sheet:
    least_width = max(POSITIONS.values()) + 1
    width = max(int(np.median([len(row) for _, row in records])), least_width)
    for number, row in records:
        if len(row) < least_width or "".join(row[width:]).strip():
            raise InputError(
                f"{document.place}, row {number} has {len(row)} fields, not {width}. Download the file again."
            )
    rows = [[row[position] for position in POSITIONS.values()] for _, row in records]
    numbers = np.array([number for number, _ in records])
    sheet = Sheet(document.place, list(POSITIONS), rows, numbers, [], document.cells.delimiter, document.source.decimal)
    sheet.kinds = ["number"] * len(POSITIONS)
    return sheet


def _stamps(sheet: Sheet) -> Stamps:
    """The end of each record. Writers put 0, 30 or 60 in the minute field, so records are counted within the hour."""
    hours = pd.Series(hour_starts(sheet))
    per_hour = int(hours.value_counts().median())
    ends = hours + pd.to_timedelta((hours.groupby(hours).cumcount() + 1) * 60 // per_hour, "min")
    return Stamps(ends.to_numpy("datetime64[s]"), (0, 1, 2, 3))
