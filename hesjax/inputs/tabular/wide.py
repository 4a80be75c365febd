"""Tables in which many columns make one series, such as a row for each day and a column for each hour."""

from dataclasses import replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tabular.columns import ValueColumn
from hesjax.inputs.tabular.kinds import counts_up
from hesjax.inputs.tabular.labels import month_numbers
from hesjax.inputs.tabular.table import Table
from hesjax.schema.sources import Series


def wide_layout(table: Table, indices: list[int], source: Series) -> tuple[str, list[int]] | None:
    """How these columns make up one series, if they do."""
    rows, columns = len(table.sheet.rows), len(indices)
    if source.column is not None or columns <= 1 or table.roles:
        return None
    is_daily = table.stamps is not None and (table.stamps.times == table.stamps.times.astype("datetime64[D]")).all()
    if columns in (24, 48, 96) and (is_daily or (table.stamps is None and rows in (1, 12, 365, 366))):
        return "rows", indices
    if table.stamps is None and (rows, columns) == (24, 12):
        return "columns", indices
    are_years = table.stamps is None and rows == 8760 and counts_up([table.sheet.names[at] for at in indices])
    if are_years and source.year is None:
        raise InputError(
            f"{table.sheet.place} seems to have a column for each of {columns} years. "
            'Set year to one from 1, or to "each"; or set column.'
        )
    return ("years", indices) if are_years else None


def flattened(table: Table, column: ValueColumn, candidates: list[int], layout: str, notes: list[str]) -> ValueColumn:
    if (months := month_numbers([table.sheet.names[index] for index in candidates])) is not None:
        candidates = [candidates[position] for position in np.argsort(months)]
    matrix = np.stack([table.numbers(index) for index in candidates], axis=1)
    rows = np.broadcast_to(column.rows[:, None], matrix.shape)
    meaning = {"rows": "each row is a day", "columns": "each column is a day", "years": "each column is a year"}
    notes.append(f"{table.sheet.place}: {meaning[layout]}.")
    if layout != "rows":
        matrix, rows = matrix.T, rows.T
    return replace(column, values=matrix.ravel(), rows=rows.ravel())
