"""The CSV of NREL's System Advisor Model (SAM), which the NSRDB also uses."""

from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import part_columns
from hesjax.inputs.weather.formats import header
from hesjax.inputs.weather.formats.document import Document


def matches(document: Document) -> bool:
    return "latitude" in _fields(document)


def read(document: Document) -> Table:
    table, fields = document.table, _fields(document)
    is_nsrdb = fields.get("source", "").startswith("NSRDB")
    table.format = "NSRDB" if is_nsrdb else "SAM CSV"
    table.wind_height_m = 2.0 if is_nsrdb else None
    header.set_location(table, fields)
    offset_hours = header.utc_offset_hours(fields["time_zone"], document.place)
    if header.number_in(fields.get("local_time_zone", offset_hours)) == offset_hours:
        table.local_utc_offset_hours = offset_hours
    counts_from_one = table.stamps is not None and table.stamps.convention == "end"
    is_instant = "minute" in part_columns(table.sheet)
    table.set_clock(offset_hours, "end" if counts_from_one else "middle" if is_instant else "start")
    return table


def _fields(document: Document) -> dict[str, str]:
    return header.labelled_fields(document.table.sheet.preamble[:-1], "time_zone")
