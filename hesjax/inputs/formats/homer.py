"""The time series that HOMER Pro exports for one system: its resources, loads and flows."""

from dataclasses import replace

from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return bool({"ac_primary_load", "dc_primary_load"} & document.bare_names) and len(document.bare_names) > 3


def read(document: Document) -> Table:
    table = document.table
    table.format = "HOMER Pro"
    table.name_roles(ghi="global_solar", load="(ac|dc)_primary_load|deferrable_load", heat="thermal_load")
    table.is_series = not {"global_solar", "wind_speed"} & document.bare_names
    table.stamps = table.stamps and replace(table.stamps, convention=table.stamps.convention or "start")
    return table
