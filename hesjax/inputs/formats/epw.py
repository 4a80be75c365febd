"""EnergyPlus weather files (EPW), including those that PVGIS writes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document, clock_by_the_sun, location_in, station_fields, utc_offset_hours
from hesjax.inputs.note_taking import note
from hesjax.inputs.tabular.cells import Row
from hesjax.inputs.tabular.data_table import Clock, Table
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.stamps import Stamps, hour_starts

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


def epw(document: Document) -> Table | None:
    if not re.search(r'^\W*DATA PERIODS[" ]*,', document.head, re.MULTILINE):
        return None
    rows = document.records()
    labels = [row[0].strip() for _, row in rows[:30]]
    records = rows[labels.index("DATA PERIODS") + 1 :] if {"LOCATION", "DATA PERIODS"} <= set(labels) else []
    if not records:
        raise InputError(f"{document.place} is not a whole EPW file. Download it again.")
    sheet, station_row = _sheet(document, records), rows[labels.index("LOCATION")][1]
    station = station_fields(station_row, ("latitude", "longitude", "zone", "elevation"))
    missing = {sheet.find(name): marker for name, marker in MISSING.items()}
    table = Table(sheet, _stamps(sheet), "EPW", location_in(station), wind_height_m=10.0, missing=missing)
    zone_hours = utc_offset_hours(station.get("zone"), document.place)

    # PVGIS writes UTC, whatever zone its header claims. Its offset counts from the end of the hour.
    if (lag_hours := document.number_after(r"Irradiance Time Offset \(h\)")) is not None:
        return replace(table, format="PVGIS EPW").on_clock(0, "end", lag_hours + 0.5)
    # A study may have shifted an older file of PVGIS by hand, so the sun has the last word.
    clocks = {"PVGIS": OLDER_PVGIS, "usual": Clock(zone_hours, "end")}
    is_like_pvgis = re.search("unknown.*ECMWF/ERA|PVGIS", ",".join(station_row))
    if is_like_pvgis and clock_by_the_sun(table, sheet.find("ghi"), clocks, document.source) != "usual":
        note(
            f"{document.place} looks like an older file of PVGIS. It is taken to be in UTC, whatever its header says, "
            "and each hour's irradiance to be that at its start (settings: time_zone, shift_hours)."
        )
        return replace(table, format="PVGIS EPW").on_clock(*OLDER_PVGIS)
    return replace(table, local_utc_offset_hours=zone_hours).on_clock(zone_hours, "end")


def _sheet(document: Document, records: list[tuple[int, Row]]) -> Sheet:
    least_width = max(POSITIONS.values()) + 1
    width = max(int(np.median([len(row) for _, row in records])), least_width)
    for number, row in records:
        if len(row) < least_width or "".join(row[width:]).strip():
            raise InputError(
                f"{document.place}, row {number} has {len(row)} fields, not {width}. Download the file again."
            )
    used = [(number, tuple(row[position] for position in POSITIONS.values())) for number, row in records]
    return document.sheet_of(list(POSITIONS), used)


def _stamps(sheet: Sheet) -> Stamps:
    """The end of each record. Writers put 0, 30 or 60 in the minute field, so records are counted within the hour."""
    hours = pd.Series(hour_starts(sheet))
    per_hour = int(hours.value_counts().median())
    ends = hours + pd.to_timedelta((hours.groupby(hours).cumcount() + 1) * 60 // per_hour, "min")
    return Stamps(ends.to_numpy("datetime64[s]"), (0, 1, 2, 3))
