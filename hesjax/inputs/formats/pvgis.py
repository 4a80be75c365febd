"""PVGIS typical years and hourly series, as CSV or JSON."""

from typing import Any

import pandas as pd

from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.header import number_after, number_in, set_location
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import find_stamps

UNIT_BY_INITIAL = {"P": "W", "T": "C", "W": "m/s", "G": "W/m2"}


def matches(document: Document) -> bool:
    names = document.bare_names
    has_columns = "t2m" in names and bool(names & {"g(i)", "gb(i)", "g(h)"})
    return has_columns or "Latitude (decimal degrees)" in document.head


def read(document: Document) -> Table:
    table, head = document.table, document.head
    table.format = "PVGIS CSV"
    table.latitude = number_after(r"Latitude \(decimal degrees\)", head)
    table.longitude = number_after(r"Longitude \(decimal degrees\)", head)
    table.altitude_m = number_after(r"Elevation \(m\)", head)
    table.rated_kw = number_after(r"\(kWp\)", head)
    table.is_plane_level = number_after("Slope", head) == 0 and number_after("Azimuth", head) is not None
    _set_units_and_clock(table, number_after(r"Irradiance Time Offset \(h\)", head) or 0.0)
    return table


def read_json(content: dict[str, Any], place: str) -> Table:
    inputs, outputs = content["inputs"], content["outputs"]
    sheet = Sheet.of_frame(pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"]), place)
    table = Table(sheet, find_stamps(sheet, None, None, []), "PVGIS JSON")
    set_location(table, inputs["location"])
    table.rated_kw = number_in(inputs.get("pv_module", {}).get("peak_power"))
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {})
    table.is_plane_level = number_in(slope.get("value")) == 0
    _set_units_and_clock(table, float(inputs["location"].get("irradiance_time_offset", 0)))
    return table


def _set_units_and_clock(table: Table, lag_hours: float) -> None:
    initials = enumerate(name[:1] for name in table.sheet.names)
    table.units = {column: UNIT_BY_INITIAL[initial] for column, initial in initials if initial in UNIT_BY_INITIAL}
    table.set_clock(0, "middle", lag_hours)
