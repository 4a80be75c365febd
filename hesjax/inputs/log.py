"""Read a study's data, each source once, and record the files and the assumptions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.files import version_of
from hesjax.inputs.formats.recognition import open_table
from hesjax.inputs.note_taking import taking_notes
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.series import read_series
from hesjax.inputs.tabular.data_table import Table
from hesjax.inputs.time.clock import Zone, has_summer_time
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather_file import (
    QUANTITIES,
    WEATHER_KEY,
    Weather,
    read_weather,
    refuse_plane_as_horizontal,
    wind_columns,
    wind_height_m,
)
from hesjax.notes import Note, warning
from hesjax.schema.keys import DataSource
from hesjax.schema.sources import Recorded, Series, WeatherFile


@dataclass(frozen=True)
class _Request:
    """A reading to be cached. Requests with the same identity are equal, whatever their function."""

    identity: str
    read: Callable[[], Any] = field(compare=False)


@lru_cache(maxsize=64)
def _remembered(request: _Request) -> tuple[Any, list[Note]]:
    with taking_notes() as notes:
        return request.read(), notes


@dataclass
class InputLog:
    """Reads the sources of one study, and keeps what the results must say about them."""

    notes: list[Note] = field(default_factory=list)
    stand_ins: list[str] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)  # SHA-256, by file or by the key of data in memory
    years: dict[str, int] = field(default_factory=dict)  # by key, how many years each source holds
    load_dates: np.ndarray | None = None  # the calendar of the whole study; see Years
    with_summer_time: list[str] = field(default_factory=list)  # the keys of series that follow a clock that changes
    without_clock: list[str] = field(default_factory=list)  # the keys of daily profiles that state no time zone
    utc_offset_hours: float | None = None  # of a site that names no zone, from the first series with a clock
    wind_height_m: float | None = None  # as the file of a separate wind series states it

    def note(self, *notes: Note) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def label(self, source: DataSource, *labels: str) -> None:
        """Record that results rest on stand-in data."""
        self.stand_ins += [label for label in (*labels, source.stand_in) if label and label not in self.stand_ins]

    def _read_once(self, source: Recorded, key: str, settings: tuple[Any, ...], read: Callable[[Table], Any]) -> Any:
        """Open a source and `read` its table, or reuse an earlier reading if its file has not changed."""
        if source.file is None and source.values is None:
            raise InputError(f"{key} names no data. Give it a file, or values.")

        def open_and_read() -> tuple[Any, str]:
            table = open_table(source, key)
            return read(table), table.sha256

        identity = repr((source, key, settings, source.file and version_of(source.file)))
        try:
            (found, self.hashes[source.file or key]), notes = _remembered(_Request(identity, open_and_read))
        except InputError as error:
            raise InputError(str(error) if str(error).startswith(key) else f"{key}: {error}") from None
        self.note(*notes)
        self.label(source)
        return found

    def series(self, source: Series, quantity: Quantity, key: str, site_zone: Zone | None) -> Years:
        def read(table: Table) -> tuple[Years, float | None]:
            reading = read_series(table, source, quantity, key, site_zone)
            if quantity is QUANTITIES["ghi"]:
                refuse_plane_as_horizontal(table, reading.index)
            return reading.years, wind_height_m(table, reading.index)

        years, height_m = self._read_once(source, key, (quantity.name, site_zone), read)
        if quantity is QUANTITIES["wind_speed"]:
            self.wind_height_m = height_m
        self.years[key] = len(years.values)
        return years

    def wind_columns(self, source: Series, key: str) -> dict[float, int]:
        """The columns of wind speed by height. Empty if the study names a column itself."""
        return self._read_once(source, key, ("heights",), wind_columns) if source.column is None else {}

    def weather(
        self, source: WeatherFile, wanted: tuple[str, ...], site_zone: Zone | None, hub_heights_m: tuple[float, ...]
    ) -> Weather:
        settings = (wanted, site_zone, hub_heights_m)
        weather = self._read_once(source, WEATHER_KEY, settings, lambda table: read_weather(table, source, *settings))
        self.years[WEATHER_KEY] = max((len(years.values) for years in weather.quantities.values()), default=1)
        return weather

    def note_long_steps(self, step_minutes: int) -> None:
        text = (
            f"steps of {step_minutes} minutes even out the hours within them, as if sun and wind could serve "
            "any of those. So stores and generators come out too small. Set dispatch.time_step_minutes = 60."
        )
        self.note(warning(text))

    def check_summer_time(self, site_zone: Zone | None) -> None:
        """Warn where a daily profile would be an hour off for half of the year."""
        zone = f'"{site_zone}"' if has_summer_time(site_zone) else 'the zone\'s name, such as "Europe/Madrid",'
        for key in self.without_clock if self.with_summer_time else ():
            text = (
                f"{self.with_summer_time[0]} follows daylight saving time, but the hours of {key} are taken "
                f"as standard time all year. Set {key}.time_zone to {zone} if they follow the wall clock, or else to "
                "its hours from UTC."
            )
            self.note(warning(text))

    def on_site_clock(self, years: Years, utc_offset_hours: float | None) -> Years:
        """Move data to the site's standard time. A site with no zone takes the first one that its data names."""
        if utc_offset_hours is not None:
            return years.on_clock(utc_offset_hours)
        if self.utc_offset_hours is None and years.is_on_local_clock:
            self.utc_offset_hours = hours = years.utc_offset_hours
            self.note(Note(f"The site names no time zone, so it is taken to be in UTC{hours:+g}, like its data."))
        elif not self.utc_offset_hours and years.utc_offset_hours is not None:
            self.utc_offset_hours = 0.0
            text = (
                "some data is stamped with a UTC offset, but the site names no time zone, so the load and "
                "the results are taken to be in UTC. Set site.time_zone."
            )
            self.note(warning(text))
        return years.on_clock(self.utc_offset_hours or 0.0)
