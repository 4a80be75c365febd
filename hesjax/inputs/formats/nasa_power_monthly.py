"""NASA POWER's monthly means and climatologies: a row for each parameter, or for each parameter and year."""

import re

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats import nasa_power
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.cells import WORKBOOK, text_cells
from hesjax.inputs.tabular.layout import find_table
from hesjax.inputs.tabular.rows import picked_rows
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.years import MONTHS


def matches(document: Document) -> bool:
    return nasa_power.matches(document) and bool(re.search(r"^\W*PARAMETER\W.*JAN\W+FEB", document.head, re.MULTILINE))


def read(document: Document) -> Table:
    place, year = document.place, document.source.year
    head, end, rest = document.text.partition("-END HEADER-")
    cells = document.cells
    if cells.delimiter != WORKBOOK:  # the header may have more lines than the table, and so hide its delimiter
        cells = text_cells("\n" * head.count("\n") + rest if end else head, place, document.source.decimal)
    sheet = find_table(cells, place, document.source.decimal, document.notes)
    sheet, _ = picked_rows(sheet, document.source, document.notes)
    if "LAT" in sheet.names and max(len(sheet.counts(sheet.find(name))) for name in ("LAT", "LON")) > 1:
        raise InputError(f"{place} holds a region. Download a single point.")
    months = pd.DataFrame({month: sheet.numbers(sheet.find(month)) for month in MONTHS}, sheet.texts(0))
    if "YEAR" in sheet.names:
        years = sheet.numbers(sheet.find("YEAR"))
        if isinstance(year, int) and year not in years:
            raise InputError(f"{place} has no year {year}. Set year to one from {years.min():g} to {years.max():g}.")
        months = months[years == year] if isinstance(year, int) else months
        if not isinstance(year, int) and np.ptp(years):
            document.notes.append(
                f"{place}: each month is its mean from {years.min():g} to {years.max():g} (setting: year)."
            )
    means = {str(name): values.to_numpy() for name, values in months.groupby(level=0, sort=False).mean().iterrows()}
    table = Table(Sheet.of_numbers(means, np.full(12, sheet.row_numbers[0]), place), None, is_monthly=True)
    table = nasa_power.described(table, document.head)
    table.format, table.has_fixed_layout = "NASA POWER monthly", document.source.time_column is not None
    return table
