"""What a component reads its series and the weather with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.synthetic import synthetic_load_kw
from hesjax.inputs.time.alignment import days_between_weeks, from_wall_clock, on_weekdays_of, weekdays_differ
from hesjax.inputs.time.clock import UNDATED, has_summer_time
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.site import Climate
from hesjax.notes import Note
from hesjax.schema.keys import DataSource
from hesjax.schema.sources import Series, SyntheticLoad

LOAD = "load.series"  # read first; the other series keep to its calendar
HIDDEN_SHARE = 0.05  # of a series; a long step that evens out more than this draws a warning


@dataclass(frozen=True)
class Reader:
    """Reads for one table of a study. A `key` is one of that table's."""

    path: str
    climate: Climate
    step_minutes: int
    origins: Mapping[str, str]  # by path, the file that states each key
    earlier: Mapping[str, Any]  # by path, the arrays of the units that are read before this one

    def series(self, key: str, source: DataSource, quantity: Quantity) -> np.ndarray:
        """Means over the study's steps, [years of data, steps]."""
        years = self.years(key, source, quantity)
        means = years.resampled(self.step_minutes)
        if self.step_minutes > 60:
            hourly = years.resampled(60).reshape(*means.shape, -1)
            if np.abs(hourly - means[..., None]).mean() > HIDDEN_SHARE * np.abs(hourly).mean():
                self.climate.log.note_long_steps(self.step_minutes)
        return means

    def years(self, key: str, source: DataSource, quantity: Quantity) -> Years:
        """On the site's clock and the load's calendar, at the data's own step."""
        log, path = self.climate.log, f"{self.path}.{key}"
        if isinstance(source, SyntheticLoad):
            log.label(source, f"The {quantity.name} is synthesised from monthly means.")
            return Years(synthetic_load_kw(source)[None])
        assert isinstance(source, Series)
        years = log.series(source, quantity, path, self.climate.site.time_zone)
        if (
            quantity.is_demand
            and abs(years.values[0].sum() - 1) < 1e-4
            and source.annual_kwh is None
            and source.scale == 1
        ):
            raise InputError(
                f"{path} sums to 1 over the year, so it is a shape. Set {path}.annual_kwh to the yearly energy."
            )
        if path == LOAD:
            log.load_dates = years.dates
        if quantity.follows != "nature":
            years = self._on_weekdays(self._on_wall_clock(years, source, path), source, quantity, path)
        elif years.is_daily_profile and has_summer_time(source.time_zone):
            self.note(f"{path} does not follow people's clocks, so its hours are taken as standard time all year.")
        return log.on_site_clock(years, self.climate.utc_offset_hours)

    def _on_wall_clock(self, years: Years, source: Series, path: str) -> Years:
        log, site_zone = self.climate.log, self.climate.site.time_zone
        if years.is_daily_profile and has_summer_time(source.time_zone):
            moved = from_wall_clock(years, str(source.time_zone), UNDATED if log.load_dates is None else log.load_dates)
            years = moved.holding(moved.values * (years.hourly_sum / moved.hourly_sum)) if source.annual_kwh else moved
            self.note(f"{path} follows the wall clock of {source.time_zone}, with its daylight saving time.")
        elif years.is_daily_profile and source.time_zone is None:
            log.without_clock.append(path)
        # What people do follows the site's wall clock, whichever clock recorded it.
        if years.has_summer_time or (years.dates is not None and has_summer_time(site_zone)):
            log.with_summer_time.append(path)
        return years

    def _on_weekdays(self, years: Years, source: Series, quantity: Quantity, path: str) -> Years:
        dates = self.climate.log.load_dates
        if (dates is None) != (years.dates is None) and quantity.follows == "timetable" and not source.shift_hours:
            self._check_undated_weeks(years, path)
        if dates is None or years.dates is None or not weekdays_differ(dates, years.dates):
            return years
        own_year, load_year = (str(each[0, 182].astype("datetime64[Y]")) for each in (years.dates, dates))
        other_days = f"{path} is from {own_year} and the load from {load_year}, so their weekdays differ."
        if quantity.follows == "timetable":
            self.note(f"{other_days} Each day of the load gets the nearest day of its weekday in the same month.")
            return on_weekdays_of(dates, years)
        later_days = (int((years.dates[0, 182] - dates[0, 182]).astype(int)) + 3) % 7 - 3
        if later_days:  # to take some days twice and others not at all would change its total
            self.note(f"{other_days} If it has a weekly pattern, add {24 * later_days} to {path}.shift_hours.")
        return years

    def _check_undated_weeks(self, years: Years, path: str) -> None:
        if later_days := days_between_weeks(self.earlier["load"]["series"][0], years.values[0]):
            self.note(
                f"Warning: the weeks of {path} and of the load seem {abs(later_days)} day(s) apart, and only one "
                f"has dates. Give both time stamps, or set {path}.shift_hours = {24 * later_days}."
            )

    def note(self, note: Note | str) -> None:
        self.climate.log.note(note)
