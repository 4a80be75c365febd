"""Solargis time series and typical years. Their comments give the place, the clock and each column's unit."""

import re

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import standard_hours

NO_DATA = {"ghi": -9, "dni": -9, "dif": -9, "gti": -9, "pvout": -9, "ws": -9, "temp": -99}


def matches(document: Document) -> bool:
    return bool(re.search(r'^"?#.*solargis', document.head, re.IGNORECASE | re.MULTILINE))


def read(document: Document) -> Table:
    table = document.table
    table.format, table.wind_height_m = "Solargis", 10.0
    columns = range(len(table.sheet.names))
    table.missing = {at: NO_DATA[table.meaning(at)] for at in columns if table.meaning(at) in NO_DATA} | table.missing
    zone = document.source.time_zone if table.zone is None else table.zone
    if zone is None:
        raise InputError(f"{document.place} does not state its time reference. Set time_zone to its hours from UTC.")
    table.set_clock(standard_hours(zone), "middle")
    table.local_utc_offset_hours = standard_hours(zone) or None
    return table
