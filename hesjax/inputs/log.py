"""Read a study's data, each source once, and record the files and the assumptions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.files import version_of
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.series import read_series
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.time.clock import Zone, has_summer_time
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.headers import QUANTITIES, refuse_plane_as_horizontal, wind_columns, wind_height_m
from hesjax.inputs.weather.reading import Weather, read_weather
from hesjax.notes import Note
from hesjax.schema.keys import DataSource
from hesjax.schema.sources import Recorded, Series, WeatherFile


@dataclass(frozen=True)
class _Request:
    identity: str
    read: Callable[[], Any] = field(compare=False)


@lru_cache(maxsize=64)
def _remembered(request: _Request) -> Any:
    return request.read()


def _read_once(source: Recorded, key: str, settings: tuple[Any, ...], read: Callable[[], Any]) -> Any:
    """Read a source, or reuse an earlier reading if its file has not changed."""
    if source.file is None and source.values is None:
        raise InputError(f"{key} names no data. Give it a file, or values.")
    version = source.file and version_of(source.file)
    try:
        return _remembered(_Request(repr((source, key, settings, version)), read))
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(key) else f"{key}: {error}") from None


@dataclass
class InputLog:
    notes: list[Note] = field(default_factory=list)
    stand_ins: list[str] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)  # SHA-256, by file or by the key of data in memory
    years: dict[str, int] = field(default_factory=dict)  # how many each source holds
    load_dates: np.ndarray | None = None  # the calendar of the whole study; see Years
    with_summer_time: list[str] = field(default_factory=list)  # the keys of series that follow a clock that changes
    without_clock: list[str] = field(default_factory=list)  # and of the daily profiles that state no time zone
    utc_offset_hours: float | None = None  # of a site that names no zone, from the first series with a clock
    wind_height_m: float | None = None  # as the file of a separate wind series states it

    def note(self, *notes: Note | str) -> None:
        typed = (Note.read(note) if isinstance(note, str) else note for note in notes)
        self.notes += [note for note in dict.fromkeys(typed) if note not in self.notes]

    def label(self, source: DataSource, *labels: str) -> None:
        """Record that results rest on stand-in data."""
        self.stand_ins += [label for label in (*labels, source.stand_in) if label and label not in self.stand_ins]

    def series(self, source: Series, quantity: Quantity, key: str, site_zone: Zone | None) -> Years:
        def read() -> tuple[Years, str, tuple[str, ...], float | None]:
            reading = read_series(source, quantity, key, site_zone)
            if quantity is QUANTITIES["ghi"]:
                refuse_plane_as_horizontal(reading.table, reading.index)
            return reading.years, reading.table.sha256, reading.notes, wind_height_m(reading.table, reading.index)

        settings = (quantity.name, site_zone)
        years, self.hashes[source.file or key], notes, height_m = _read_once(source, key, settings, read)
        if quantity is QUANTITIES["wind_speed"]:
            self.wind_height_m = height_m
        self.note(*notes)
        self.label(source)
        self.years[key] = len(years.values)
        return years

    def wind_columns(self, source: Series, key: str) -> dict[float, int]:
        """By height, where the study leaves the choice open."""
        if source.column is not None:
            return {}
        return _read_once(source, key, ("heights",), lambda: wind_columns(open_table(source, key, [])))

    def weather(
        self, source: WeatherFile, wanted: tuple[str, ...], site_zone: Zone | None, hub_heights_m: tuple[float, ...]
    ) -> Weather:
        key = "site.weather"

        def read() -> tuple[Weather, str]:
            weather = read_weather(source, key, wanted, site_zone, hub_heights_m)
            assert weather.table
            return replace(weather, table=None), weather.table.sha256

        weather, self.hashes[source.file or key] = _read_once(source, key, (wanted, site_zone, hub_heights_m), read)
        self.note(*weather.notes)
        self.label(source)
        self.years[key] = max((len(years.values) for years in weather.quantities.values()), default=1)
        return weather

    def note_long_steps(self, step_minutes: int) -> None:
        self.note(
            f"Warning: steps of {step_minutes} minutes even out the hours within them, as if sun and wind could serve "
            "any of those. So stores and generators come out too small. Set dispatch.time_step_minutes = 60."
        )

    def check_summer_time(self, site_zone: Zone | None) -> None:
        """Warn where a profile would be an hour off for half of the year."""
        zone = f'"{site_zone}"' if has_summer_time(site_zone) else 'the zone\'s name, such as "Europe/Madrid",'
        for key in self.without_clock if self.with_summer_time else ():
            self.note(
                f"Warning: {self.with_summer_time[0]} follows daylight saving time, but the hours of {key} are taken "
                f"as standard time all year. Set {key}.time_zone to {zone} if they follow the wall clock, or else to "
                "its hours from UTC."
            )

    def on_site_clock(self, years: Years, utc_offset_hours: float | None) -> Years:
        if utc_offset_hours is not None:
            return years.on_clock(utc_offset_hours)
        if self.utc_offset_hours is None and years.is_on_local_clock:
            self.utc_offset_hours = years.utc_offset_hours
            self.note(
                f"The site names no time zone, so it is taken to be in UTC{years.utc_offset_hours:+g}, like its data."
            )
        elif not self.utc_offset_hours and years.utc_offset_hours is not None:
            self.utc_offset_hours = 0.0
            self.note(
                "Warning: some data is stamped with a UTC offset, but the site names no time zone, so the load and "
                "the results are taken to be in UTC. Set site.time_zone."
            )
        return years.on_clock(self.utc_offset_hours or 0.0)
