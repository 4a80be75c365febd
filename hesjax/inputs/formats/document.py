"""A text file or workbook sheet whose format is not known yet."""

import re
from dataclasses import dataclass
from functools import cached_property

from hesjax.inputs.tabular.cells import Cells, Row
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.layout import find_table
from hesjax.inputs.tabular.table import Table
from hesjax.schema.sources import Recorded

HEAD_CHARACTERS = 20_000


@dataclass
class Document:
    cells: Cells
    text: str  # of a workbook, only the first rows
    place: str  # names the file in messages
    source: Recorded
    notes: list[str]  # what is assumed in reading it

    @cached_property
    def head(self) -> str:
        """The first lines with commas and decimal points, even if a spreadsheet has saved them with others."""
        if self.cells.delimiter not in ";\t|":
            return self.text[:HEAD_CHARACTERS]
        return re.sub(r"(?<=\d),(?=\d)", ".", self.text[:HEAD_CHARACTERS]).replace(self.cells.delimiter, ",")

    @cached_property
    def table(self) -> Table:
        """The data as a plain table. A format adds its location, time zone and units to it."""
        return Table.of(find_table(self.cells, self.place, self.source.decimal, self.notes), self.source, self.notes)

    @property
    def bare_names(self) -> set[str]:
        """Of the columns, in lower case and without units."""
        return set(map(bare_name, self.table.sheet.names))

    def records(self) -> list[tuple[int, Row]]:
        """The rows that are not empty, with their numbers, for a format that is not one plain table."""
        return [
            (number, row)
            for number, row in zip(self.cells.numbers, self.cells.rows, strict=True)
            if "".join(row).strip() not in ("", "sep=")
        ]
