"""Regular years of 365 days, and their conversion to another step or clock."""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

COMMON_YEAR = 2021  # a non-leap year, used where the data names no year or mixes years
LEAP_YEAR = 2020  # likewise, where it has 29 February
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MINUTES_PER_DAY = 1440
MINUTES_PER_YEAR = 365 * MINUTES_PER_DAY
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)


@dataclass(frozen=True)
class Years:
    """Means over equal steps, [years, steps]. Step 0 begins `start_minutes` after the start of 1 January."""

    values: np.ndarray
    start_minutes: float = 0.0
    utc_offset_hours: float | None = None  # None: the site's clock
    dates: np.ndarray | None = None  # [years, days]: when each day was recorded; None if unknown, and for weather
    is_daily_profile: bool = False  # made by repeating one day, or one day for each month
    has_summer_time: bool = False  # whether it follows a clock that changes
    is_on_local_clock: bool = False  # whether its file names a zone that may stand for the site's
    zone: str | None = None  # a zone whose clocks change as its own do
    usual_year: int = 0  # the one to use if only one can be: the latest of those with the fewest gaps
    has_leap_day: bool = False  # its 365 days include 29 February, so the days after that come one place late
    skips_leap_day: bool = False  # for data without dates, so that its weekdays can still be counted

    @property
    def step_minutes(self) -> int:
        return MINUTES_PER_YEAR // self.values.shape[1]

    def holding(self, values: np.ndarray) -> "Years":
        """The same steps and time zone with other values."""
        return replace(self, values=values)

    def shifted(self, hours: float) -> "Years":
        """The same data, so many hours later."""
        dates = None if self.dates is None else np.roll(self.dates, round(hours / 24), axis=1)
        return replace(self, start_minutes=self.start_minutes + hours * 60, dates=dates)

    def in_order(self, days: np.ndarray) -> "Years":
        """Give one year of data with these of its days."""
        values = self.values.reshape(365, -1)[days].reshape(1, -1)
        return replace(
            self, values=values, dates=None if self.dates is None else self.dates[:, days], has_leap_day=False
        )

    def in_usual_year(self) -> "Years":
        return replace(self, values=self.values[[self.usual_year]], usual_year=0)

    def on_clock(self, site_utc_offset_hours: float) -> "Years":
        """The same data in the site's time zone."""
        own_hours = site_utc_offset_hours if self.utc_offset_hours is None else self.utc_offset_hours
        start_minutes = self.start_minutes + (site_utc_offset_hours - own_hours) * 60
        return replace(self, start_minutes=start_minutes, utc_offset_hours=site_utc_offset_hours)

    def resampled(self, step_minutes: int, start_minutes: float = 0.0) -> np.ndarray:
        """Means over other steps, which keep the yearly total. Data shifted past one end of the year wraps round."""
        shift_minutes = round(self.start_minutes - start_minutes)
        grain_minutes = gcd(self.step_minutes, step_minutes, shift_minutes)
        fine = np.repeat(self.values, self.step_minutes // grain_minutes, axis=1)
        fine = np.roll(fine, shift_minutes // grain_minutes, axis=1)
        return fine.reshape(len(fine), -1, step_minutes // grain_minutes).mean(axis=2)

    @property
    def hourly_sum(self) -> float:
        """The mean year's integral over time in hours, such as kWh for a power in kW."""
        return float(self.values.mean() * MINUTES_PER_YEAR / 60)


def clock(minute_of_day: float) -> str:
    """A time of day, as in 16:30."""
    return "{:02}:{:02}".format(*divmod(round(minute_of_day), 60))
