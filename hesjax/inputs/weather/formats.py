"""Recognise a file by its content, and learn its clock, place and quirks."""

import json
import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import Cells
from hesjax.inputs.tabular.sheet import Sheet, bare_name, find_table
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import standard_hours
from hesjax.inputs.time.stamps import Stamps, find_stamps, hour_starts, part_columns
from hesjax.schema.sources import Recorded

EPW_FIELDS = {"year": 0, "month": 1, "day": 2, "hour": 3, "temp_air (C)": 6, "wind_speed (m/s)": 21} | {
    f"{name} (W/m2)": position for position, name in enumerate(("ghi", "dni", "dhi"), 13)
}
EPW_MISSING = {"temp_air": 99.9, "wind_speed": 999, "ghi": 9999, "dni": 9999, "dhi": 9999}
SAM_SPELLINGS = {"lat": "latitude", "lon": "longitude", "tz": "time_zone", "timezone": "time_zone", "elev": "elevation"}
_DECIMAL = r"(-?\d+(?:\.\d+)?)"


def recognised_table(cells: Cells, head: str, place: str, source: Recorded, notes: list[str]) -> Table:
    if cells.delimiter in ";\t|":  # saved again by a spreadsheet, perhaps with decimal commas
        head = re.sub(r"(?<=\d),(?=\d)", ".", head).replace(cells.delimiter, ",")
    if re.search(r'^\W*DATA PERIODS[" ]*,', head, re.MULTILINE):
        return _epw(cells, head, place, source.decimal)
    open_meteo = _facts(cells.rows[:20], "utc_offset_seconds")
    cells = _longest_block(cells) if open_meteo else cells
    remarks: list[str] = []
    sheet = find_table(cells, place, source.decimal, remarks)
    table = Table(sheet, find_stamps(sheet, source.date_order))
    names = {name.lower() for name in sheet.names}
    if "-BEGIN HEADER-" in head:
        _nasa_power(table, head)
    elif "Renewables.ninja" in head or {"time", "local_time"} <= names:
        _ninja(table, head)
    elif "Latitude (decimal degrees)" in head or ("t2m" in names and names & {"g(i)", "gb(i)", "g(h)"}):
        _pvgis(table, head)
    elif open_meteo:
        _open_meteo(table, open_meteo)
    elif "latitude" in (sam := _facts(sheet.preamble[:-1], "time_zone")):
        _sam(table, sam)
    elif {"date", "time", "etr", "ghi", "dry_bulb"} <= set(map(bare_name, names)):
        _tmy3(table)
    else:
        notes += remarks
    return table


def _facts(rows: list[list[str]], label: str) -> dict[str, str]:
    """The row of labels that holds this one, with the row of their values."""
    for labels, values in pairwise(row for row in rows if "".join(row).strip()):
        names = [SAM_SPELLINGS.get(name, name) for name in map(bare_name, labels)]
        if label in names:
            return {name: value.strip() for name, value in zip(names, values, strict=False)}
    return {}


def _longest_block(cells: Cells) -> Cells:
    """Open-Meteo puts current, hourly and daily values in one file, each under a header of its own."""
    headers = [index for index, row in enumerate(cells.rows) if "time" in row]
    start, end = max(pairwise([*(headers or [0]), len(cells.rows)]), key=lambda block: block[1] - block[0])
    return Cells(cells.rows[start:end], cells.numbers[start:end], cells.delimiter)


def _number_after(label: str, text: str) -> float | None:
    found = re.search(label + r"[\s:=,;\"]*" + _DECIMAL, text)
    return float(found[1]) if found else None


def _number_in(cell: object) -> float | None:
    found = re.fullmatch(_DECIMAL, str(cell).strip().replace(",", ".").replace("\u2212", "-").lstrip("+"))
    return float(found[1]) if found else None


def _place_from(table: Table, facts: dict[str, str]) -> None:
    table.latitude, table.longitude, table.altitude_m = (
        _number_in(facts.get(name)) for name in ("latitude", "longitude", "elevation")
    )


def _zone_hours(table: Table, stated: object, per_hour: int = 1) -> float:
    number = _number_in(stated)
    if number is None or not -12 <= number / per_hour <= 14:
        raise InputError(f"{table.sheet.place}: the time zone in its header is {stated!r}. Correct it, in the file.")
    return number / per_hour


def _station(table: Table, row: list[str]) -> tuple[dict[str, str], float]:
    """The last four cells of an EPW's or a TMY3's first row; a name with a comma may come before them."""
    cells = [cell for cell in row if cell.strip()][-4:]
    order = ("latitude", "longitude", "zone") if table.format == "EPW" else ("zone", "latitude", "longitude")
    facts = dict(zip((*order, "elevation"), cells, strict=False))
    return facts, _zone_hours(table, facts.get("zone"))


def _epw(cells: Cells, head: str, place: str, decimal: str | None) -> Table:
    filled = [(number, row) for number, row in zip(cells.numbers, cells.rows, strict=True) if "".join(row).strip()]
    labels = [row[0].strip() for _, row in filled[:30]]
    body = filled[labels.index("DATA PERIODS") + 1 :] if {"LOCATION", "DATA PERIODS"} <= set(labels) else []
    if not body:
        raise InputError(f"{place} is not a whole EPW file. Download it again.")
    width = max(int(np.median([len(row) for _, row in body])), max(EPW_FIELDS.values()) + 1)
    for number, row in body:
        if len(row) <= max(EPW_FIELDS.values()) or "".join(row[width:]).strip():
            raise InputError(f"{place}, row {number} has {len(row)} fields, not {width}. Download the file again.")
    rows = [[row[position] for position in EPW_FIELDS.values()] for _, row in body]
    numbers = np.array([number for number, _ in body])
    sheet = Sheet(place, list(EPW_FIELDS), rows, numbers, [], cells.delimiter, decimal)
    sheet.kinds = ["number"] * len(EPW_FIELDS)
    # The minute field is 0, 30 or 60 at the writer's whim, so records are counted within their hour instead.
    hours = pd.Series(hour_starts(sheet))
    per_hour = int(hours.value_counts().median())
    ends = hours + pd.to_timedelta((hours.groupby(hours).cumcount() + 1) * 60 // per_hour, "min")
    table = Table(sheet, Stamps(ends.to_numpy("datetime64[s]"), (0, 1, 2, 3)), "EPW", wind_height_m=10.0)
    table.missing = {sheet.find(name): marker for name, marker in EPW_MISSING.items()}
    facts, zone_hours = _station(table, filled[labels.index("LOCATION")][1])
    _place_from(table, facts)
    lag_hours = _number_after(r"Irradiance Time Offset \(h\)", head)
    if lag_hours is None:
        table.local_utc_offset_hours = zone_hours
        table.set_clock(zone_hours, "end")
    else:  # PVGIS writes UTC, whatever zone the header claims, and counts the offset from the hour's end
        table.format = "PVGIS EPW"
        table.set_clock(0, "end", lag_hours + 0.5)
    return table


def _tmy3(table: Table) -> None:
    table.format, table.wind_height_m = "TMY3", 10.0
    table.missing = dict.fromkeys(range(len(table.sheet.names)), -9900)
    stations = [row for row in table.sheet.preamble[:-1] if sum(_number_in(cell) is not None for cell in row) >= 4]
    if not stations:
        raise InputError(f"{table.sheet.place} lacks the station's row of a TMY3 file. Download it again.")
    facts, table.local_utc_offset_hours = _station(table, stations[0])
    _place_from(table, facts)
    table.set_clock(table.local_utc_offset_hours, "end")


def json_table(text: str, place: str) -> Table:
    try:
        document = json.loads(text)
        return _open_meteo_json(document, place) if "hourly_units" in document else _pvgis_json(document, place)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:120]
        raise InputError(
            f"{place} is not the JSON of PVGIS or Open-Meteo, or not whole ({reason}). Download hourly data as CSV."
        ) from error


def _open_meteo_json(document: dict[str, Any], place: str) -> Table:
    names = {name: f"{name} ({unit})" for name, unit in document["hourly_units"].items()}
    sheet = Sheet.of_frame(pd.DataFrame(document["hourly"]).rename(columns=names), place)
    table = Table(sheet, find_stamps(sheet, None))
    _open_meteo(table, document)
    return table


def _pvgis_json(document: dict[str, Any], place: str) -> Table:
    inputs, outputs = document["inputs"], document["outputs"]
    sheet = Sheet.of_frame(pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"]), place)
    table = Table(sheet, find_stamps(sheet, None), "PVGIS JSON")
    _place_from(table, inputs["location"])
    table.rated_kw = _number_in(inputs.get("pv_module", {}).get("peak_power"))
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {})
    table.is_plane_level = _number_in(slope.get("value")) == 0
    _pvgis_conventions(table, float(inputs["location"].get("irradiance_time_offset", 0)))
    return table


def _pvgis(table: Table, head: str) -> None:
    table.format = "PVGIS CSV"
    table.latitude = _number_after(r"Latitude \(decimal degrees\)", head)
    table.longitude = _number_after(r"Longitude \(decimal degrees\)", head)
    table.altitude_m = _number_after(r"Elevation \(m\)", head)
    table.rated_kw = _number_after(r"\(kWp\)", head)
    table.is_plane_level = _number_after("Slope", head) == 0 and _number_after("Azimuth", head) is not None
    _pvgis_conventions(table, _number_after(r"Irradiance Time Offset \(h\)", head) or 0.0)


def _pvgis_conventions(table: Table, lag_hours: float) -> None:
    units = {"P": "W", "T": "C", "W": "m/s", "G": "W/m2"}
    table.units = {column: units[name[0]] for column, name in enumerate(table.sheet.names) if name[:1] in units}
    table.set_clock(0, "middle", lag_hours)


def _nasa_power(table: Table, head: str) -> None:
    table.format = "NASA POWER"
    table.latitude, table.longitude = _number_after("[Ll]atitude", head), _number_after("[Ll]ongitude", head)
    table.altitude_m = _number_after("region =", head)
    for column, name in enumerate(table.sheet.names):
        if described := re.search(rf"^\W*{re.escape(name)} .*\((.+)\)[\s,\"]*$", head, re.MULTILINE):
            table.units[column] = described[1]
    if re.search(r"\bin\W+UTC", head):
        table.set_clock(0, "start")
    elif table.longitude is None:
        raise InputError(f"{table.sheet.place} is in local solar time, but has lost its longitude. Download it again.")
    else:  # local solar time, in whole hours
        table.set_clock(round(table.longitude / 15), "start")


def _ninja(table: Table, head: str) -> None:
    table.format = "renewables.ninja"
    if place := re.search(rf" - {_DECIMAL}[,\" ]+{_DECIMAL} - ", head):
        table.latitude, table.longitude = float(place[1]), float(place[2])
    table.rated_kw, table.wind_height_m = _number_after('"capacity"', head), _number_after('"height"', head)
    for column, name in enumerate(table.sheet.names):
        if name.startswith("irradiance_"):  # labelled "unknown"
            table.units[column] = "kW/m2"
        elif described := re.search(rf"\b{re.escape(name)} in ([^,\n\"]+)", head):
            table.units[column] = described[1]
    if not table.stamps or table.sheet.names[table.stamps.columns[0]] != "local_time":
        table.set_clock(0, "start")


def _open_meteo(table: Table, facts: dict[str, str]) -> None:
    table.format = "Open-Meteo"
    _place_from(table, facts)
    is_unix_time = table.stamps is not None and table.stamps.utc_offsets_minutes is not None
    offset_hours = _zone_hours(table, facts.get("utc_offset_seconds"), per_hour=3600)
    if "/" in (
        zone := str(facts.get("time_zone", facts.get("timezone")))
    ):  # the offset is that of the day of the download, summer or not
        table.local_utc_offset_hours = standard_hours(zone)
    radiation = [name for name in map(bare_name, table.sheet.names) if re.search("radiation|irradiance", name)]
    is_instant = all(name.endswith("_instant") for name in radiation)
    table.set_clock(0 if is_unix_time else offset_hours, "middle" if is_instant else "end")


def _sam(table: Table, facts: dict[str, str]) -> None:
    is_nsrdb = facts.get("source", "").startswith("NSRDB")
    table.format = "NSRDB" if is_nsrdb else "SAM CSV"
    _place_from(table, facts)
    table.wind_height_m = 2.0 if is_nsrdb else None
    offset_hours = _zone_hours(table, facts["time_zone"])
    if _number_in(facts.get("local_time_zone", offset_hours)) == offset_hours:
        table.local_utc_offset_hours = offset_hours
    counts_from_one = table.stamps is not None and table.stamps.convention == "end"
    is_instant = "minute" in part_columns(table.sheet)
    table.set_clock(offset_hours, "end" if counts_from_one else "middle" if is_instant else "start")
