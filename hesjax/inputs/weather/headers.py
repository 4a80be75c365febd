"""Recognise the weather's quantities by their columns' headers."""

import re
from dataclasses import replace

from hesjax.errors import InputError
from hesjax.inputs.quantities import IRRADIANCE, SUNLIGHT, TEMPERATURE, WIND_SPEED
from hesjax.inputs.tabular.preamble import Preamble
from hesjax.inputs.tabular.table import Table

_SUFFIX = r"(_instant|_irradiance|_radiation|_irradiation)*(_k?wh?(_|/|_per_)?m2)?"
HEADERS = {
    "ghi": r"(ghi|gh|g\(h\)|allsky_sfc_sw_dwn|shortwave|radiation_surface|swgdn|global(_horizontal)?|globhor)"
    + _SUFFIX,
    "dni": r"(dni|dn|gb\(n\)|allsky_sfc_sw_dni|direct_normal|beam_normal)" + _SUFFIX,
    "dhi": r"(dhi|dif|df|gd\(h\)|allsky_sfc_sw_diff|diffuse(_horizontal)?|diffhor)" + _SUFFIX,
    "poa": r"(poa(_global)?|g\(i\)|gti|global_tilted|globinc|plane_of_array)" + _SUFFIX,
    "temperature": r"(t2m|tdry|tamb|t_amb|t_air|temp_air|dry_?bulb"
    r"|(air_?|ambient_?|dry_bulb_)?temp(erature)?(_(at_)?2m)?)(_(deg_?|°)?[ckf])?",
    "wind_speed": r"(ws|wspd|wind(_?speed)?)_?(at_)?(\d+_?m?)?(_m[_/]?s|_km[_/]?h|_mph|_kn|_knots)?",
}
QUANTITIES = {
    name: replace(quantity, headers=f"^(?:{HEADERS[name]})$")
    for name, quantity in (
        dict.fromkeys(SUNLIGHT, IRRADIANCE) | {"temperature": TEMPERATURE, "wind_speed": WIND_SPEED}
    ).items()
}
_IN_PLANE = re.compile(r"tilt|inclin|plane|(?<![a-z])(poa|gti|globinc)(?![a-z])|\(i\)", re.IGNORECASE)
PLANE_PARTS = (("gb(i)", "gd(i)", "gr(i)"), ("irradiance_direct", "irradiance_diffuse"))


def recognised_columns(table: Table) -> dict[str, list[int]]:
    """For each quantity that the headers name, the columns that add up to it."""
    names = [table.meaning(index) for index in range(len(table.sheet.names))]
    found = {}
    for quantity, pattern in HEADERS.items():
        matches = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if quantity == "wind_speed":  # the highest, where no hub asks for another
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
    """The measurement height in the column's header or description, else that of the file's format."""
    for text in table.sheet.names[index], Preamble(table.sheet).description(index):
        stated = re.search(r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?m(?![a-z/])|(?:speed|ws)_?(\d+)$", text.lower())
        if stated and float(stated[1] or stated[2]) > 0:
            return float(stated[1] or stated[2])
    return table.wind_height_m


def wind_columns(table: Table) -> dict[float, int]:
    """The column of wind speed for each height that the table has."""
    speeds = [at for at in range(len(table.sheet.names)) if re.fullmatch(HEADERS["wind_speed"], table.meaning(at))]
    return {height_m: at for at in reversed(speeds) if (height_m := wind_height_m(table, at))}
