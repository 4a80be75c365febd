"""Read one quantity over time: a load, a price, a plant's output."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.clock import Zone
from hesjax.inputs.columns import Column, column_of, to_years, unit_of
from hesjax.inputs.formats import Table, open_table
from hesjax.inputs.quantities import OUTPUT_PER_KW, POWER, Quantity
from hesjax.inputs.sheet import Sheet, bare_name, counts_up
from hesjax.inputs.stamps import PART_NAMES
from hesjax.inputs.years import Years
from hesjax.schema.sources import Series

YEAR_LENGTHS = {days * 24 * per_hour for days in (365, 366) for per_hour in (1, 2, 4, 6, 12, 60)} | {12, 24, 288, 365}


@dataclass(frozen=True)
class SeriesReading:
    years: Years
    table: Table
    column: str
    unit: str
    notes: tuple[str, ...]


def read_series(source: Series, quantity: Quantity, key: str, site_zone: Zone | None = None) -> SeriesReading:
    notes: list[str] = []
    table = open_table(source, key, notes)
    if table.stamps is None:
        table.sheet = _with_blank_rows(table.sheet)
    sheet, candidates = table.sheet, _value_columns(table)
    layout = _layout(table, candidates, source)
    index = candidates[0] if layout else _chosen_column(table, candidates, quantity, source, notes)
    unit = unit_of(table, index, quantity, source.unit) or _unit_in_title(sheet, quantity, len(candidates), layout)
    if unit is None:
        unit = next(iter(quantity.units))
        if source.file is not None and source.annual_kwh is None:
            notes.append(f"{sheet.place} states no unit for {sheet.label(index)}: {unit} is assumed (setting: unit).")
    column = column_of(table, index, quantity, unit)
    if layout:
        column = _flattened(table, column, candidates, layout, notes)
        source = replace(source, step_minutes=source.step_minutes or 60) if layout == "years" else source
    column = replace(column, factor=_factor(table, column, source, notes), is_checked=source.annual_kwh is None)
    _refuse_meter_readings(sheet, column)
    (years,) = to_years(table, [column], source, site_zone, notes)
    if source.annual_kwh is not None:
        if quantity not in (POWER, OUTPUT_PER_KW) or years.hourly_sum == 0:
            raise InputError(f"{key}: annual_kwh scales a power, and one that is not all zero. Remove it.")
        years = years.holding(years.values * (source.annual_kwh * source.scale / years.hourly_sum))
    return SeriesReading(years, table, sheet.names[index] or str(index + 1), unit, tuple(notes))


def _factor(table: Table, column: Column, source: Series, notes: list[str]) -> float:
    factor = source.scale if source.annual_kwh is None else 1.0
    if column.quantity is OUTPUT_PER_KW and table.rated_kw and table.rated_kw != 1:
        notes.append(f"{table.sheet.place}: the output is divided by the {table.rated_kw:g} kW that its header states.")
        return factor / table.rated_kw
    return factor


def _with_blank_rows(sheet: Sheet) -> Sheet:
    """Empty rows are blank cells if the year is whole only with them, and else mere spacing."""
    every_row = np.arange(sheet.row_numbers[0], sheet.row_numbers[-1] + 1)
    if len(sheet.rows) in YEAR_LENGTHS or len(every_row) not in YEAR_LENGTHS:
        return sheet
    by_number = dict(zip(sheet.row_numbers.tolist(), sheet.rows, strict=True))
    return replace(sheet, rows=[by_number.get(number, []) for number in every_row.tolist()], row_numbers=every_row)


def _value_columns(table: Table) -> list[int]:
    """The columns of numbers that are neither time, nor a row count, nor a meter's number."""
    sheet = table.sheet
    numeric = [
        index
        for index, kind in enumerate(sheet.kinds)
        if kind == "number" and (table.stamps is None or index not in table.stamps.columns)
    ]
    time_names = {"time", "index", *(name for names in PART_NAMES.values() for name in names)}

    def is_label(index: int) -> bool:
        first = [row[index].strip() for row in sheet.rows[:12] if index < len(row)]
        is_identifier = len(set(first)) == 1 and first[0].isdecimal() and len(first[0]) >= 9
        is_count = index == numeric[0] and counts_up(first) and int(first[0]) <= 1
        return is_count or is_identifier or bare_name(sheet.names[index]) in time_names

    values = [index for index in numeric if not is_label(index)] if len(numeric) > 1 else numeric
    if not values:
        raise InputError(f"{sheet.place} holds times but no column of values. Add one.")
    return values


def _layout(table: Table, candidates: list[int], source: Series) -> str | None:
    """How several columns make up one series, if they do."""
    rows, columns = len(table.sheet.rows), len(candidates)
    if source.column is not None or columns == 1:
        return None
    is_daily = table.stamps is not None and (table.stamps.times == table.stamps.times.astype("datetime64[D]")).all()
    if columns in (24, 48, 96) and (is_daily or (table.stamps is None and rows in (1, 12, 365, 366))):
        return "rows"
    if table.stamps is None and (rows, columns) == (24, 12):
        return "columns"
    are_years = table.stamps is None and rows == 8760 and counts_up([table.sheet.names[at] for at in candidates])
    return "years" if are_years and source.year is not None else None


def _flattened(table: Table, column: Column, candidates: list[int], layout: str, notes: list[str]) -> Column:
    matrix = np.stack([table.sheet.numbers(index) for index in candidates], axis=1)
    rows = np.broadcast_to(column.rows[:, None], matrix.shape)
    meaning = {"rows": "each row is a day", "columns": "each column is a day", "years": "each column is a year"}
    notes.append(f"{table.sheet.place}: {meaning[layout]}.")
    if layout != "rows":
        matrix, rows = matrix.T, rows.T
    return replace(column, values=matrix.ravel(), rows=rows.ravel())


def _chosen_column(table: Table, candidates: list[int], quantity: Quantity, source: Series, notes: list[str]) -> int:
    sheet = table.sheet
    if source.column is not None:
        return sheet.find(source.column)
    if len(candidates) == 1:
        return candidates[0]
    pattern = quantity.headers + ("|^electricity$" if table.rated_kw else "")
    named = [index for index in candidates if re.search(pattern, bare_name(sheet.names[index]))]
    if len(named) != 1:
        choices = ", ".join(repr(sheet.names[index]) if sheet.names[index] else str(index + 1) for index in candidates)
        raise InputError(f"{sheet.place} has several columns of numbers. Set column to one of {choices}.")
    notes.append(f"{sheet.place}: {sheet.label(named[0])} is taken as the {quantity.name} (setting: column).")
    return named[0]


def _unit_in_title(sheet: Sheet, quantity: Quantity, candidates: int, layout: str | None) -> str | None:
    """Such as `Load in W` or `Unit: MW`, above a table of one quantity."""
    if candidates > 1 and not layout:
        return None
    title = "\n".join(" ".join(row) for row in sheet.preamble)
    mentions = re.findall(r"(?:\bin |\bunits?\W+|[(\[])([^\s,;)\]]+)", title, re.IGNORECASE)
    units = {unit for mention in mentions for unit in quantity.units if unit.lower() == mention.lower()}
    return units.pop() if len(units) == 1 else None


def _refuse_meter_readings(sheet: Sheet, column: Column) -> None:
    rises = np.diff(column.values[~np.isnan(column.values)])
    if column.quantity.units[column.unit].is_per_step and len(rises) > 300 and rises.min() >= 0 < np.median(rises):
        raise InputError(
            f"{sheet.place}, {sheet.label(column.index)} only ever rises, like a meter's running total. "
            "Give the energy of each step: the differences between the rows."
        )
