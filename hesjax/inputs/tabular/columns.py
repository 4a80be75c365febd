"""Convert a table's columns to checked years in the model's units."""

from dataclasses import dataclass, replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import Measure, Quantity
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.calendar import cut_years, profile_year, real_dates, unstamped_timeline
from hesjax.inputs.time.clock import Zone, has_summer_time, standard_hours
from hesjax.inputs.time.gaps import filled
from hesjax.inputs.time.timeline import Timeline, stamped_timeline
from hesjax.inputs.time.years import MINUTES_PER_DAY, MONTH_DAYS, Years
from hesjax.schema.sources import Recorded


@dataclass(frozen=True)
class ValueColumn:
    """One quantity's values in the file's unit. They may be several columns, joined end to end or summed."""

    quantity: Quantity
    index: int
    unit: str
    values: np.ndarray
    rows: np.ndarray  # each value's row in the sheet
    factor: float = 1.0
    is_checked: bool = True


def column_of(table: Table, index: int, quantity: Quantity, unit: str) -> ValueColumn:
    """One column's numbers, with NaN for the format's missing-value marker."""
    values = table.sheet.numbers(index)
    if index in table.missing:
        values = np.where(values == table.missing[index], np.nan, values)
    return ValueColumn(quantity, index, unit, values, np.arange(len(values)))


def unit_of(table: Table, index: int, quantity: Quantity, stated: str | None) -> str | None:
    """The unit that the study states, else the one that the file states, else None."""
    sheet = table.sheet
    if stated is not None:
        return quantity.unit_named(stated, sheet.place)
    if index in table.units:
        return quantity.unit_named(table.units[index], f"{sheet.place}, {sheet.label(index)}")
    return quantity.unit_in(sheet.names[index], sheet.place)


def to_years(
    table: Table, columns: list[ValueColumn], source: Recorded, site_zone: Zone | None, notes: list[str]
) -> list[Years]:
    """Convert units, place the rows in time, choose the years and fill gaps. All columns get the same years."""
    place, count = table.sheet.place, len(columns[0].values)
    own_hours = None if source.time_zone is None else standard_hours(source.time_zone)
    if table.stamps is None:
        _refuse_blanks(table, columns, source)
        profiles = [profile_year(column.values, place, source, notes) for column in columns]
        if profiles[0] is not None:
            step_hours = MONTH_DAYS * 24.0 if count == 12 and not source.step_minutes else 8760 / len(profiles[0])
            converted = [profile_year(_converted(table, column, step_hours), place, source, []) for column in columns]
            years = [filled(np.asarray(year), place, source.fill, notes)[None] for year in converted]
            return [
                Years(
                    values,
                    source.shift_hours * 60,
                    own_hours,
                    is_daily_profile=np.ptp(values.reshape(365, -1), axis=1).any(),
                )
                for values in years
            ]
        if has_summer_time(source.time_zone):
            notes.append(f"{place} has no stamps to show clock changes, so its rows are taken as standard time.")
        timeline = replace(unstamped_timeline(count, place, source, notes), utc_offset_hours=own_hours)
    else:
        timeline = stamped_timeline(table.sheet, table.stamps, source, site_zone, notes)
        timeline = _widened(timeline, count // len(timeline.slots))
    values = np.stack([_converted(table, column, timeline.step_minutes / 60) for column in columns], axis=1)
    cut = cut_years(values, timeline, table.stamps is not None, place, source, notes)
    return [
        Years(
            np.stack(
                [filled(year, f"{place}, {table.sheet.label(column.index)}", source.fill, notes) for year in years]
            ),
            timeline.start_minutes + source.shift_hours * 60,
            timeline.utc_offset_hours,
            real_dates(values, timeline, source) if timeline.is_dated and column.quantity.follows != "nature" else None,
            has_summer_time=timeline.has_summer_time,
        )
        for column, years in zip(columns, np.moveaxis(cut, 2, 0), strict=True)
    ]


def _widened(timeline: Timeline, per_row: int) -> Timeline:
    """Expand a daily timeline for a table that has one row per day and one column per step."""
    if per_row == 1:
        return timeline
    slots = (timeline.slots[:, None] * per_row + np.arange(per_row)).ravel()
    return replace(timeline, slots=slots, step_minutes=MINUTES_PER_DAY // per_row)


def _refuse_blanks(table: Table, columns: list[ValueColumn], source: Recorded) -> None:
    """Refuse blanks in data without time stamps: a blank may be a gap, or an extra row that shifts all the rest."""
    sheet = table.sheet
    for column in columns:
        if source.fill is None and (blank := np.isnan(column.values)).any():
            raise InputError(
                f"{sheet.at(column.rows[np.argmax(blank)], column.index)} is blank. "
                'Fill it in, or set fill to "interpolate".'
            )


def _converted(table: Table, column: ValueColumn, step_hours: float | np.ndarray) -> np.ndarray:
    """Convert to the model's unit, and refuse implausible values."""
    quantity = column.quantity
    unit: Measure = quantity.units[column.unit]
    values = unit.convert(column.values, step_hours) * column.factor
    most = quantity.most if column.is_checked else np.inf
    if (wrong := (values < quantity.least - quantity.noise) | (values > most)).any():
        first = int(np.argmax(wrong))
        raise InputError(
            f"{table.sheet.at(column.rows[first], column.index)}: {column.values[first]:g} {column.unit} "
            f"is not plausible as {quantity.name}. {quantity.advice}"
        )
    return np.maximum(values, quantity.least)
