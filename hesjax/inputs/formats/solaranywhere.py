"""SolarAnywhere, in its own columns or those of TMY3. A remark follows the station's cells."""

import re

from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table

CONVENTIONS = {"end": "end", "start": "start", "beginning": "start", "middle": "middle", "top": "middle"}


def matches(document: Document) -> bool:
    return "Data Version:" in document.head.partition("\n")[0] or "observationtime" in document.bare_names


def read(document: Document) -> Table:
    table = document.table
    table.format, table.wind_height_m = "SolarAnywhere", 10.0
    zone_hours = header.set_station(table)
    method = re.search(r"Averaging Method: *(\w+)", document.head)
    is_in_utc = table.stamps is not None and table.stamps.utc_offsets_minutes == 0
    table.set_clock(0 if is_in_utc else zone_hours, CONVENTIONS.get(method[1].lower() if method else "", "end"))
    return table
