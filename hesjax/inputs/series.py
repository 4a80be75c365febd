"""Read one quantity over time: a load, a price, a plant's output."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import OUTPUT_PER_KW, Quantity
from hesjax.inputs.tabular.columns import ValueColumn, column_of, to_years, unit_of
from hesjax.inputs.tabular.labels import as_profile, month_numbers
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.sheet import Sheet, bare_name, counts_up
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import Zone
from hesjax.inputs.time.stamps import PART_NAMES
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
    sheet, candidates = table.sheet, _value_columns(table)
    layout = _layout(table, candidates, source)
    index = candidates[0] if layout else _chosen_column(table, candidates, quantity, source, notes)
    if layout is None:
        source = replace(source, step_minutes=source.step_minutes or labelled_step_minutes)
    stated_unit = unit_of(table, index, quantity, source.unit)
    if stated_unit is None and (len(candidates) == 1 or layout):
        stated_unit = _unit_in_title(sheet, quantity)
    stated_unit = stated_unit or _unit_in_column(sheet, index, quantity)
    unit = stated_unit or next(iter(quantity.units))
    column = column_of(table, index, quantity, unit)
    if layout:
        column = _flattened(table, column, candidates, layout, notes)
        source = replace(source, step_minutes=source.step_minutes or 60) if layout == "years" else source
    column = replace(column, factor=_factor(table, column, source, notes), is_checked=source.annual_kwh is None)
    _refuse_meter_readings(sheet, column, is_unit_assumed=stated_unit is None and source.file is not None)
    (years,) = to_years(table, [column], source, site_zone, notes)
    if stated_unit is None and source.file is not None and source.annual_kwh is None:
        notes.append(_assumed_unit(sheet, column, years.step_minutes))
    if quantity.is_demand:
        notes += _spike_warning(sheet, column)
    if source.annual_kwh is not None:
        if not (quantity.is_demand or quantity is OUTPUT_PER_KW) or years.hourly_sum == 0:
            raise InputError(f"{key}: annual_kwh scales a power, and one that is not all zero. Remove it.")
        years = years.holding(years.values * (source.annual_kwh * source.scale / years.hourly_sum))
    return SeriesReading(years, table, index, sheet.names[index] or str(index + 1), unit, tuple(notes))


def _factor(table: Table, column: ValueColumn, source: Series, notes: list[str]) -> float:
    factor = source.scale if source.annual_kwh is None else 1.0
    if column.quantity is OUTPUT_PER_KW and table.rated_kw and table.rated_kw != 1:
        notes.append(f"{table.sheet.place}: the output is divided by the {table.rated_kw:g} kW that its header states.")
        return factor / table.rated_kw
    return factor


def _with_blank_rows(sheet: Sheet) -> Sheet:
    """Count empty rows as missing values if that makes the year complete. Otherwise they are only spacing."""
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


def _flattened(table: Table, column: ValueColumn, candidates: list[int], layout: str, notes: list[str]) -> ValueColumn:
    if (months := month_numbers([table.sheet.names[index] for index in candidates])) is not None:
        candidates = [candidates[position] for position in np.argsort(months)]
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


def _unit_in_title(sheet: Sheet, quantity: Quantity) -> str | None:
    """The unit that a title such as `Load in W` or `Unit: MW` states."""
    title = "\n".join(" ".join(row) for row in sheet.preamble)
    mentions = re.findall(r"(?:\bin |\bunits?\W+|[(\[])([^\s,;)\]]+)", title, re.IGNORECASE)
    units = {unit for mention in mentions for unit in quantity.units if unit.lower() == mention.lower()}
    return units.pop() if len(units) == 1 else None


def _unit_in_column(sheet: Sheet, index: int, quantity: Quantity) -> str | None:
    """The unit from a column beside the values, where utilities' exports repeat it in every row."""
    for column in (index + 1, index - 1):
        if 0 <= column < len(sheet.names) and re.fullmatch(
            "units?|uom|unit_of_measure", bare_name(sheet.names[column])
        ):
            units = {quantity.unit_named(text, sheet.place) for text in set(sheet.texts(column)) - {""}}
            if len(units) > 1:
                raise InputError(f"{sheet.place} mixes {' and '.join(sorted(units))}. Keep the rows of one unit.")
            return next(iter(units), None)
    return None


def _assumed_unit(sheet: Sheet, column: ValueColumn, step_minutes: int) -> str:
    note = f"{sheet.place} states no unit for {sheet.label(column.index)}: {column.unit} is assumed (setting: unit)."
    if column.quantity.is_demand and step_minutes != 60:
        return f'Warning: {note} If the values are energy per step, set unit = "kWh".'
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
    if could_be_energy and len(rises) > 300 and (rises < 0).sum() <= 2 and np.median(rises) > 0:  # it may be reset
        raise InputError(
            f"{sheet.place}, {sheet.label(column.index)} only ever rises, like a meter's running total. "
            "Give the energy of each step: the differences between the rows. If it is a power, set unit."
        )
