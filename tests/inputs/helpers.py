"""Small files to read, and the values that they must give."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hesjax.errors import InputError
from hesjax.inputs.formats.recognition import open_table
from hesjax.inputs.note_taking import taking_notes
from hesjax.inputs.quantities import POWER
from hesjax.inputs.series import read_series
from hesjax.inputs.weather_file import QUANTITIES, read_weather
from hesjax.schema.sources import Series, WeatherFile

KW = np.random.default_rng(0).integers(8, 200, 8760) / 4  # random, so that any shift shows
TIMES = pd.date_range("2021-01-01", periods=8760, freq="h")
MONTH_OF_HOUR = TIMES.month.to_numpy() - 1


def lines(*columns):
    texts = [list(map(str, column.tolist() if hasattr(column, "tolist") else column)) for column in columns]
    return [",".join(row) for row in zip(*texts, strict=True)]


def stamped(times=TIMES, values=KW, header="time,load (kW)", style="%Y-%m-%d %H:%M"):
    return [header, *lines(times.strftime(style), values)]


def saved(folder, rows, encoding="utf-8", newline="\n", name="data.csv"):
    (folder / name).write_bytes((newline.join(map(str, rows)) + newline).encode(encoding))
    return folder / name


def with_notes(read, source, *arguments):
    """The fields of a reading, and the notes that were taken during it."""
    with taking_notes() as notes:
        return SimpleNamespace(**vars(read(open_table(source, "data"), source, *arguments)), notes=notes)


def series(path, quantity=POWER, site_zone=None, **keys):
    return with_notes(read_series, Series(file=str(path), **keys), quantity, "load.series", site_zone)


def weather(path, **keys):
    return with_notes(read_weather, WeatherFile(file=str(path), **keys), QUANTITIES, None, ())


def hourly(reading, utc_offset_hours=0):
    return reading.years.on_clock(utc_offset_hours).resampled(60).ravel()


def assert_reads(path, expected=KW, utc_offset_hours=0, **keys):
    """Returns the notes, as one text."""
    reading = series(path, **keys)
    np.testing.assert_allclose(hourly(reading, utc_offset_hours), expected, rtol=1e-9)
    return notes_of(reading)


def notes_of(reading):
    return " ".join(map(str, reading.notes))


def refusal(read, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        read(*arguments, **keys)
    return str(caught.value)
