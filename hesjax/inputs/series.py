"""Read one quantity over time: a load, a price, a plant's output."""

from dataclasses import dataclass, replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import OUTPUT_PER_KW, Quantity
from hesjax.inputs.tabular.columns import ValueColumn, column_of, to_years
from hesjax.inputs.tabular.labels import as_profile
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.sums import columns_added, rows_added
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.tabular.units import unit_of
from hesjax.inputs.tabular.value_columns import chosen_columns, value_columns
from hesjax.inputs.tabular.wide import flattened, wide_layout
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
    layout, indices = wide_layout(table, candidates, source) or wide_layout(table, active, source) or (None, [])
    indices = indices or chosen_columns(table, candidates, quantity, source, notes)
    is_alone = bool(layout) or set(active) <= set(indices)
    stated_units = [unit_of(table, at, quantity, source.unit, is_alone) for at in (indices[:1] if layout else indices)]
    stated_unit = next(filter(None, stated_units), None)
    unit = stated_unit or next(iter(quantity.units))
    parts = [column_of(table, index, quantity, own or unit) for index, own in zip(indices, stated_units, strict=False)]
    for part in parts:
        _refuse_meter_readings(sheet, part, is_unit_assumed=stated_unit is None and source.file is not None)
    if layout:
        column = flattened(table, parts[0], indices, layout, notes)
        source = replace(source, step_minutes=source.step_minutes or 60) if layout == "years" else source
    else:
        table, column = rows_added(table, columns_added(sheet, parts, notes), notes)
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
