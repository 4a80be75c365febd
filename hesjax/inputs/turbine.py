"""Read a turbine's power curve."""

import re

import numpy as np

from hesjax.errors import InputError, suggest
from hesjax.inputs.as_read import one_reading
from hesjax.inputs.formats.recognition import open_table
from hesjax.inputs.log import InputLog
from hesjax.inputs.quantities import POWER, WIND_SPEED
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.schema.sources import PowerCurve, Recorded


def read_power_curve(stated: PowerCurve, key: str, log: InputLog) -> PowerCurve:
    """Give the curve as points."""
    log.label(source := one_reading(stated, key))
    if source.file is None:
        speeds, powers, place = np.array(source.speed_m_s or ()), np.array(source.power_kw or ()), key
    else:
        file = Recorded(file=source.file, sheet=source.sheet, encoding=source.encoding, decimal=source.decimal)
        table = open_table(file, key)
        (speeds, powers), place = _points(table.sheet, source), table.sheet.place
        rows = (f"{speed!r},{power!r}\n" for speed, power in zip(speeds.tolist(), powers.tolist(), strict=True))
        log.keep(stated, key, table.sha256, "".join(["speed (m/s),power (kW)\n", *rows]))
    if len(speeds) != len(powers) or len(speeds) < 2:
        raise InputError(f"{place} needs as many powers as speeds, and at least two. Give a file, or both lists.")
    if (falls := np.diff(speeds) <= 0).any():
        raise InputError(f"{place}: the speeds must rise, but {speeds[1:][falls][0]:g} m/s does not. Sort the points.")
    return PowerCurve(speed_m_s=tuple(speeds.tolist()), power_kw=tuple(powers.tolist()))


def _points(sheet: Sheet, source: PowerCurve) -> tuple[np.ndarray, np.ndarray]:
    """The speeds in m/s and powers in kW, from the columns that their headers identify."""
    names = [name.lower() for name in sheet.names]
    numeric = [at for at in sheet.columns_of_kind("number") if not re.search("coef|thrust|rotor|rpm", names[at])]
    speed = next((at for at in numeric if re.search("speed|m/s|^v", names[at])), None)
    powers_at = [at for at in numeric if at != speed and re.search(r"power|kw|\bm?w\b|^p", names[at])]
    if len(powers_at) > 1:
        headers = ", ".join(repr(sheet.names[at]) for at in powers_at)
        raise InputError(f"{sheet.place} has several columns of power: {headers}. Keep one.")
    power = next(iter(powers_at), None)
    if speed is None or power is None:
        if len(numeric) != 2:
            raise InputError(f"{sheet.place} needs two columns, headed such as 'Speed (m/s)' and 'Power (kW)'.")
        speed, power = numeric
    speed_unit = WIND_SPEED.unit_in(sheet.names[speed], sheet.place) or "m/s"
    power_unit = source.unit or POWER.unit_in(sheet.names[power], sheet.place) or "kW"
    speeds = sheet.numbers(speed) * WIND_SPEED.units[speed_unit].factor
    powers = sheet.numbers(power) * POWER.units[power_unit].factor
    rows = _rows_of_turbine(sheet, source.name)
    if (blank := rows & np.isnan(speeds + powers)).any():
        raise InputError(f"{sheet.at(int(np.argmax(blank)))} has a blank cell. Fill it in, or remove the row.")
    return speeds[rows], powers[rows]


def _rows_of_turbine(sheet: Sheet, name: str | None) -> np.ndarray:
    """A mask of the named turbine's rows, in a file that may hold several."""
    labels = sheet.texts(sheet.kinds.index("text")) if "text" in sheet.kinds else [""] * sheet.row_count
    turbines = list(dict.fromkeys(labels))
    if name is None and len(turbines) > 1:
        raise InputError(f"{sheet.place} holds several turbines. Set name to one of: {'; '.join(turbines)}.")
    if name is not None and name not in turbines:
        raise InputError(f"{sheet.place} has no turbine {name!r}. {suggest(name, turbines)}")
    return np.array(labels) == (turbines[0] if name is None else name)
