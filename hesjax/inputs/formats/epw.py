"""EnergyPlus weather files (EPW), including those that PVGIS writes."""

import re

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.likely_clock import Clock, clock_by_the_sun
from hesjax.inputs.tabular.cells import Row
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import Stamps, hour_starts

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
OLDER_PVGIS = Clock(0, "end", lag_hours=-0.5)


def matches(document: Document) -> bool:
    return bool(re.search(r'^\W*DATA PERIODS[" ]*,', document.head, re.MULTILINE))


def read(document: Document) -> Table:
    rows = document.records()
    labels = [row[0].strip() for _, row in rows[:30]]
    records = rows[labels.index("DATA PERIODS") + 1 :] if {"LOCATION", "DATA PERIODS"} <= set(labels) else []
    if not records:
        raise InputError(f"{document.place} is not a whole EPW file. Download it again.")
    sheet = _sheet(document, records)
    table = Table(sheet, _stamps(sheet), "EPW", wind_height_m=10.0)
    table.missing = {sheet.find(name): marker for name, marker in MISSING.items()}

    location = rows[labels.index("LOCATION")][1]
    station = header.station_fields(location, ("latitude", "longitude", "zone", "elevation"))
    header.set_location(table, station)
    zone_hours = header.utc_offset_hours(station.get("zone"), document.place)
    lag_hours = header.number_after(r"Irradiance Time Offset \(h\)", document.head)
    if lag_hours is not None:  # PVGIS writes UTC, whatever zone the header claims, and counts from the hour's end
        table.format = "PVGIS EPW"
        table.set_clock(0, "end", lag_hours + 0.5)
    elif re.search("unknown.*ECMWF/ERA|PVGIS", ",".join(location)) and _is_in_utc(table, zone_hours, document):
        table.format = "PVGIS EPW"
        table.set_clock(*OLDER_PVGIS)
        document.notes.append(
            f"{document.place} looks like an older file of PVGIS. It is taken to be in UTC, whatever its header says, "
            "and each hour's irradiance to be that at its start (settings: time_zone, shift_hours)."
        )
    else:
        table.local_utc_offset_hours = zone_hours
        table.set_clock(zone_hours, "end")
    return table


def _is_in_utc(table: Table, zone_hours: float, document: Document) -> bool:
    """Not if it fits the sun better as any other EPW, as when its study has shifted it to."""
    clocks = {"PVGIS": OLDER_PVGIS, "usual": Clock(zone_hours, "end")}
    return clock_by_the_sun(table, table.sheet.find("ghi"), clocks, document.source) != "usual"


def _sheet(document: Document, records: list[tuple[int, Row]]) -> Sheet:
    least_width = max(POSITIONS.values()) + 1
    width = max(int(np.median([len(row) for _, row in records])), least_width)
    for number, row in records:
        if len(row) < least_width or "".join(row[width:]).strip():
            raise InputError(
                f"{document.place}, row {number} has {len(row)} fields, not {width}. Download the file again."
            )
    rows = [tuple(row[position] for position in POSITIONS.values()) for _, row in records]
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
