"""Keep series that follow people's days and weeks on the calendar of the load."""

from dataclasses import replace
from math import gcd, lcm

import numpy as np

from hesjax.inputs.time.clock import wall_clock
from hesjax.inputs.time.years import MINUTES_PER_DAY, MONTH_OF_DAY, Years

NEAREST_FIRST = np.array(sorted(range(-7, 8), key=abs))  # days
WEEKLY_SHARE = 0.1  # of a series' mean; weekdays that differ by more are a pattern


def weekdays_differ(dates: np.ndarray, other_dates: np.ndarray) -> bool:
    """Whether any days of two series, each [years, days], fall on different weekdays."""
    turns = np.arange(lcm(len(dates), len(other_dates)))
    apart_days = (dates[turns % len(dates)] - other_dates[turns % len(other_dates)]).astype(int)
    return bool((apart_days % 7 != 0).any())


def days_between_weeks(year: np.ndarray, other_year: np.ndarray) -> int:
    """How much later the other's weekly pattern must come to fit best, rising or falling. 0 if either has none."""
    weeks = [values.reshape(365, -1).mean(axis=1)[:364].reshape(52, 7).mean(axis=0) for values in (year, other_year)]
    if any(np.ptp(week) <= WEEKLY_SHARE * np.abs(week).mean() for week in weeks):
        return 0
    ours, theirs = (week - week.mean() for week in weeks)
    return int(max(NEAREST_FIRST[:7], key=lambda days: abs(ours @ np.roll(theirs, days)).round(12)))


def on_weekdays_of(dates: np.ndarray, years: Years) -> Years:
    """For each of these dates, the series' nearest day that has the same weekday and month."""
    assert years.dates is not None
    day = np.arange(365)[:, None]
    near = np.clip(day + NEAREST_FIRST[None], 0, 364)
    moved = []
    for turn in range(lcm(len(dates), len(years.values))):
        wanted, own = dates[turn % len(dates)], turn % len(years.values)
        is_same_weekday = (years.dates[own][near] - wanted[day]).astype(int) % 7 == 0
        best = np.argmax(2 * is_same_weekday + (MONTH_OF_DAY[near] == MONTH_OF_DAY[day]), axis=1)
        moved.append(years.values[own].reshape(365, -1)[near[day[:, 0], best]].ravel())
    return replace(years, values=np.stack(moved), dates=None)


def from_wall_clock(profile: Years, zone: str, dates: np.ndarray) -> Years:
    """A profile whose hours are those of a zone's wall clock, in that zone's standard time on these dates."""
    step_minutes = gcd(profile.step_minutes, 60)
    standard_minute = np.arange(0, 365 * MINUTES_PER_DAY, step_minutes)[None]
    ahead_minutes = (wall_clock(dates, zone, step_minutes)[1] - standard_minute + 720) % MINUTES_PER_DAY - 720
    steps = (standard_minute + ahead_minutes) // profile.step_minutes
    return replace(profile, values=profile.values[0].take(steps, mode="wrap"), has_summer_time=True)
