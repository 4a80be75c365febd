"""Read one quantity over time: a load, a price, a plant's output."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.quantities import OUTPUT_PER_KW, Quantity
from hesjax.inputs.tabular.columns import ValueColumn, column_of, to_years
from hesjax.inputs.tabular.kinds import counts_up
from hesjax.inputs.tabular.labels import as_profile, month_numbers
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.tabular.units import unit_of
from hesjax.inputs.tabular.value_columns import chosen_columns, value_columns
from hesjax.inputs.time.clock import Zone
from hesjax.inputs.time.years import Years
from hesjax.schema.sources import Series

SPIKE_RATIO = 10
YEAR_LENGTHS = {days * 24 * per_hour for days in (365, 366) for per_hour in (1, 2, 4, 6, 12, 60)} | {12, 24, 288, 365}


@dataclass(frozen=True)
class SeriesReading:
    years: Years
    table: Table
    index: int
    column: str
    unit: str
    notes: tuple[str, ...]


def read_series(source: Series, quantity: Quantity, key: str, site_zone: Zone | None = None) -> SeriesReading:
    notes: list[str] = []
    table = open_table(source, key, notes)
    if table.stamps is None:
        table.sheet = _with_blank_rows(table.sheet)
    table, labelled_step_minutes = as_profile(table)
    sheet, candidates = table.sheet, value_columns(table)
    active = [index for index in candidates if not sheet.is_idle(index)]
    layout, indices = _layout(table, candidates, source) or _layout(table, active, source) or (None, [])
    indices = indices or chosen_columns(table, candidates, quantity, source, notes)
    is_alone = bool(layout) or set(active) <= set(indices)
    stated_units = [unit_of(table, at, quantity, source.unit, is_alone) for at in (indices[:1] if layout else indices)]
    stated_unit = next(filter(None, stated_units), None)
    unit = stated_unit or next(iter(quantity.units))
    parts = [column_of(table, index, quantity, own or unit) for index, own in zip(indices, stated_units, strict=False)]
    for part in parts:
        _refuse_meter_readings(sheet, part, is_unit_assumed=stated_unit is None and source.file is not None)
    if layout:
        column = _flattened(table, parts[0], indices, layout, notes)
        source = replace(source, step_minutes=source.step_minutes or 60) if layout == "years" else source
    else:
        table, column = _with_rows_added(table, _added(sheet, parts, notes), notes)
        source = replace(source, step_minutes=source.step_minutes or labelled_step_minutes)
    column = replace(column, factor=_factor(table, column, source, notes), is_checked=source.annual_kwh is None)
    (years,) = to_years(table, [column], source, site_zone, notes)
    if stated_unit is None and source.file is not None and source.annual_kwh is None:
        notes.append(_assumed_unit(sheet, column, years))
    if quantity.is_demand:
        notes += _spike_warning(table.sheet, column)
    if source.annual_kwh is not None:
        if not (quantity.is_demand or quantity is OUTPUT_PER_KW) or years.hourly_sum == 0:
            raise InputError(f"{key}: annual_kwh scales a power, and one that is not all zero. Remove it.")
        years = years.holding(years.values * (source.annual_kwh * source.scale / years.hourly_sum))
    name = " + ".join(sheet.names[part.index] or str(part.index + 1) for part in parts)
    return SeriesReading(years, table, column.index, name, column.unit, tuple(notes))


def _added(sheet: Sheet, parts: list[ValueColumn], notes: list[str]) -> ValueColumn:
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


def _with_rows_added(table: Table, column: ValueColumn, notes: list[str]) -> tuple[Table, ValueColumn]:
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


def _factor(table: Table, column: ValueColumn, source: Series, notes: list[str]) -> float:
    """`scale`, and for an output per kW the size of the plant that the file states."""
    scale, size_kw = source.scale if source.annual_kwh is None else 1.0, table.rated_kw
    if column.quantity is not OUTPUT_PER_KW or size_kw is None or size_kw == 1 or column.unit.endswith(("kWp", "%")):
        return scale
    place = table.sheet.place
    if scale != 1 and min(abs(scale * size_kw * factor - 1) for factor in (1, 1000)) < 0.02:
        notes.append(f"{place}: scale is taken to divide the output by the {size_kw:g} kW that the header states.")
        return scale
    divided = f"{place}: the output is divided by the {size_kw:g} kW that its header states."
    notes.append(
        f"Warning: {divided} If scale = {scale:g} is meant for that, remove scale." if scale < 0.7 else divided
    )
    return scale / size_kw


def _with_blank_rows(sheet: Sheet) -> Sheet:
    """Count empty rows as missing values if that makes the year complete. Otherwise they are only spacing."""
    every_row = np.arange(sheet.row_numbers[0], sheet.row_numbers[-1] + 1)
    if len(sheet.rows) in YEAR_LENGTHS or len(every_row) not in YEAR_LENGTHS:
        return sheet
    by_number = dict(zip(sheet.row_numbers.tolist(), sheet.rows, strict=True))
    return replace(sheet, rows=[by_number.get(number, ()) for number in every_row.tolist()], row_numbers=every_row)


def _layout(table: Table, indices: list[int], source: Series) -> tuple[str, list[int]] | None:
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


def _flattened(table: Table, column: ValueColumn, candidates: list[int], layout: str, notes: list[str]) -> ValueColumn:
    if (months := month_numbers([table.sheet.names[index] for index in candidates])) is not None:
        candidates = [candidates[position] for position in np.argsort(months)]
    matrix = np.stack([table.numbers(index) for index in candidates], axis=1)
    rows = np.broadcast_to(column.rows[:, None], matrix.shape)
    meaning = {"rows": "each row is a day", "columns": "each column is a day", "years": "each column is a year"}
    notes.append(f"{table.sheet.place}: {meaning[layout]}.")
    if layout != "rows":
        matrix, rows = matrix.T, rows.T
    return replace(column, values=matrix.ravel(), rows=rows.ravel())


def _assumed_unit(sheet: Sheet, column: ValueColumn, years: Years) -> str:
    note = f"{sheet.place} states no unit for {sheet.label(column.index)}: {column.unit} is assumed (setting: unit)."
    if column.quantity.is_demand and years.step_minutes != 60:
        return (
            f"Warning: {note} That makes {years.hourly_sum:,.0f} kWh a year. "
            'Set unit to "W" or "kW" for a power, or to "Wh" or "kWh" for energy per step.'
        )
    return f"Warning: {note}" if column.quantity.needs_unit else note


def _spike_warning(sheet: Sheet, column: ValueColumn) -> list[str]:
    """Warn of one extreme value. A logger's error code, such as 9999, would size the whole system."""
    peak = int(np.nanargmax(column.values))
    if not 0 < SPIKE_RATIO * np.nanquantile(column.values, 0.99) < column.values[peak]:
        return []
    return [
        f"Warning: {sheet.at(column.rows[peak], column.index)}: {column.values[peak]:g} is over {SPIKE_RATIO} times "
        "the level that 99% of the values stay under. If it is an error code, empty the cell."
    ]


def _refuse_meter_readings(sheet: Sheet, column: ValueColumn, is_unit_assumed: bool) -> None:
    rises = np.diff(column.values[~np.isnan(column.values)])
    could_be_energy = column.quantity.units[column.unit].is_per_step or (column.quantity.is_demand and is_unit_assumed)
    if could_be_energy and len(rises) > 300 and (rises < 0).sum() <= 2 and (rises > 0).sum() > 50:  # it may be reset
        raise InputError(
            f"{sheet.place}, {sheet.label(column.index)} only ever rises, like a meter's running total. "
            "Give the energy of each step: the differences between the rows."
            + " If it is a power, set unit."
            * is_unit_assumed
        )
