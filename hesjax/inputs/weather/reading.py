"""Read the weather quantities that a table holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from hesjax.errors import InputError, suggest
from hesjax.inputs.quantities import IRRADIANCE, POWER, SUNLIGHT, WIND_SPEED
from hesjax.inputs.tabular.columns import ValueColumn, column_of, to_years
from hesjax.inputs.tabular.labels import as_profile
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.table import PLAIN, Table
from hesjax.inputs.tabular.units import unit_of
from hesjax.inputs.time.clock import Zone
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.headers import (
    QUANTITIES,
    recognised_columns,
    refuse_plane_as_horizontal,
    wind_columns,
    wind_height_m,
)
from hesjax.inputs.weather.heights import heights_for
from hesjax.schema.sources import WeatherFile

LOWEST_USUAL_PEAK_W_M2 = 450


@dataclass
class Weather:
    """Irradiance in W/m2, temperature in C and wind speed in m/s, each on its own steps and clock."""

    quantities: dict[str, Years] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    wind_height_m: float | None = None  # of `wind_speed`, which is the highest that was read
    winds: dict[float, Years] = field(default_factory=dict)  # by height, where the file has several
    local_utc_offset_hours: float | None = None  # where the file tells the site's zone
    is_monthly: bool = False  # each month is at its mean, for a year to be made from
    table: Table | None = None
    columns: dict[str, str] = field(default_factory=dict)  # header and unit, by quantity
    notes: list[str] = field(default_factory=list)


def read_weather(
    source: WeatherFile,
    key: str,
    wanted: Collection[str] = tuple(QUANTITIES),
    site_zone: Zone | None = None,
    hub_heights_m: Collection[float] = (),
) -> Weather:
    """Read the wanted quantities, and the wind at the heights around these hubs. Faults in the rest are ignored."""
    notes: list[str] = []
    table, labelled_step_minutes = as_profile(open_table(source, key, notes))
    source = replace(source, step_minutes=source.step_minutes or labelled_step_minutes)
    sheet, units = table.sheet, dict(source.units or {})
    for name in [*(source.columns or {}), *units]:
        if name not in QUANTITIES:
            raise InputError(f"{key}: {name!r} is not a weather quantity. {suggest(name, QUANTITIES)}")
    found = _chosen_columns(table, source)
    if not found:
        table.format, found = "single column", {"ghi": [0]}
        unit = unit_of(table, 0, IRRADIANCE, units.get("ghi"))
        units["ghi"] = unit or ("kW/m2" if np.nanmax(sheet.numbers(0)) < 2 else "W/m2")
        notes.append(f"{sheet.place}: its one column is taken as global horizontal irradiance in {units['ghi']}.")
    found = {name: indices for name, indices in found.items() if name in wanted}
    if "ghi" in found:
        refuse_plane_as_horizontal(table, found["ghi"][0])

    at_height = wind_columns(table) if "wind_speed" in set(found) - set(source.columns or {}) else {}
    heights_m = heights_for(hub_heights_m, at_height) if len(at_height) > 1 else []
    if heights_m:
        found["wind_speed"] = [at_height[heights_m[-1]]]
    chosen = [*found.items(), *(("wind_speed", [at_height[height_m]]) for height_m in heights_m[:-1])]
    columns = [_column(table, name, indices, units.get(name), notes) for name, indices in chosen]
    years = to_years(table, columns, source, site_zone, notes) if columns else []
    for (name, indices), each in zip(chosen, years, strict=True):
        notes += [] if table.is_monthly else check_level(name, each, f"{sheet.place}, {sheet.label(indices[0])}")

    weather = Weather(dict(zip(found, years, strict=False)), table.latitude, table.longitude, table.altitude_m)
    weather.table, weather.notes, weather.is_monthly = table, notes, table.is_monthly
    for (name, indices), column in zip(found.items(), columns, strict=False):
        weather.columns[name] = f"{' + '.join(sheet.names[at] or str(at + 1) for at in indices)} in {column.unit}"
    if "wind_speed" in found:
        weather.wind_height_m = wind_height_m(table, found["wind_speed"][0])
        weather.winds = dict(zip(heights_m, [*years[len(found) :], weather.quantities["wind_speed"]], strict=False))
    # Stamps that are not in UTC give the site's zone, unless a known format states the zone itself.
    own_hours = years[0].utc_offset_hours if years else None
    is_own_clock_local = own_hours and (not table.has_fixed_clock or source.time_zone is not None)
    weather.local_utc_offset_hours = own_hours if is_own_clock_local else table.local_utc_offset_hours
    return weather


def _chosen_columns(table: Table, source: WeatherFile) -> dict[str, list[int]]:
    """The columns to read, by quantity. Empty for a single column whose header names no quantity."""
    sheet = table.sheet
    stated = {name: [sheet.find(header, "columns")] for name, header in (source.columns or {}).items()}
    found = {name: at for name, at in recognised_columns(table).items() if at not in stated.values()} | stated
    is_lone_column = len(sheet.names) == 1 and not re.search(POWER.headers, sheet.names[0].lower())
    if not found and not is_lone_column:
        raise InputError(
            f"{sheet.place} has no all-sky irradiance, temperature or wind speed among its columns "
            f"({', '.join(filter(None, sheet.names)) or 'which have no headers'}). "
            'Download those, or name them, as in columns = { ghi = "Sun" }.'
        )
    if table.is_monthly:
        return {name: indices for name, indices in found.items() if name not in ("dni", "dhi", "poa")}
    if "ghi" in found or {"dni", "dhi"} <= set(found):
        for name in ("ghi", "dni", "dhi") if "poa" in stated else ("poa",):
            found.pop(name, None)
    return found


def _column(table: Table, name: str, indices: list[int], stated_unit: str | None, notes: list[str]) -> ValueColumn:
    quantity, sheet = QUANTITIES[name], table.sheet
    unit = unit_of(table, indices[0], quantity, stated_unit)
    if unit is None:
        unit = next(iter(quantity.units))
        if table.format == PLAIN:
            notes.append(f"{sheet.place} states no unit for {sheet.label(indices[0])}: {unit} is assumed (units).")
    parts = [column_of(table, index, quantity, unit) for index in indices]
    return replace(parts[0], values=np.sum([part.values for part in parts], axis=0))


def check_level(name: str, years: Years, place: str) -> list[str]:
    """Refuse, or return warnings, if the series' peak, mean or step suggests a wrong unit or kind of data."""
    if name in SUNLIGHT and years.step_minutes > 60:
        raise InputError(
            f"{place}: irradiance needs steps of an hour or less. "
            "From daily or monthly means, make a year with site.weather.monthly_ghi_kwh_m2_day."
        )
    if name in SUNLIGHT and 0 < years.values.max() < 20:
        raise InputError(
            f'{place}: irradiance peaks at {years.values.max():.3g} W/m2. State its unit, such as "kW/m2".'
        )
    if name == "wind_speed" and years.values.mean() > 20:
        raise InputError(f"{place}: the mean wind speed is {years.values.mean():.3g} m/s. {WIND_SPEED.advice}")
    if name in ("ghi", "poa") and years.values.max() < LOWEST_USUAL_PEAK_W_M2:
        return [f"Warning: {place}: irradiance never exceeds {years.values.max():.0f} W/m2. Check its unit."]
    return []
