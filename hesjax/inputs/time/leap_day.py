"""Fit a leap year into 365 days, so that no peak is lost and every day stays in its month."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hesjax.inputs.time.years import MONTH_OF_DAY

LEAP_DAY = 28  # counted from 0 in February
SAME_WEEKDAY = (28, 21, 14, 7, 0)  # the days that it can take the place of, with no change to the weeks
FIRST_OF_FEBRUARY = 31
PERIODS_A_DAY = 8  # a tariff seldom bills the peak of a shorter period than such a share of the day


def without_leap_days(values: np.ndarray, times: pd.DatetimeIndex, stress: np.ndarray) -> np.ndarray:
    """Leave one day of each leap year's February out of a table [steps, quantities].

    That is the 29th, unless it holds a peak of `stress`. It then takes the place of a plainer day of the same weekday.
    """
    values, is_leap_day, step = values.copy(), (times.month == 2) & (times.day == 29), times[1] - times[0]
    for year in times.year[is_leap_day].unique():
        first = pd.Timestamp(year, 2, 1)
        steps = (first - times[0]) // step + np.arange(29 * (pd.Timedelta(days=1) // step)).reshape(29, -1)
        is_there = (steps >= 0) & (steps < len(times))
        levels = np.where(is_there, stress.take(steps, mode="clip"), np.nan)
        if (plainest := _plainest_day(levels, first.day_of_week)) != LEAP_DAY:
            values[steps[plainest]] = values[steps[LEAP_DAY]]
    return values[~is_leap_day]


def _plainest_day(levels: np.ndarray, first_weekday: int) -> int:
    """Choose the day to leave out of a February [29 days, steps], among those with all their data."""
    is_whole, is_weekend = ~np.isnan(levels).any(axis=1), (np.arange(29) + first_weekday) % 7 >= 5
    window = max(levels.shape[1] // PERIODS_A_DAY, 1)
    peaks = sliding_window_view(np.where(np.isnan(levels), -np.inf, levels), window, axis=1).max(axis=2)

    def lost(day: int) -> tuple[float, float]:
        """By how much the day tops the rest of its month, and by how much it tops days of its kind in any period."""
        others = np.arange(29) != day
        in_a_period = peaks[day] - peaks[others & (is_weekend == is_weekend[day])].max(axis=0)
        return max(peaks[day].max() - peaks[others].max(), 0.0), max(in_a_period.max(), 0.0)

    return min((day for day in SAME_WEEKDAY if is_whole[day]), key=lost) if is_whole[LEAP_DAY] else LEAP_DAY


def order_of_days(dates: np.ndarray, stress: np.ndarray) -> np.ndarray:
    """For 365 days with a 29 February among them, say which to take for each day of a common year.

    One day of February is left out. The day that then lacks is taken from the same weekday of its month.
    """
    days, order = pd.DatetimeIndex(dates), np.full(366, -1)
    order[days.day_of_year - 1 + (~days.is_leap_year & (days.month > 2))] = np.arange(365)
    february = order[FIRST_OF_FEBRUARY : FIRST_OF_FEBRUARY + 29]
    levels = np.where(february[:, None] >= 0, stress.reshape(365, -1)[february], np.nan)
    february[_plainest_day(levels, days[february[LEAP_DAY]].day_of_week)] = february[LEAP_DAY]
    order = np.delete(order, FIRST_OF_FEBRUARY + LEAP_DAY)
    for day in np.flatnonzero(order < 0):
        order[day] = order[day - 7 if day >= 7 and MONTH_OF_DAY[day - 7] == MONTH_OF_DAY[day] else day + 7]
    return order
