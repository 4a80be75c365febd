"""The TOA5 tables of Campbell Scientific's loggers, which stamp each record at the end of its step."""

import re
from dataclasses import replace

from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


def matches(document: Document) -> bool:
    return bool(re.match(r"\W*TOA5\W", document.head))


def read(document: Document) -> Table:
    table = document.table
    table.stamps = table.stamps and replace(table.stamps, convention="end")
    return table
