"""The totals and assumptions of a data file, as `inspect` shows them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import OUTPUT_PER_KW, PRICE, SUNLIGHT, Quantity
from hesjax.inputs.series import read_series
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.headers import QUANTITIES
from hesjax.inputs.weather.reading import Weather, read_weather
from hesjax.inputs.weather.sun import closure_check, sun_check, sun_for
from hesjax.inputs.weather.weibull import weibull_fit
from hesjax.schema.sources import Series, WeatherFile

Facts = dict[str, Any]
KEY = "site.weather"


def series_facts(source: Series, quantity: Quantity, path: str) -> Facts:
    reading = read_series(source, quantity, path)
    years, table, notes = reading.years, reading.table, list(reading.notes)
    facts: Facts = {"kind": "series", "format": table.format, "columns": table.sheet.names, "column": reading.column}
    facts |= {"unit": reading.unit, **_timing(years, len(table.sheet.rows))}
    if quantity.is_demand:
        facts |= {"energy_kwh": years.hourly_sum, "peak_kw": years.values.max(), "mean_kw": years.values.mean()}
        facts |= {"capacity_factor": years.values.mean() / table.rated_kw} if table.rated_kw else {}
        if abs(years.values[0].sum() - 1) < 1e-4:
            notes.append("The values sum to 1, so they are a shape. A study scales it with annual_kwh.")
    else:
        facts |= {"read_as": f"{quantity.name}, converted to {next(iter(quantity.units))}"}
        facts |= {"least": years.values.min(), "mean": years.values.mean(), "greatest": years.values.max()}
        facts |= {"mean_price_per_kwh": years.values.mean()} if quantity is PRICE else {}
        facts |= {"energy_kwh_per_kw": years.hourly_sum} if quantity is OUTPUT_PER_KW else {}
    return facts | {"notes": notes}


def weather_facts(source: WeatherFile, heights_m: Collection[float]) -> Facts:
    weather = _as_far_as_usable(source, heights_m)
    found, table = weather.quantities, weather.table
    assert table
    facts: Facts = {"kind": "weather", "format": table.format, "columns": weather.columns}
    facts |= _timing(next(iter(found.values())), len(table.sheet.rows))
    if table.stamps and (convention := source.stamps or table.stamps.convention):
        facts["stamps"] = convention
    facts |= {"latitude": weather.latitude, "longitude": weather.longitude, "altitude_m": weather.altitude_m}
    facts |= {f"{name}_kwh_m2": found[name].hourly_sum / 1000 for name in SUNLIGHT if name in found}
    for name, fact in ("temperature", "mean_temperature_c"), ("wind_speed", "mean_wind_m_s"):
        facts[fact] = found[name].values.mean() if name in found else None
    if "wind_speed" in found:
        facts["wind_height_m"] = weather.wind_height_m
        facts |= {f"mean_wind_at_{height_m:g}m_m_s": wind.values.mean() for height_m, wind in weather.winds.items()}
    if "wind_speed" in found and not weather.is_monthly:
        facts["weibull_shape"], facts["weibull_scale_m_s"] = weibull_fit(found["wind_speed"].values)
    return facts | {"notes": [*weather.notes, *_weather_notes(weather, source.shift_hours)]}


def _as_far_as_usable(source: WeatherFile, heights_m: Collection[float]) -> Weather:
    """A study reads only what it needs, so a fault in the wind does not keep it from the sunshine."""
    try:
        return read_weather(source, KEY, hub_heights_m=heights_m)
    except InputError as fault:
        weather = read_weather(source, KEY, set(QUANTITIES) - {"wind_speed"})
        if not set(weather.quantities) & set(SUNLIGHT):
            raise
        weather.notes.append(f"Warning: a study that needs this wind speed would be refused: {fault}")
        return weather


def _weather_notes(weather: Weather, shift_hours: float) -> list[str]:
    found, notes = weather.quantities, []
    if weather.winds:
        notes.append("The wind's figures are for the greatest height. A study uses the heights nearest to its hub.")
    if "poa" in found:
        notes.append("The irradiance is in the plane of an array, not horizontal, so a study cannot tilt it.")
    elif not set(found) & set(SUNLIGHT):
        notes.append("The file has no irradiance.")
    ghi = found.get("ghi")
    if weather.is_monthly:
        notes.append("These are monthly means. A study makes an hourly year from them, and labels it as a stand-in.")
    elif ghi and weather.latitude is not None and weather.longitude is not None and ghi.utc_offset_hours is not None:
        sun = sun_for(ghi, weather.latitude, weather.longitude)
        notes += sun_check(np.asarray(ghi.values), sun, KEY, shift_hours)
        if "dni" in found and "dhi" in found:
            notes += closure_check(ghi.values, found["dni"].values, found["dhi"].values, sun, KEY)
    elif ghi and (weather.latitude is None or weather.longitude is None):
        notes.append("The file does not give its location. A study needs site.latitude, longitude and time_zone.")
    return notes


def _timing(years: Years, rows: int) -> Facts:
    return {
        "rows": rows,
        "step_minutes": years.step_minutes,
        "years": len(years.values),
        "utc_offset_hours": years.utc_offset_hours,
    }
