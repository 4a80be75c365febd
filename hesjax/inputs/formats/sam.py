"""The CSV of NREL's System Advisor Model (SAM), which the NSRDB also uses."""

import re

from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return "latitude" in _fields(document)


def read(document: Document) -> Table:
    table, fields = document.table, _fields(document)
    is_nsrdb = fields.get("source", "").startswith("NSRDB")
    table.format = "NSRDB" if is_nsrdb else "SAM CSV"
    if is_nsrdb:  # its wind is at 2 m from version 3 of the Physical Solar Model on
        version = re.search(r"\d+", fields.get("version", ""))
        table.wind_height_m = 10.0 if version and int(version[0]) < 3 else 2.0
        if not version:
            document.notes.append(f"{document.place} states no version, so its wind is taken to be at 2 m, not 10.")
    table.name_roles(dni="beam|direct", temperature="ambient", wind_speed="windvel", poa="pa|plane")
    header.set_location(table, fields)
    offset_hours = header.utc_offset_hours(fields["time_zone"], document.place)
    if header.number_in(fields.get("local_time_zone", offset_hours)) == offset_hours:
        table.local_utc_offset_hours = offset_hours
    table.set_clock(offset_hours, header.convention_of_sam(table))
    return table


def _fields(document: Document) -> dict[str, str]:
    return header.labelled_fields(document.table.sheet.preamble[:-1], "time_zone")
