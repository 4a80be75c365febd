"""The CSV of NREL's WIND Toolkit, with wind speeds at several heights."""

from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.preamble import Preamble
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return "data timezone" in document.head[:1000].lower()


def read(document: Document) -> Table:
    table, above = document.table, Preamble(document.table.sheet)
    table.format = "WIND Toolkit"
    table.name_roles(wind_speed=r"(wind_?)?speed_(at_)?\d+m")
    header.use_lowest_temperature(table)
    table.zone = header.utc_offset_hours(above.first("data timezone", str), document.place)
    table.local_utc_offset_hours = above.first("timezone", header.number_in)
    if table.stamps:
        table.set_clock(table.zone, header.convention_of_sam(table))
    return table
