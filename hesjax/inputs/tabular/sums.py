"""Add up a meter's registers or phases, or several meters, whether they stand in columns or in rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.columns import ValueColumn
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table


def columns_added(sheet: Sheet, parts: list[ValueColumn], notes: list[str]) -> ValueColumn:
    """The sum of several columns, in the first one's unit."""
    first, units = parts[0], [part.quantity.units[part.unit] for part in parts]
    if len(parts) == 1:
        return first
    if len({unit.is_per_step for unit in units}) > 1:
        found = " and ".join(dict.fromkeys(part.unit for part in parts))
        raise InputError(f"{sheet.place}: columns in {found} do not add up. In column, name those of one kind.")
    values = np.stack([part.values * unit.factor / units[0].factor for part, unit in zip(parts, units, strict=True)])
    is_blank = np.isnan(values)
    spells = (is_blank[:, 1:] & ~is_blank[:, :-1]).sum(axis=1)
    rests = (is_blank.any(axis=0).mean() > 0.9) | ((is_blank.mean(axis=1) > 0.1) & (spells >= 50))
    if rests.any():
        notes.append(f"{sheet.place}: the added columns are blank by turns, so a blank beside a number counts as 0.")
        values = np.where(rests[:, None] & is_blank & ~is_blank.all(axis=0), 0.0, values)
    return replace(first, values=values.sum(axis=0))


def rows_added(table: Table, column: ValueColumn, notes: list[str]) -> tuple[Table, ValueColumn]:
    """Join the picked rows that have the same time and different labels, as those of two meters do."""
    if table.row_labels is None or table.stamps is None or not column.quantity.adds_up:
        return table, column
    offsets = table.stamps.utc_offsets_minutes
    keys = pd.DataFrame(
        {"time": table.stamps.times, "offset": 0 if offsets is None else offsets, "label": table.row_labels}
    )
    keys["turn"] = keys.groupby(list(keys)).cumcount()  # the hour that the clock repeats has two
    groups = keys.groupby(["time", "offset", "turn"], sort=False).ngroup().to_numpy()
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    if len(firsts) == len(groups):
        return table, column
    values, is_blank = np.bincount(groups, np.nan_to_num(column.values)), np.isnan(column.values)
    counts = sizes - np.bincount(groups, is_blank)
    values[counts < max(np.median(counts), 1)] = np.nan
    notes.append(f"{table.sheet.place}: rows with the same time are added; a time with fewer than usual is a gap.")
    return table.taking(firsts), replace(column, values=values, rows=np.arange(len(firsts)))
