"""Give a series without dates a calendar, from the weekends that its values show."""

import numpy as np

from hesjax.inputs.time.clock import UNDATED
from hesjax.inputs.time.years import MINUTES_PER_DAY, Years

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SATURDAY = 5
LEAST_GAP = 0.04  # of the mean, between the weekend and the nearest working day
FIRST_OF_MARCH = 59


def calendar(years: Years, first_weekday: int) -> np.ndarray:
    """Give dates [years, days] that begin on this weekday, counted from Monday. Only their weekdays are real."""
    days = np.arange(years.values.shape[0] * 365).reshape(-1, 365)
    after_leap_day = years.skips_leap_day * (days >= FIRST_OF_MARCH)
    return UNDATED[0, 0] + (days + after_leap_day + (first_weekday + 3) % 7 - 3).astype("timedelta64[D]")


def first_weekday_shown(years: Years) -> int | None:
    """Give the weekday of 1 January, if two days in a row stand plainly apart from the other five in most weeks."""
    daily = years.resampled(MINUTES_PER_DAY)[0]
    places = (calendar(years, 0)[0] - UNDATED[0, 0]).astype(int)
    weeks = np.full(53 * 7, np.nan)
    weeks[places] = daily
    weeks = weeks.reshape(53, 7)[:52]
    week = np.nanmedian(weeks - np.nanmean(weeks, axis=1, keepdims=True), axis=0)
    for saturday in range(7):
        weekend, working = np.split(np.roll(week, -saturday), [2])
        gap = max(working.min() - weekend.max(), weekend.min() - working.max())
        if gap > max(1.5 * np.ptp(working), LEAST_GAP * np.abs(daily).mean()):
            return (SATURDAY - saturday) % 7
    return None
