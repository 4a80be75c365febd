"""NREL's typical meteorological years, version 3 (TMY3)."""

from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return {"date", "time", "etr", "ghi", "dry_bulb"} <= document.bare_names


def read(document: Document) -> Table:
    table = document.table
    table.format, table.wind_height_m = "TMY3", 10.0
    table.missing = dict.fromkeys(range(len(table.sheet.names)), -9900)
    table.set_clock(header.set_station(table), "end")
    return table
