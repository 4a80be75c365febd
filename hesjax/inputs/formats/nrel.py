"""The formats of the US National Renewable Energy Laboratory: TMY2, TMY3, SAM, NSRDB, SRW, WIND Toolkit and PVWatts."""

import re
from dataclasses import replace

from hesjax.errors import InputError
from hesjax.inputs.formats.document import (
    Document,
    at_station,
    labelled_fields,
    location_in,
    number_in,
    utc_offset_hours,
)
from hesjax.inputs.note_taking import note
from hesjax.inputs.tabular.data_table import Table
from hesjax.inputs.tabular.preamble import Location, Preamble
from hesjax.inputs.tabular.sheet import bare_name
from hesjax.inputs.tabular.stamps import Stamps, hour_starts, part_columns

TMY2_STATION = r"\s*\d{5} [^,;\n]*? (-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+) *\n\s*\d{20}"
TMY2_FIELDS = {  # the first and last character of each, counted from the year's first digit
    "year": (1, 2),
    "month": (3, 4),
    "day": (5, 6),
    "hour": (7, 8),
    "ghi (Wh/m2)": (17, 20),
    "dni (Wh/m2)": (23, 26),
    "dhi (Wh/m2)": (29, 32),
    "temp_air (C)": (67, 70),
    "wind_speed (m/s)": (95, 97),
}
TMY2_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 999.9, "wind_speed": 99.9}
SRW_NAMES = {"temp": "temperature", "spee": "wind speed", "pres": "pressure", "dire": "direction", "dir": "direction"}


def tmy2(document: Document) -> Table | None:
    """Typical meteorological years, version 2, in fields of fixed width (Marion and Urban, 1995)."""
    if not (station := re.match(TMY2_STATION, document.head)):
        return None
    records = []
    for number, row in document.records()[1:]:
        if len(line := " ".join(row)) < max(TMY2_FIELDS.values())[1]:
            raise InputError(f"{document.place}, row {number} is cut short. Download the file again.")
        records.append((number, tuple(line[first - 1 : last] for first, last in TMY2_FIELDS.values())))
    sheet = replace(document.sheet_of(list(TMY2_FIELDS), records), decimal=".")
    from_tenths = [sheet.numbers(sheet.find(name)) / 10 for name in ("temp_air", "wind_speed")]
    sheet = replace(sheet, columns=[*sheet.columns[:-2], *from_tenths])
    latitude = (int(station[3]) + int(station[4]) / 60) * (1 if station[2] == "N" else -1)
    longitude = (int(station[6]) + int(station[7]) / 60) * (1 if station[5] == "E" else -1)
    return Table(
        sheet,
        Stamps(hour_starts(sheet), (0, 1, 2, 3)),
        "TMY2",
        Location(latitude, longitude, float(station[8])),
        wind_height_m=10.0,
        local_utc_offset_hours=float(station[1]),
        missing={sheet.find(name): marker for name, marker in TMY2_MISSING.items()},
    ).on_clock(float(station[1]), "start")


def tmy3(document: Document) -> Table | None:
    """Typical meteorological years, version 3."""
    if not {"date", "time", "etr", "ghi", "dry_bulb"} <= document.bare_names:
        return None
    missing = dict.fromkeys(range(len(document.table.sheet.names)), -9900)
    return at_station(replace(document.table, format="TMY3", missing=missing), "end")


def sam(document: Document) -> Table | None:
    """The CSV of the System Advisor Model (SAM), which the National Solar Radiation Database (NSRDB) also uses."""
    fields = labelled_fields(document.table.sheet.preamble[:-1], "time_zone")
    if "latitude" not in fields:
        return None
    table = replace(document.table, format="SAM CSV", location=location_in(fields))
    if fields.get("source", "").startswith("NSRDB"):  # its wind is at 2 m from version 3 of its model on
        version = re.search(r"\d+", fields.get("version", ""))
        table = replace(table, format="NSRDB", wind_height_m=10.0 if version and int(version[0]) < 3 else 2.0)
        if not version:
            note(f"{document.place} states no version, so its wind is taken to be at 2 m, not 10.")
    offset_hours = utc_offset_hours(fields["time_zone"], document.place)
    if number_in(fields.get("local_time_zone", offset_hours)) == offset_hours:
        table = replace(table, local_utc_offset_hours=offset_hours)
    table = table.with_roles(dni="beam|direct", temperature="ambient", wind_speed="windvel", poa="pa|plane")
    return table.on_clock(offset_hours, _convention_of_sam(table))


def srw(document: Document) -> Table | None:
    """SAM's wind resource files: five rows of header, and no time stamps."""
    place, (station, _, labels, units, heights) = document.place, (*document.cells.rows[:5], *[()] * 5)[:5]
    short_labels = [label.strip().lower()[:4] for label in labels]
    has_data_below = any(number_in(cell) is not None for cell in units)
    if has_data_below or not {"spee", "temp"} <= set(short_labels) - {""} <= set(SRW_NAMES):
        return None
    records = [(number, row) for number, row in document.records() if number > 5]
    heights_m = [number_in(cell) for label, cell in zip(short_labels, heights, strict=False) if label]
    if len(records) < 8760 or not heights_m or None in heights_m or len(units) < len(heights_m):
        raise InputError(f"{place} is not a whole SRW file, with units, heights and a year. Download it again.")
    names = [
        f"{SRW_NAMES[label]} at {height_m:g}m ({unit.strip()})"
        for label, height_m, unit in zip(short_labels, heights_m, units, strict=False)
    ]
    location = Location(*map(number_in, station[5:8]))
    table = _with_lowest_temperature(Table(document.sheet_of(names, records), None, "SRW", location))
    # The station's ninth cell is the step in hours, or in some files the time zone.
    ninth, count = number_in("".join(station[8:9])), len(records)
    if ninth is not None and abs(ninth * count / 8760 - 1) > 0.01 and (ninth <= 0 or count % 8760 == 0):
        return replace(table, zone=utc_offset_hours(ninth, place), local_utc_offset_hours=ninth)
    if document.source.time_zone is not None:
        return table
    is_from_toolkit = re.search(r"toolkit|\bwtk\b|city\?\?", document.head[:1000], re.IGNORECASE)
    clock = "UTC, like the WIND Toolkit's files" if is_from_toolkit else "the site's standard time"
    note(f"{place} states no clock, and is taken to be in {clock} (setting: time_zone).")
    return replace(table, zone=0.0 if is_from_toolkit else None)


def wind_toolkit(document: Document) -> Table | None:
    """The CSV of the WIND Toolkit, with wind speeds at several heights."""
    if "data timezone" not in document.head[:1000].lower():
        return None
    above = Preamble(document.table.sheet)
    zone_hours = utc_offset_hours(above.first("data timezone", str), document.place)
    site_hours = above.first("timezone", number_in)
    table = replace(document.table, format="WIND Toolkit", zone=zone_hours, local_utc_offset_hours=site_hours)
    table = _with_lowest_temperature(table.with_roles(wind_speed=r"(wind_?)?speed_(at_)?\d+m"))
    return table.on_clock(zone_hours, _convention_of_sam(table)) if table.stamps else table


def pvwatts(document: Document) -> Table | None:
    """The hourly results of PVWatts: a system's output and the weather behind it, in local standard time."""
    if not {"beam_irradiance", "ac_system_output"} <= document.bare_names:
        return None
    table = replace(document.table, format="PVWatts").with_convention("start")
    return table.with_roles(dni="beam_irradiance", electricity="ac_system_output")


def _convention_of_sam(table: Table) -> str:
    """With a Minute column a stamp is an instant. Without one, hours from 0 are starts and hours from 1 are ends."""
    if table.stamps is not None and table.stamps.convention == "end":
        return "end"
    return "middle" if "minute" in part_columns(table.sheet) else "start"


def _with_lowest_temperature(table: Table) -> Table:
    """A file for wind has the temperature at several heights. The one nearest to the ground is used."""
    found = (re.fullmatch(r"(?:air_)?temperature_(?:at_)?([\d.]+)m", bare_name(name)) for name in table.sheet.names)
    by_height = sorted((float(height[1]), column) for column, height in enumerate(found) if height)
    return replace(table, roles={**table.roles, by_height[0][1]: "temperature"}) if by_height else table
