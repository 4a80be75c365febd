"""ERA5 time series as CSV: in UTC, with the wind as two components and radiation summed over the hour before."""

import re

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table

MOST_W_M2, LEAST_KELVIN = 2000, 150


def matches(document: Document) -> bool:
    names = document.bare_names
    has_its_names = "ssrd" in names or {"u10", "v10"} <= names or {"u100", "v100"} <= names
    return has_its_names and not names & {"ghi", "wind_speed"} and document.table.stamps is not None


def read(document: Document) -> Table:
    table, sheet = document.table, document.table.sheet
    table.format, at = "ERA5", {table.meaning(column): column for column in range(len(sheet.names))}
    for east in (name for name in at if re.fullmatch(r"u\d+", name) and f"v{name[1:]}" in at):
        speed = np.hypot(table.numbers(at[east]), table.numbers(at[f"v{east[1:]}"]))
        sheet.add_column(f"wind speed at {east[1:]}m (m/s)", speed)
    if "t2m" in at and (table.numbers(at["t2m"]) > LEAST_KELVIN).any():
        table.units[at["t2m"]] = "K"
    if "ssrd" in at:
        sums = _sums_of_steps(table, at["ssrd"], document.notes)
        unit = "J/m2" if (sums > MOST_W_M2).any() else "W/m2"  # someone may have converted it
        table.roles[sheet.add_column(f"ssrd ({unit})", sums)] = "ghi"
        if "fdir" in at:  # the beam on the horizontal
            table.roles[sheet.add_column(f"ssrd - fdir ({unit})", sums - _sums_of_steps(table, at["fdir"], []))] = "dhi"
    if {"latitude", "longitude"} <= set(at):
        if max(len(sheet.counts(at[name])) for name in ("latitude", "longitude")) > 1:
            first = ", ".join(
                f"{sheet.names[at[name]]} = {sheet.numbers(at[name])[0]:g}" for name in ("latitude", "longitude")
            )
            raise InputError(f"{sheet.place} holds several places. Pick one, as in rows = {{ {first} }}.")
        latitude, longitude = (float(sheet.numbers(at[name])[0]) for name in ("latitude", "longitude"))
        table.latitude, table.longitude = latitude, longitude - 360 * (longitude > 180)
    assert table.stamps
    if table.stamps.utc_offsets_minutes is None or not np.any(table.stamps.utc_offsets_minutes):
        table.set_clock(0, "end" if "ssrd" in at else "middle")
    return table


def _sums_of_steps(table: Table, column: int, notes: list[str]) -> np.ndarray:
    """ERA5-Land sums from midnight on, up to the stamp of the next midnight."""
    assert table.stamps
    values, times = table.numbers(column), table.stamps.times
    days = (times - np.timedelta64(1, "s")).astype("datetime64[D]")
    rises, is_same_day = np.diff(values, prepend=np.nan), np.append(False, days[1:] == days[:-1])
    if not (values > 0).any() or (rises[is_same_day] < -1e-3 * np.nanmax(values)).mean() > 0.01:
        return values
    notes.append(f"{table.sheet.place}: the radiation is summed from midnight, as in ERA5-Land, and is taken apart.")
    rises[np.append(False, np.diff(times) > np.timedelta64(1, "h"))] = np.nan
    return np.where(times - days == np.timedelta64(1, "h"), values, np.where(is_same_day, rises, np.nan))
