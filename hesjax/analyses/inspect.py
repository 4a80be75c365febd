"""Show how a data file is read."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from itertools import product
from typing import Any

import numpy as np

from hesjax.analyses.inspect_tariff import holds_a_tariff, tariff_facts
from hesjax.errors import InputError
from hesjax.inputs.quantities import POWER, Quantity
from hesjax.inputs.series import read_series
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.sheet import bare_name
from hesjax.inputs.tabular.table import PLAIN, Table
from hesjax.inputs.time.stamps import part_columns
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.reading import SUNLIGHT, is_in_plane, read_weather, recognised_columns
from hesjax.inputs.weather.sun import closure_check, sun_check, sun_for
from hesjax.inputs.weather.weibull import weibull_fit
from hesjax.model.registry import COMPONENTS
from hesjax.schema.keys import keys_of
from hesjax.schema.sources import Recorded, Series, WeatherFile
from hesjax.study.build import source_from


def inspect_file(
    file: str, kind: str | None, column: str | None, unit: str | None, keys: Mapping[str, Any]
) -> dict[str, Any]:
    """Read a file as a study would, with these source `keys`. Totals of several years are their mean."""
    quantities = _series_keys()
    if kind not in (None, "weather", "series", "tariff", *quantities):
        raise InputError(f"--as takes weather, series, tariff or a key that holds a series: {', '.join(quantities)}.")
    if kind == "tariff" or (kind is None and holds_a_tariff(file)):
        return tariff_facts(file, dict(keys) | _given(column=column, unit=unit))
    stated = {"file": file, "year": None if "year" in keys else "each", **keys}
    kind = kind or ("series" if column else _kind_of(stated))
    if kind != "weather":
        path = kind if kind in quantities else "load.series" if unit else _key_for(_table(stated), column, quantities)
        return _series_facts(source_from(path, stated | _given(column=column, unit=unit)), quantities[path], path)
    source = source_from("site.weather", stated)
    name = _quantity_of(_table(stated), column) if column else None
    columns = (source.columns or {}) | ({name: column} if name else {})
    units = (source.units or {}) | (dict.fromkeys([name] if name else SUNLIGHT, unit) if unit else {})
    return _weather_facts(replace(source, columns=columns, units=units))


def _series_keys() -> dict[str, Quantity]:
    """What each key that holds a series measures, by path."""
    tables: dict[str, type] = dict(COMPONENTS)
    return {
        f"{table}.{name}": quantity
        for table, kind in tables.items()
        for name, key in keys_of(kind).items()
        for quantity in key.marked(Quantity)
    }


def _key_for(table: Table, column: str | None, quantities: Mapping[str, Quantity]) -> str:
    """The load's key, unless no header looks like a load's and one has the name and a unit of another quantity."""
    headers = table.sheet.names if column is None else [table.sheet.names[table.sheet.find(column)]]
    if not any(re.search(POWER.headers, bare_name(header)) for header in headers):
        for (path, quantity), header in product(quantities.items(), headers):
            with suppress(InputError):
                if (
                    quantity.needs_unit
                    and re.search(quantity.headers, bare_name(header))
                    and quantity.unit_in(header, "")
                ):
                    return path
    return "load.series"


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _table(stated: Mapping[str, Any]) -> Table:
    common = {field.name for field in fields(Recorded)}
    return open_table(source_from("load.series", {name: stated[name] for name in stated if name in common}), "", [])


def _quantity_of(table: Table, column: str) -> str:
    """The weather quantity that a column's header names, or else irradiance."""
    index = table.sheet.find(column)
    named = [name for name, indices in recognised_columns(table).items() if indices == [index]]
    return named[0] if named else "poa" if is_in_plane(table, index) else "ghi"


def _kind_of(stated: Mapping[str, Any]) -> str:
    if "columns" in stated or "units" in stated:
        return "weather"
    table = _table(stated)
    found = set(recognised_columns(table))
    is_output = "electricity" in table.sheet.names and not found
    values = table.sheet.kinds.count("number") - len(part_columns(table.sheet))
    is_named_weather = found & set(SUNLIGHT) or (found and len(found) == values)
    return "weather" if is_named_weather or (table.format != PLAIN and not is_output) else "series"


def _year_note(years: Years) -> list[str]:
    if len(years.values) == 1:
        return []
    return [f"The totals are the mean of {len(years.values)} years. A study uses the latest, unless it sets year."]


def _timing(years: Years, rows: int) -> dict[str, Any]:
    return {
        "rows": rows,
        "step_minutes": years.step_minutes,
        "years": len(years.values),
        "utc_offset_hours": years.utc_offset_hours,
    }


def _series_facts(source: Series, quantity: Quantity, path: str) -> dict[str, Any]:
    reading = read_series(source, quantity, path)
    years, table, notes = reading.years, reading.table, [*reading.notes, *_year_note(reading.years)]
    if quantity.is_demand and abs(years.values[0].sum() - 1) < 1e-4:
        notes.append("The values sum to 1, so they are a shape. A study scales it with annual_kwh.")
    facts: dict[str, Any] = {
        "kind": "series",
        "format": table.format,
        "columns": table.sheet.names,
        "column": reading.column,
    }
    facts |= {"unit": reading.unit, **_timing(years, len(table.sheet.rows))}
    if quantity.is_demand:
        facts |= {"energy_kwh": years.hourly_sum, "peak_kw": years.values.max(), "mean_kw": years.values.mean()}
    else:
        facts |= {"read_as": f"{quantity.name}, converted to {next(iter(quantity.units))}"}
        facts |= {"least": years.values.min(), "mean": years.values.mean(), "greatest": years.values.max()}
    if table.rated_kw and quantity.is_demand:
        facts["capacity_factor"] = years.values.mean() / table.rated_kw
    return facts | {"notes": notes}


def _weather_facts(source: WeatherFile) -> dict[str, Any]:
    weather = read_weather(source, "site.weather")
    found = weather.quantities
    notes = [*weather.notes, *_year_note(next(iter(found.values())))]
    assert weather.table
    facts: dict[str, Any] = {"kind": "weather", "format": weather.table.format, "columns": weather.columns}
    facts |= _timing(next(iter(found.values())), len(weather.table.sheet.rows))
    if (stamps := weather.table.stamps) and (convention := source.stamps or stamps.convention):
        facts["stamps"] = convention
    facts |= {"latitude": weather.latitude, "longitude": weather.longitude, "altitude_m": weather.altitude_m}
    facts |= {f"{name}_kwh_m2": found[name].hourly_sum / 1000 for name in SUNLIGHT if name in found}
    for name, fact in ("temperature", "mean_temperature_c"), ("wind_speed", "mean_wind_m_s"):
        facts[fact] = found[name].values.mean() if name in found else None
    if "wind_speed" in found:
        shape, scale_m_s = weibull_fit(found["wind_speed"].values)
        facts |= {"wind_height_m": weather.wind_height_m, "weibull_shape": shape, "weibull_scale_m_s": scale_m_s}
    if "poa" in found:
        notes.append("The irradiance is in the plane of an array, not horizontal, so a study cannot tilt it.")
    elif not set(found) & set(SUNLIGHT):
        notes.append("The file has no irradiance.")
    ghi = found.get("ghi")
    if ghi and weather.latitude is not None and weather.longitude is not None and ghi.utc_offset_hours is not None:
        sun = sun_for(ghi, weather.latitude, weather.longitude)
        notes += sun_check(np.asarray(ghi.values), sun, "site.weather", source.shift_hours)
        if "dni" in found and "dhi" in found:
            notes += closure_check(ghi.values, found["dni"].values, found["dhi"].values, sun, "site.weather")
    elif ghi:
        notes.append("The file does not give its location. A study needs site.latitude, longitude and time_zone.")
    return facts | {"notes": notes}
