"""Read the weather quantities that a table holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from hesjax.errors import InputError, suggest
from hesjax.inputs.quantities import IRRADIANCE, POWER, TEMPERATURE, WIND_SPEED
from hesjax.inputs.tabular.columns import ValueColumn, column_of, to_years, unit_of
from hesjax.inputs.tabular.labels import as_profile
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.sheet import bare_name
from hesjax.inputs.tabular.table import PLAIN, Table
from hesjax.inputs.time.clock import Zone
from hesjax.inputs.time.years import Years
from hesjax.schema.sources import WeatherFile

SUNLIGHT = ("ghi", "dni", "dhi", "poa")
_SUFFIX = r"(_instant|_irradiance|_radiation|_irradiation)*(_k?wh?(_|/|_per_)?m2)?"
HEADERS = {
    "ghi": r"(ghi|gh|g\(h\)|allsky_sfc_sw_dwn|shortwave|radiation_surface|swgdn|global(_horizontal)?|globhor)"
    + _SUFFIX,
    "dni": r"(dni|dn|gb\(n\)|allsky_sfc_sw_dni|direct_normal|beam_normal)" + _SUFFIX,
    "dhi": r"(dhi|df|gd\(h\)|allsky_sfc_sw_diff|diffuse(_horizontal)?|diffhor)" + _SUFFIX,
    "poa": r"(poa(_global)?|g\(i\)|gti|global_tilted|globinc)" + _SUFFIX,
    "temperature": r"(t2m|tdry|tamb|t_amb|t_air|temp_air|dry_?bulb"
    r"|(air_|ambient_|dry_bulb_)?temp(erature)?(_2m)?)(_(deg_?|°)?[ckf])?",
    "wind_speed": r"(ws|wspd|wind(_?speed)?)_?(at_)?(\d+_?m?)?(_m[_/]?s|_km[_/]?h|_mph|_kn|_knots)?",
}
QUANTITIES = {
    name: replace(quantity, headers=f"^(?:{HEADERS[name]})$")
    for name, quantity in (
        dict.fromkeys(SUNLIGHT, IRRADIANCE) | {"temperature": TEMPERATURE, "wind_speed": WIND_SPEED}
    ).items()
}
LOWEST_USUAL_PEAK_W_M2 = 450
_IN_PLANE = re.compile(r"tilt|inclin|plane|(?<![a-z])(poa|gti|globinc)(?![a-z])|\(i\)", re.IGNORECASE)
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
    """For each quantity that the headers name, the columns that add up to it."""
    names = [bare_name(name) for name in table.sheet.names]
    found = {}
    for quantity, pattern in HEADERS.items():
        matches = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if quantity == "wind_speed":  # prefer the highest, which is nearest to hub height
            matches.sort(key=lambda index: -(wind_height_m(table, index) or 0))
        horizontal = [index for index in matches if quantity == "poa" or not is_in_plane(table, index)]
        if horizontal:
            found[quantity] = horizontal[:1]
        elif matches and quantity == "ghi":  # such as `Global (tilted)`
            found["poa"] = matches[:1]
    for parts in PLANE_PARTS:
        if "poa" not in found and set(parts) <= set(names):
            found["poa"] = [names.index(part) for part in parts]
    if table.is_plane_level and "poa" in found:
        found["ghi"] = found.pop("poa")
    return found


def is_in_plane(table: Table, index: int) -> bool:
    header = table.sheet.names[index]
    is_tilted = (_IN_PLANE.search(header) and "horizontal" not in header.lower()) or header in PLANE_PARTS[1]
    return bool(is_tilted) and not table.is_plane_level


def refuse_plane_as_horizontal(table: Table, index: int) -> None:
    if is_in_plane(table, index):
        raise InputError(
            f"{table.sheet.place}, {table.sheet.label(index)} is irradiance in a tilted plane, not on the horizontal. "
            "Give it as poa; or, if the plane is level, rename the column."
        )


def wind_height_m(table: Table, index: int) -> float | None:
    """The measurement height in the column's header, else that of the file's format."""
    stated = re.search(
        r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?m(?![a-z/])|(?:speed|ws)_?(\d+)$", table.sheet.names[index].lower()
    )
    return float(stated[1] or stated[2]) if stated and float(stated[1] or stated[2]) > 0 else table.wind_height_m


def read_weather(
    source: WeatherFile, key: str, wanted: Collection[str] = tuple(QUANTITIES), site_zone: Zone | None = None
) -> Weather:
    """Read the wanted quantities from a weather file. Gaps and errors in the others are ignored."""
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

    weather = Weather({}, table.latitude, table.longitude, table.altitude_m, table=table, notes=notes)
    columns = [_column(table, name, indices, units.get(name), notes) for name, indices in found.items()]
    own_hours = None
    if columns:
        weather.quantities = dict(zip(found, to_years(table, columns, source, site_zone, notes), strict=True))
        own_hours = next(iter(weather.quantities.values())).utc_offset_hours
    # Stamps that are not in UTC give the site's zone, unless a known format states the zone itself.
    is_own_clock_local = own_hours and (table.format == PLAIN or source.time_zone is not None)
    weather.local_utc_offset_hours = own_hours if is_own_clock_local else table.local_utc_offset_hours
    for (name, indices), column in zip(found.items(), columns, strict=True):
        weather.columns[name] = f"{' + '.join(sheet.names[at] or str(at + 1) for at in indices)} in {column.unit}"
        notes += check_level(name, weather.quantities[name], f"{sheet.place}, {sheet.label(indices[0])}")
    if "wind_speed" in found:
        weather.wind_height_m = wind_height_m(table, found["wind_speed"][0])
    return weather


def _chosen_columns(table: Table, source: WeatherFile) -> dict[str, list[int]]:
    """The columns to read, by quantity. Empty for a single column whose header names no quantity."""
    sheet = table.sheet
    stated = {name: [sheet.find(header)] for name, header in (source.columns or {}).items()}
    found = {name: at for name, at in recognised_columns(table).items() if at not in stated.values()} | stated
    is_lone_column = len(sheet.names) == 1 and not re.search(POWER.headers, sheet.names[0].lower())
    if not found and not is_lone_column:
        raise InputError(
            f"{sheet.place} has no all-sky irradiance, temperature or wind speed among its columns "
            f"({', '.join(filter(None, sheet.names)) or 'which have no headers'}). "
            'Download those, or name them, as in columns = { ghi = "Sun" }.'
        )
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
