"""NASA POWER hourly CSV."""

import re

from hesjax.errors import InputError
from hesjax.inputs.formats import header
from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.likely_clock import Clock, clock_by_the_sun
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return "-BEGIN HEADER-" in document.head


def read(document: Document) -> Table:
    table = described(document.table, document.head)
    if re.search(r"\bin\W+UTC", document.head):
        table.set_clock(0, "start")
    elif table.longitude is None:
        raise InputError(f"{document.place} may be in local solar time, but states no longitude. Download it again.")
    else:  # local solar time is in whole hours
        clocks = {"local solar time": Clock(round(table.longitude / 15), "start"), "UTC": Clock(0, "start")}
        is_stated = re.search(r"\bin\W+LST", document.head) or table.stamps is None
        table.set_clock(*clocks["local solar time" if is_stated else _unstated_clock(document, clocks)])
    return table


def described(table: Table, head: str) -> Table:
    """With the place and the units that the header gives."""
    table.format = "NASA POWER"
    table.latitude, table.longitude = (header.number_after(label, head) for label in ("[Ll]atitude", "[Ll]ongitude"))
    table.altitude_m = header.number_after("region =", head)
    for column, name in enumerate(table.sheet.names):
        if unit := re.search(rf"^\W*{re.escape(name)} .*\((.+)\)[\s,\"]*$", head, re.MULTILINE):
            table.units[column] = unit[1]
    return table


def _unstated_clock(document: Document, clocks: dict[str, Clock]) -> str:
    """Older headers name no time standard."""
    table, in_name = document.table, re.search(r"(?<![A-Za-z])(UTC|LST)(?![A-Za-z])", document.place, re.IGNORECASE)
    sunlight = [column for column, name in enumerate(table.sheet.names) if "_SFC_SW_" in name]
    if sunlight and (by_sun := clock_by_the_sun(table, sunlight[0], clocks, document.source)):
        name, why = by_sun, "to judge by its sunshine"
    elif in_name:
        name, why = "UTC" if in_name[1].upper() == "UTC" else "local solar time", "to judge by its name"
    else:
        name, why = "local solar time", 'the default of NASA POWER. If you asked for UTC, set time_zone = "UTC"'
    if document.source.time_zone is None:
        warning = "Warning: " * ("default" in why and clocks[name] != clocks["UTC"])
        document.notes.append(f"{warning}{document.place} does not state its clock. It is taken as {name}, {why}.")
    return name
