"""The weekday and the time on the site's wall clock, throughout a simulated year."""

import numpy as np
import pandas as pd

from hesjax.inputs.time.clock import Zone, fixed_hours, named_zone, standard_hours
from hesjax.inputs.time.years import MINUTES_PER_DAY

# For a load without dates: a year that starts on a Monday, and has today's rules of daylight saving.
UNDATED = np.datetime64("2029-01-01") + np.arange(365)[None]


def wall_clock(dates: np.ndarray, zone: Zone | None, step_minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """For dates [years, days]: each step's weekday from Monday and its first minute of the day, [years, steps]."""
    minutes = np.arange(0, MINUTES_PER_DAY, step_minutes).astype("timedelta64[m]")
    times = pd.DatetimeIndex((dates[..., None] + minutes).ravel().astype("datetime64[s]"))
    if zone is not None and fixed_hours(zone) is None:
        in_utc = times - pd.Timedelta(hours=standard_hours(zone, times[len(times) // 2].year))
        times = in_utc.tz_localize("UTC").tz_convert(named_zone(str(zone)))
    weekday, minute = np.array([times.day_of_week, times.hour * 60 + times.minute]).reshape(2, len(dates), -1)
    return weekday, minute
