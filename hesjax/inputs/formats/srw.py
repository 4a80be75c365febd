"""The wind resource files of NREL's System Advisor Model (SRW): five rows of header, and no time stamps."""

import re

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table

NAMES = {"temp": "temperature", "spee": "wind speed", "pres": "pressure", "dire": "direction", "dir": "direction"}


def matches(document: Document) -> bool:
    labels = {cell.strip().lower()[:4] for row in document.cells.rows[2:3] for cell in row} - {""}
    has_data_below = any(header.number_in(cell) is not None for row in document.cells.rows[3:4] for cell in row)
    return {"spee", "temp"} <= labels <= set(NAMES) and not has_data_below


def read(document: Document) -> Table:
    station, _, labels, units, heights = (*document.cells.rows[:5], (), ())[:5]
    records = [(number, row) for number, row in document.records() if number > 5]
    heights_m = [header.number_in(cell) for label, cell in zip(labels, heights, strict=False) if label.strip()]
    if len(records) < 8760 or not heights_m or None in heights_m or len(units) < len(heights_m):
        raise InputError(
            f"{document.place} is not a whole SRW file, with units, heights and a year. Download it again."
        )
    names = [
        f"{NAMES[label.strip().lower()[:4]]} at {height_m:g}m ({unit.strip()})"
        for label, height_m, unit in zip(labels, heights_m, units, strict=False)
    ]
    numbers, rows = np.array([number for number, _ in records]), [row for _, row in records]
    table = Table(
        Sheet(document.place, names, rows, numbers, [], document.cells.delimiter, document.source.decimal), None, "SRW"
    )
    header.set_location(table, dict(zip(("latitude", "longitude", "elevation"), station[5:], strict=False)))
    header.use_lowest_temperature(table)
    # The station's ninth cell is the step in hours, or in some files the time zone.
    ninth = header.number_in("".join(station[8:9]))
    if ninth is not None and abs(ninth * len(rows) / 8760 - 1) > 0.01 and (ninth <= 0 or len(rows) % 8760 == 0):
        table.zone = table.local_utc_offset_hours = header.utc_offset_hours(ninth, document.place)
    elif document.source.time_zone is None:
        table.zone = 0.0 if re.search(r"toolkit|\bwtk\b|city\?\?", document.head[:1000], re.IGNORECASE) else None
        clock = "the site's standard time" if table.zone is None else "UTC, like the WIND Toolkit's files"
        document.notes.append(f"{document.place} states no clock, and is taken to be in {clock} (setting: time_zone).")
    return table
