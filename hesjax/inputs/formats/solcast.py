"""Solcast's CSV, with the older headers such as `AirTemp` or the newer such as `air_temp`."""

from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    names = {name.replace("_", "") for name in document.bare_names}
    return {"periodend", "period"} <= names and bool(names & {"ghi", "dni", "gti", "airtemp", "windspeed10m"})


def read(document: Document) -> Table:
    table = document.table
    table.format = "Solcast"
    table.name_roles(poa="gtifixedtilt")
    return table
