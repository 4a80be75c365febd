"""Load and day-ahead prices from the ENTSO-E Transparency Platform. The first header names the clock."""

import re
from dataclasses import replace

from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return bool(re.match(r"\W*(MTU|Time) \(.*(Total Load|Day-ahead Price)", document.head, re.IGNORECASE))


def read(document: Document) -> Table:
    table = replace(
        document, source=replace(document.source, date_order=document.source.date_order or "day_first")
    ).table
    table.format, table.is_series = "ENTSO-E", True
    table.name_roles(load="actual_total_load", price="day_ahead_price")
    table.stamps = table.stamps and replace(table.stamps, convention="start")
    return table
