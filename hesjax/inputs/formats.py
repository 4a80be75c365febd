"""Recognise a file by its content, and learn its clock, place and quirks."""

import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.cells import WORKBOOK_SIGNATURES, check_row_count, text_cells, workbook_cells
from hesjax.inputs.files import decode, fingerprint, locate, read_bytes
from hesjax.inputs.memory import InMemory
from hesjax.inputs.sheet import Sheet, bare_name, find_table
from hesjax.inputs.stamps import Stamps, find_stamps
from hesjax.schema.sources import Recorded

PLAIN = "table"
EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}
_DECIMAL = r"(-?\d+(?:\.\d+)?)"


@dataclass
class Table:
    """A sheet, with all that its format says about it."""

    sheet: Sheet
    stamps: Stamps | None
    format: str = PLAIN
    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    wind_height_m: float | None = None
    is_local_time: bool = False  # so that a zone of 0 is the site's own, not UTC by convention
    rated_kw: float | None = None  # of the plant whose output it holds
    units: dict[int, str] = field(default_factory=dict)  # by column, where they are not in the header
    missing: dict[int, float] = field(default_factory=dict)
    sha256: str = ""

    def set_clock(self, utc_offset_hours: float, convention: str, lag_hours: float = 0.0) -> None:
        if self.stamps is None:
            raise InputError(
                f"{self.sheet.place} looks like {self.format}, but has no dates and hours. Download hourly data."
            )
        self.stamps = Stamps(self.stamps.times, self.stamps.columns, utc_offset_hours * 60, convention, lag_hours * 60)


def open_table(source: Recorded, key: str, notes: list[str]) -> Table:
    """`key` names the data in messages where it has no file."""
    if source.file is None:
        place, content = key, InMemory.of(source.values, key).text.encode()
        source = replace(source, decimal=".", encoding="utf-8")
    else:
        path = locate(source.file)
        place, content = path.name, read_bytes(path)
    if content.startswith(WORKBOOK_SIGNATURES):
        cells, sheet_name = workbook_cells(content, place, source.sheet)
        sheet = find_table(cells, f"{place} (sheet {sheet_name})", source.decimal, notes)
        table = _described(sheet, source, "\n".join(",".join(row) for row in sheet.preamble))
    elif source.sheet is not None:
        raise InputError(f"{place} is not a workbook. Remove sheet.")
    else:
        text, encoding = decode(content, place, source.encoding)
        if not encoding.startswith("utf") and source.encoding is None:
            notes.append(f"{place} is not UTF-8, and is read as {encoding} (setting: encoding).")
        table = _text_table(text.lstrip("\n") if "LOCATION," in text[:20] else text, place, source, notes)
    table.sha256 = fingerprint(content)
    return table


def _text_table(text: str, place: str, source: Recorded, notes: list[str]) -> Table:
    check_row_count(text.count("\n"), place)
    reader: Callable[[str, str], Table] | None = None
    if text.startswith("LOCATION,"):
        reader, name = _epw, "EPW"
    elif re.match(r".*\n\"?Date \(MM/DD/YYYY\)\"?,", text):
        reader, name = _tmy3, "TMY3"
    elif text.lstrip().startswith("{"):
        reader, name = _json, "PVGIS or Open-Meteo JSON"
    if reader:
        try:
            return reader(text, place)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
            reason = str(error).splitlines()[0][:120] if str(error) else type(error).__name__
            raise InputError(f"{place} is not a whole {name} file ({reason}). Download it again.") from error
    head = text[:20_000]
    remarks: list[str] = []
    table = _described(
        find_table(text_cells(text, place, source.decimal), place, source.decimal, remarks), source, head
    )
    notes += remarks if table.format == PLAIN else []
    return table


def _described(sheet: Sheet, source: Recorded, head: str) -> Table:
    table = Table(sheet, find_stamps(sheet, source.date_order))
    first_row = [bare_name(cell) for cell in sheet.preamble[0]] if sheet.preamble else []
    if "-BEGIN HEADER-" in head:
        _nasa_power(table, head)
    elif "Renewables.ninja" in head:
        _ninja(table, head)
    elif "Latitude (decimal degrees)" in head:
        _pvgis(table, head)
    elif "utc_offset_seconds" in first_row and len(sheet.preamble) > 2:
        _open_meteo(table, dict(zip(first_row, sheet.preamble[1], strict=False)))
    elif {"latitude", "longitude", "time_zone"} <= set(first_row) and len(sheet.preamble) > 2:
        _sam(table, dict(zip(first_row, sheet.preamble[1], strict=False)))
    return table


def _number_after(label: str, text: str) -> float | None:
    found = re.search(label + r"[\s:=,;\"]*" + _DECIMAL, text)
    return float(found[1]) if found else None


def _place_from(table: Table, facts: dict[str, str]) -> None:
    table.latitude, table.longitude, table.altitude_m = (
        _number_after("", str(facts.get(name, ""))) for name in ("latitude", "longitude", "elevation")
    )


def _epw(text: str, place: str) -> Table:
    from pvlib.iotools import read_epw  # slow to import, and most series do without it

    frame, facts = read_epw(io.StringIO(re.sub(r",+\n", "\n", text)))
    sheet = Sheet.of_frame(frame[list(EPW_MISSING)], place, first_row=9)
    hours = frame.index.tz_localize(None)
    per_hour = int(np.median(hours.value_counts()))
    ends = hours + pd.to_timedelta((frame.groupby(hours).cumcount().to_numpy() + 1) * 60 // per_hour, "min")
    table = Table(sheet, Stamps(ends.to_numpy("datetime64[s]")), "EPW", facts["latitude"], facts["longitude"])
    table.altitude_m, table.wind_height_m = facts["altitude"], 10.0
    table.missing = dict(enumerate(EPW_MISSING.values()))
    table.units = dict(enumerate(("W/m2", "W/m2", "W/m2", "C", "m/s")))
    lag_hours = _number_after(r"Irradiance Time Offset \(h\)", text[:20_000])
    if lag_hours is None:
        table.is_local_time = True
        table.set_clock(facts["TZ"], "end")
    else:  # PVGIS writes UTC, whatever zone the header claims
        table.format = "PVGIS EPW"
        table.set_clock(0, "middle", lag_hours)
    return table


def _tmy3(text: str, place: str) -> Table:
    from pvlib.iotools import read_tmy3

    station, _, rest = text.partition("\n")
    station = re.sub(r'"[^"]*"', lambda name: name[0].replace(",", " ").strip('"'), station)
    frame, facts = read_tmy3(io.StringIO(f"{station}\n{rest}"), map_variables=False)
    kept = [name for name in frame if re.match(r"Date|Time|(GHI|DNI|DHI|Dry-bulb|Wspd) \(", name)]
    sheet = Sheet.of_frame(frame[kept], place, first_row=3)
    table = Table(sheet, find_stamps(sheet, "month_first"), "TMY3", facts["latitude"], facts["longitude"])
    table.altitude_m, table.wind_height_m, table.is_local_time = facts["altitude"], 10.0, True
    table.missing = dict.fromkeys(range(len(kept)), -9900)
    table.set_clock(facts["TZ"], "end")
    return table


def _json(text: str, place: str) -> Table:
    document = json.loads(text)
    if "hourly_units" in document:
        names = {name: f"{name} ({unit})" for name, unit in document["hourly_units"].items()}
        sheet = Sheet.of_frame(pd.DataFrame(document["hourly"]).rename(columns=names), place, first_row=1)
        table = Table(sheet, find_stamps(sheet, None))
        _open_meteo(table, document)
        return table
    inputs, outputs = document["inputs"], document["outputs"]
    sheet = Sheet.of_frame(pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"]), place, first_row=1)
    table = Table(sheet, find_stamps(sheet, None), "PVGIS JSON")
    _place_from(table, inputs["location"])
    table.rated_kw = inputs.get("pv_module", {}).get("peak_power")
    _pvgis_conventions(table, inputs["location"].get("irradiance_time_offset", 0.0))
    return table


def _pvgis(table: Table, head: str) -> None:
    table.format = "PVGIS CSV"
    table.latitude = _number_after(r"Latitude \(decimal degrees\)", head)
    table.longitude = _number_after(r"Longitude \(decimal degrees\)", head)
    table.altitude_m = _number_after(r"Elevation \(m\)", head)
    table.rated_kw = _number_after(r"\(kWp\)", head)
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
        if described := re.search(rf"^{re.escape(name)} .*\((.+)\)[\s,]*$", head, re.MULTILINE):
            table.units[column] = described[1]
    table.is_local_time = " in UTC" not in head  # local solar time, in whole hours
    table.set_clock(round((table.longitude or 0) / 15) if table.is_local_time else 0, "start")


def _ninja(table: Table, head: str) -> None:
    table.format = "renewables.ninja"
    if place := re.search(rf" - {_DECIMAL}, ?{_DECIMAL} - ", head):
        table.latitude, table.longitude = float(place[1]), float(place[2])
    table.rated_kw, table.wind_height_m = _number_after('"capacity"', head), _number_after('"height"', head)
    for column, name in enumerate(table.sheet.names):
        if name.startswith("irradiance_"):  # labelled "unknown"
            table.units[column] = "kW/m2"
        elif described := re.search(rf"\b{re.escape(name)} in ([^,\n\"]+)", head):
            table.units[column] = described[1]
    table.set_clock(0, "start")


def _open_meteo(table: Table, facts: dict[str, str]) -> None:
    table.format = "Open-Meteo"
    _place_from(table, facts)
    is_unix_time = table.stamps is not None and table.stamps.utc_offsets_minutes is not None
    offset_hours = 0 if is_unix_time else (_number_after("", str(facts["utc_offset_seconds"])) or 0) / 3600
    radiation = [name for name in map(bare_name, table.sheet.names) if re.search("radiation|irradiance", name)]
    is_instant = all(name.endswith("_instant") for name in radiation)
    table.set_clock(offset_hours, "middle" if is_instant else "end")


def _sam(table: Table, facts: dict[str, str]) -> None:
    is_nsrdb = facts.get("source", "").startswith("NSRDB")
    table.format = "NSRDB" if is_nsrdb else "SAM CSV"
    _place_from(table, facts)
    table.wind_height_m = 2.0 if is_nsrdb else None
    offset_hours = _number_after("", facts["time_zone"]) or 0.0
    table.is_local_time = _number_after("", facts.get("local_time_zone", facts["time_zone"])) == offset_hours
    at_half_past = table.stamps is not None and pd.Timestamp(table.stamps.times[0]).minute == 30
    counts_from_one = table.stamps is not None and table.stamps.convention == "end"
    table.set_clock(offset_hours, "end" if counts_from_one else "middle" if is_nsrdb or at_half_past else "start")
