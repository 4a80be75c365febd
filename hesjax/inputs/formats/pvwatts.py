"""The hourly results of NREL's PVWatts: a system's output and the weather behind it, in local standard time."""

from dataclasses import replace

from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return {"beam_irradiance", "ac_system_output"} <= document.bare_names


def read(document: Document) -> Table:
    table = document.table
    table.format = "PVWatts"
    table.name_roles(dni="beam_irradiance", electricity="ac_system_output")
    table.stamps = table.stamps and replace(table.stamps, convention="start")
    return table
