"""The load curves of Enedis, whose stamps name the end of each step."""

from dataclasses import replace

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return "Identifiant PRM" in document.head[:200]


def read(document: Document) -> Table:
    table = document.table
    if table.stamps is None or "horodate" not in document.bare_names:
        raise InputError(f"{document.place} holds no load curve. Download the meter's courbe de charge.")
    table.format, table.is_series, table.stamps = "Enedis", True, replace(table.stamps, convention="end")
    return table
