"""Fit a leap year into 365 days, so that no peak is lost and every day stays in its month."""

import numpy as np
import pandas as pd

from hesjax.inputs.time.years import MONTH_OF_DAY

LEAP_DAY = 28  # counted from 0 in February
SAME_WEEKDAY = (28, 21, 14, 7, 0)  # the days that it can take the place of, with no change to the weeks


def without_leap_days(values: np.ndarray, times: pd.DatetimeIndex, stress: np.ndarray) -> np.ndarray:
    """Leave one day of each leap year's February out of a table [steps, quantities].

    That is the 29th, unless it holds a peak of `stress`. It then takes the place of a plainer day of the same weekday.
    """
    values, is_leap_day = values.copy(), (times.month == 2) & (times.day == 29)
    for year in times.year[is_leap_day].unique():
        steps = np.flatnonzero((times.year == year) & (times.month == 2))
        per_day = round(pd.Timedelta(days=1) / (times[1] - times[0]))
        places = (times[steps] - pd.Timestamp(year, 2, 1)) // (times[1] - times[0])
        by_day = np.full(29 * per_day, -1)
        by_day[places] = steps
        by_day = by_day.reshape(29, per_day)
        is_weekend = pd.date_range(pd.Timestamp(year, 2, 1), periods=29).day_of_week >= 5
        levels = np.nan_to_num(np.where(by_day >= 0, stress[by_day], np.nan), nan=-np.inf)
        whole = [day for day in SAME_WEEKDAY if (by_day[day] >= 0).all()]
        if LEAP_DAY in whole and np.isfinite(levels[LEAP_DAY]).all():
            plainest = min(whole, key=lambda day: _peaks_of(day, levels, is_weekend))
            values[by_day[plainest]] = values[by_day[LEAP_DAY]]
    return values[~is_leap_day]


def _peaks_of(day: int, levels: np.ndarray, is_weekend: np.ndarray) -> tuple[float, float]:
    """By how much a day tops the rest of its month, and by how much it tops such days at some time of day."""
    others = np.arange(len(levels)) != day
    with np.errstate(invalid="ignore"):
        at_some_time = np.nan_to_num(levels[day] - levels[others & (is_weekend == is_weekend[day])].max(axis=0))
    return max(levels[day].max() - levels[others].max(), 0.0), max(at_some_time.max(), 0.0)


def with_missing_day(year: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Fill the steps of a year [steps, quantities] that lack data, from a week earlier or later in their month."""
    per_day, filled = len(year) // 365, year.copy()
    days = steps // per_day
    weeks = np.where((days >= 7) & (MONTH_OF_DAY[days - 7] == MONTH_OF_DAY[days]), -1, 1)
    filled[steps] = year[steps + 7 * per_day * weeks]
    return filled
