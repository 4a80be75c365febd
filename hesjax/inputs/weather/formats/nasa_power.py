"""NASA POWER hourly CSV."""

import re

from hesjax.errors import InputError
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.weather.formats.document import Document
from hesjax.inputs.weather.formats.header import number_after


def matches(document: Document) -> bool:
    return "-BEGIN HEADER-" in document.head


def read(document: Document) -> Table:
    table, head = document.table, document.head
    table.format = "NASA POWER"
    table.latitude, table.longitude = number_after("[Ll]atitude", head), number_after("[Ll]ongitude", head)
    table.altitude_m = number_after("region =", head)
    for column, name in enumerate(table.sheet.names):
        if described := re.search(rf"^\W*{re.escape(name)} .*\((.+)\)[\s,\"]*$", head, re.MULTILINE):
            table.units[column] = described[1]
    if re.search(r"\bin\W+UTC", head):
        table.set_clock(0, "start")
    elif table.longitude is None:
        raise InputError(f"{document.place} is in local solar time, but states no longitude. Download it again.")
    else:  # local solar time, in whole hours
        table.set_clock(round(table.longitude / 15), "start")
    return table
