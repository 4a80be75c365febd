"""Open-Meteo, as CSV, workbook or JSON."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd

from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.cells import Cells
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import standard_hours
from hesjax.inputs.time.stamps import find_stamps


def matches(document: Document) -> bool:
    return bool(_fields(document))


def read(document: Document) -> Table:
    return _described(replace(document, cells=_longest_block(document)).table, _fields(document))


def read_json(content: dict[str, Any], place: str) -> Table:
    names = {name: f"{name} ({unit})" for name, unit in content["hourly_units"].items()}
    sheet = Sheet.of_frame(pd.DataFrame(content["hourly"]).rename(columns=names), place)
    return _described(Table(sheet, find_stamps(sheet, None, None, [])), content)


def _fields(document: Document) -> dict[str, str]:
    return header.labelled_fields(document.cells.rows[:20], "utc_offset_seconds")


def _longest_block(document: Document) -> Cells:
    """One file may hold current, hourly and daily values, each under a header of its own."""
    rows = document.cells.rows
    headers = [index for index, row in enumerate(rows) if "time" in row]
    start, end = max(pairwise([*(headers or [0]), len(rows)]), key=lambda block: block[1] - block[0])
    if len(headers) > 1:
        document.notes.append(f"{document.place} holds {len(headers)} tables, and the longest is used.")
    return Cells(rows[start:end], document.cells.numbers[start:end], document.cells.delimiter)


def _described(table: Table, fields: dict[str, str]) -> Table:
    """The table, with the location and clock that the header's fields give."""
    table.format = "Open-Meteo"
    header.set_location(table, fields)
    offset_hours = header.utc_offset_hours(fields.get("utc_offset_seconds"), table.sheet.place, units_per_hour=3600)
    zone = str(fields.get("time_zone", fields.get("timezone")))
    if "/" in zone:  # the stated offset is that of the day of the download, which may be in summer time
        table.local_utc_offset_hours = standard_hours(zone)
    is_unix_time = table.stamps is not None and table.stamps.utc_offsets_minutes is not None
    radiation = [name for name in map(bare_name, table.sheet.names) if re.search("radiation|irradiance", name)]
    is_instant = all(name.endswith("_instant") for name in radiation)
    table.set_clock(0 if is_unix_time else offset_hours, "middle" if is_instant else "end")
    _add_global_irradiance(table)
    return table


def _add_global_irradiance(table: Table) -> None:
    """Its direct radiation is on the horizontal, so that and the diffuse add up to the global."""
    at = {name.removesuffix("_instant"): column for column, name in enumerate(map(bare_name, table.sheet.names))}
    direct, diffuse = at.get("direct_radiation"), at.get("diffuse_radiation")
    if direct and diffuse and not {"shortwave_radiation", "direct_normal_irradiance"} & set(at):
        name = f"direct + {table.sheet.names[diffuse]}"
        table.roles[table.sheet.add_column(name, table.numbers(direct) + table.numbers(diffuse))] = "ghi"
