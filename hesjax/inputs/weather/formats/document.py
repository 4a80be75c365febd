"""A text file or workbook sheet whose format is not known yet."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from hesjax.inputs.tabular.cells import Cells
from hesjax.inputs.tabular.sheet import find_table
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import find_stamps
from hesjax.schema.sources import Recorded


@dataclass
class Document:
    cells: Cells
    raw_head: str  # the first lines, as text
    place: str  # names the file in messages
    source: Recorded
    notes: list[str] = field(default_factory=list)  # what was assumed in finding `table`

    @cached_property
    def head(self) -> str:
        """The first lines with commas and decimal points, even if a spreadsheet has saved them with others."""
        if self.cells.delimiter not in ";\t|":
            return self.raw_head
        return re.sub(r"(?<=\d),(?=\d)", ".", self.raw_head).replace(self.cells.delimiter, ",")

    @cached_property
    def table(self) -> Table:
        """The data as a plain table. A format adds its location, time zone and units to it."""
        sheet = find_table(self.cells, self.place, self.source.decimal, self.notes)
        return Table(sheet, find_stamps(sheet, self.source.date_order))

    @property
    def column_names(self) -> set[str]:
        """In lower case."""
        return {name.lower() for name in self.table.sheet.names}
