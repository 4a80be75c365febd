"""Sort a profile by its month and time labels, since it may not begin in January or at midnight."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamp_columns import clock_columns, part_columns
from hesjax.inputs.time.stamp_text import times_of_day
from hesjax.inputs.time.years import MINUTES_PER_DAY, MONTHS


def month_numbers(labels: list[str]) -> np.ndarray | None:
    """Each label's month, from 0 for January; None unless the labels name all twelve months and nothing else."""
    names = [label[:3].lower() for label in labels]
    return np.array([MONTHS.index(name) for name in names]) if set(names) == set(MONTHS) else None


def as_profile(table: Table) -> tuple[Table, int | None]:
    """Sort a daily or monthly profile so that it begins in January and at midnight. Other tables are unchanged.

    Also returns the step in minutes, if the profile's times of day show one.
    """
    sheet = table.sheet
    if len(sheet.rows) > MINUTES_PER_DAY:
        return table, None
    if table.stamps is None:
        months, minutes = _months(sheet), _minutes(sheet)
    else:
        times = pd.DatetimeIndex(table.stamps.times)
        is_one_day = times.is_unique and len(times) in (24, 48, 96) and times.max() - times.min() < pd.Timedelta(days=1)
        if sorted(times.month) != list(range(1, 13)) and not is_one_day:
            return table, None
        if is_one_day and table.stamps.utc_offsets_minutes is not None:
            return table, None  # stamps with a UTC offset are a record, not a profile
        months, minutes = (None, (times.hour * 60 + times.minute).to_numpy()) if is_one_day else (times.month, None)

    step_minutes = None
    if minutes is not None and len(set(minutes)) > 1:
        step_minutes = int(np.diff(np.unique(minutes)).min())
        are_ends = minutes[0] == step_minutes and minutes[-1] % MINUTES_PER_DAY == 0
        minutes = (minutes - step_minutes * (are_ends or minutes.max() == MINUTES_PER_DAY)) % MINUTES_PER_DAY
    keys = [np.asarray(key) for key in (minutes, months) if key is not None]
    order = np.arange(len(sheet.rows))
    if keys and len(set(zip(*keys, strict=True))) == len(order):
        order = np.lexsort(keys)
    ordered = sheet.taking(order)
    if table.stamps is not None:  # so that a numeric month or hour is not taken for a value
        ordered.kinds = ["time" if at in table.stamps.columns else kind for at, kind in enumerate(sheet.kinds)]
    is_by_month = months is not None or (step_minutes == 60 and len(order) == 12 * 24)
    return replace(table, sheet=ordered, stamps=None), None if is_by_month else step_minutes


def _months(sheet: Sheet) -> np.ndarray | None:
    if (column := part_columns(sheet).get("month")) is not None:
        return sheet.numbers(column)
    named = (month_numbers(sheet.texts(column)) for column, kind in enumerate(sheet.kinds) if kind == "text")
    return next((months for months in named if months is not None), None)


def _minutes(sheet: Sheet) -> np.ndarray | None:
    if clocks := clock_columns(sheet):
        return times_of_day(sheet, clocks[0])[0] // np.timedelta64(1, "m")
    parts = part_columns(sheet)
    if "hour" not in parts:
        return None
    minutes = 60 * sheet.numbers(parts["hour"]) + (sheet.numbers(parts["minute"]) if "minute" in parts else 0)
    return np.round(minutes).astype(int) if ((minutes >= 0) & (minutes <= MINUTES_PER_DAY)).all() else None
