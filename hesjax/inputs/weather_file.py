"""Read the weather quantities that a table holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from hesjax.errors import InputError, suggest
from hesjax.inputs.clock import Zone
from hesjax.inputs.columns import Column, column_of, to_years, unit_of
from hesjax.inputs.formats import PLAIN, Table, open_table
from hesjax.inputs.quantities import IRRADIANCE, TEMPERATURE, WIND_SPEED
from hesjax.inputs.sheet import bare_name
from hesjax.inputs.years import Years
from hesjax.schema.sources import WeatherFile

SUNLIGHT = ("ghi", "dni", "dhi", "poa")
QUANTITIES = dict.fromkeys(SUNLIGHT, IRRADIANCE) | {"temperature": TEMPERATURE, "wind_speed": WIND_SPEED}
_SUFFIX = r"(_instant|_irradiance|_radiation|_irradiation)*(_k?wh?(_|/|_per_)?m2)?"
HEADERS = {
    "ghi": r"(ghi|gh|g\(h\)|allsky_sfc_sw_dwn|shortwave|radiation_surface|swgdn|global(_horizontal)?|globhor)"
    + _SUFFIX,
    "dni": r"(dni|dn|gb\(n\)|allsky_sfc_sw_dni|direct_normal|beam_normal)" + _SUFFIX,
    "dhi": r"(dhi|df|gd\(h\)|allsky_sfc_sw_diff|diffuse(_horizontal)?|diffhor)" + _SUFFIX,
    "poa": r"(poa(_global)?|g\(i\)|gti|global_tilted|globinc)" + _SUFFIX,
    "temperature": r"(t2m|tdry|tamb|t_amb|t_air|temp_air|dry_?bulb"
    r"|(air_|ambient_|dry_bulb_)?temp(erature)?(_2m)?)(_[ckf])?",
    "wind_speed": r"(ws|wspd|wind(_?speed)?)_?(?:(?P<height>\d+)_?m)?(_m[_/]?s|_km[_/]?h)?",
}
PLANE_PARTS = (("gb(i)", "gd(i)", "gr(i)"), ("irradiance_direct", "irradiance_diffuse"))


@dataclass
class Weather:
    """Irradiance in W/m2, temperature in C and wind speed in m/s, each on its own steps and clock."""

    quantities: dict[str, Years] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    wind_height_m: float | None = None
    local_utc_offset_hours: float | None = None  # where the file tells the site's zone
    table: Table | None = None
    columns: dict[str, str] = field(default_factory=dict)  # header and unit, by quantity
    notes: list[str] = field(default_factory=list)


def recognised_columns(table: Table) -> dict[str, list[int]]:
    """By quantity, the columns whose sum it is."""
    names = [bare_name(name) for name in table.sheet.names]
    found = {}
    for quantity, pattern in HEADERS.items():
        matches = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if quantity == "wind_speed":  # the highest is nearest to a hub
            matches.sort(key=lambda index: -(_wind_height_m(names[index]) or 0))
        if matches:
            found[quantity] = matches[:1]
    for parts in PLANE_PARTS:
        if "poa" not in found and set(parts) <= set(names):
            found["poa"] = [names.index(part) for part in parts]
    return found


def _wind_height_m(name: str) -> float | None:
    found = re.fullmatch(HEADERS["wind_speed"], name)
    return float(found["height"]) if found and found["height"] else None


def read_weather(
    source: WeatherFile, key: str, wanted: Collection[str] = tuple(QUANTITIES), site_zone: Zone | None = None
) -> Weather:
    """Only the wanted quantities are read, so a gap in another does no harm."""
    notes: list[str] = []
    table = open_table(source, key, notes)
    sheet, units = table.sheet, dict(source.units or {})
    for name in [*(source.columns or {}), *units]:
        if name not in QUANTITIES:
            raise InputError(f"{key}: {name!r} is no weather quantity. {suggest(name, QUANTITIES)}")
    stated = {name: [sheet.find(header)] for name, header in (source.columns or {}).items()}
    found = {name: at for name, at in recognised_columns(table).items() if at not in stated.values()} | stated
    if not found and len(sheet.names) == 1 and table.format == PLAIN:
        table.format, found = "single column", {"ghi": [0]}
        unit = unit_of(table, 0, IRRADIANCE, units.get("ghi"))
        units["ghi"] = unit or ("kW/m2" if np.nanmax(sheet.numbers(0)) < 2 else "W/m2")
        notes.append(f"{sheet.place}: its one column is taken as global horizontal irradiance in {units['ghi']}.")
    if not found:
        raise InputError(
            f"{sheet.place} has no all-sky irradiance, temperature or wind speed among its columns "
            f"({', '.join(filter(None, sheet.names)) or 'which have no headers'}). "
            'Download those, or name them, as in columns = { ghi = "Sun" }.'
        )
    if "ghi" in found or {"dni", "dhi"} <= set(found):
        for name in ("ghi", "dni", "dhi") if "poa" in stated else ("poa",):
            found.pop(name, None)
    found = {name: indices for name, indices in found.items() if name in wanted}

    weather = Weather(
        {}, table.latitude, table.longitude, table.altitude_m, table.wind_height_m, None, table, {}, notes
    )
    columns = [_column(table, name, indices, units.get(name), notes) for name, indices in found.items()]
    if columns:
        weather.quantities = dict(zip(found, to_years(table, columns, source, site_zone, notes), strict=True))
        offset_hours = next(iter(weather.quantities.values())).utc_offset_hours
        weather.local_utc_offset_hours = offset_hours if offset_hours or table.is_local_time else None
    for (name, indices), column in zip(found.items(), columns, strict=True):
        weather.columns[name] = f"{' + '.join(sheet.names[at] or str(at + 1) for at in indices)} in {column.unit}"
        check_level(name, weather.quantities[name], f"{sheet.place}, {sheet.label(indices[0])}")
    if "wind_speed" in found:
        weather.wind_height_m = _wind_height_m(bare_name(sheet.names[found["wind_speed"][0]])) or table.wind_height_m
    return weather


def _column(table: Table, name: str, indices: list[int], stated_unit: str | None, notes: list[str]) -> Column:
    quantity, sheet = QUANTITIES[name], table.sheet
    unit = unit_of(table, indices[0], quantity, stated_unit)
    if unit is None:
        unit = next(iter(quantity.units))
        if table.format == PLAIN:
            notes.append(f"{sheet.place} states no unit for {sheet.label(indices[0])}: {unit} is assumed (units).")
    parts = [column_of(table, index, quantity, unit) for index in indices]
    return replace(parts[0], values=np.sum([part.values for part in parts], axis=0))


def check_level(name: str, years: Years, place: str) -> None:
    """Single values can be plausible while the whole is in another unit."""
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
