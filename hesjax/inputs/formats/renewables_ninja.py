"""CSV from renewables.ninja: a plant's output, with or without the weather behind it."""

import re

from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.header import NUMBER, number_after
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return "Renewables.ninja" in document.head or {"time", "local_time"} <= document.bare_names


def read(document: Document) -> Table:
    table, head = document.table, document.head
    table.format = "renewables.ninja"
    if location := re.search(rf" - {NUMBER}[,\" ]+{NUMBER} - ", head):
        table.latitude, table.longitude = float(location[1]), float(location[2])
    table.rated_kw, table.wind_height_m = number_after('"capacity"', head), number_after('"height"', head)
    for column, name in enumerate(table.sheet.names):
        if name.startswith("irradiance_"):  # the header gives their unit as "unknown"
            table.units[column] = "kW/m2"
        elif described := re.search(rf"\b{re.escape(name)} in ([^,\n\"]+)", head):
            table.units[column] = described[1]
    if not table.stamps or table.sheet.names[table.stamps.columns[0]] != "local_time":
        table.set_clock(0, "start")
    return table
