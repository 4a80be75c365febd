"""Keys and metrics as people read them."""

import re

from hesjax.model.registry import is_metric, kind_at, metric_named
from hesjax.words import MONEY, with_unit

# By the end of a key's name; the first match holds.
UNITS = {
    "fuel_l_per_kw_hour": "L per kW and hour",
    "fuel_l_per_kwh": "L/kWh",
    "kwh_per_l": "kWh/L",
    "m3_s": "m3/s",
    "m3_per_kwh": "m3/kWh",
    "kg_per_kwh": "kg/kWh",
    "kg_per_l": "kg/L",
    "kw_per_kwh": "kW/kWh",
    "output_per_kw": "kW/kW",
    "peak_per_kw": "kW/kW",
    "furled_per_kw": "kW/kW",
    "per_kw_year": "money per kW and year",
    "per_kwh_year": "money per kWh and year",
    "per_kg_year": "money per kg and year",
    "per_kw_hour": "money per kW and hour",
    "om_per_year": "money per year",
    "_cost": "money",
    "per_cycle": "1/cycle",
    "_cycles": "cycles",
    "_months": "months",
    "from_day": "day of the year",
    **dict.fromkeys(("from_hour", "until_hour"), "hour of the day"),
    **dict.fromkeys(("ghi", "dni", "dhi", "poa"), "W/m2"),
    "temperature": "C",
    "wind_speed": "m/s",
    "series": "kW",
    "density_ratio": "ratio",
    "minimum_per_year": "money per year",
    "per_month": "money per month",
    **{f"_per_{unit.lower()}": f"money per {unit}" for unit in ("kW", "kWh", "kg", "L", "m3")},
    "v_per_c": "V/C",
    "a_per_c": "A/C",
    "per_c": "1/C",
    "per_year": "1/year",
    "_rate": "1/year",
    "per_hour": "1/h",
    "m3_per_day": "m3/day",
    "kwh_m2_day": "kWh/m2 a day",
    "w_m2": "W/m2",
    "m_s": "m/s",
    **{f"_{unit.lower()}": unit for unit in ("kW", "kWh", "kg", "m3", "m", "C", "V", "A", "years", "hours", "minutes")},
    **dict.fromkeys(("_deg", "itude"), "degrees"),
    **dict.fromkeys(("fraction", "_soc", "efficiency", "factor", "albedo", "probability"), "fraction"),
}
UNIT_IN_NAME = re.compile(
    r"(_(l|kg|kw|m3|v|a))?_per_.*|_(kwh?|kg|m3|m3_s|m_s|m|deg|years|hours|minutes|cycles|fraction)$"
)
SPELLINGS = {
    "om": "O&M",
    "soc": "charge",
    "co2": "CO2",
    "min": "least",
    "max": "greatest",
    "series": "",
    "rated": "size",
}


def metric_text(name: str, value: float, currency: str = "") -> str:
    unit = metric_named(name).unit
    return with_unit(round(value, 12), unit, currency, 4 if unit.startswith(MONEY) else 3)


def unit_of_key(name: str) -> str:
    return next((unit for end, unit in UNITS.items() if name.endswith(end)), "")


def key_words(name: str) -> str:
    """A key without its unit."""
    words = (SPELLINGS.get(word, word) for word in re.split(r"[_.]", UNIT_IN_NAME.sub("", name)))
    return " ".join(filter(None, words))


def unit_name(path: str, name: str) -> str:
    """A named unit goes by its kind's name and its own."""
    return f"{name} {path.partition('.')[2]}".strip()


def path_words(path: str) -> str:
    """A key's dotted path, without its unit."""
    table, _, key = path.partition(".")
    if kind_at(named := ".".join(path.split(".")[:2])):
        table, key = named, path.removeprefix(f"{named}.")
    if kind := kind_at(table):
        return f"{unit_name(table, kind.about.label)} {key_words(key)}".strip()
    return key_words(key or table)


def axis_label(column: str, currency: str = "") -> tuple[str, str]:
    """The words and the unit of a metric or a key."""
    metric = metric_named(column)
    words, unit = (metric.label, metric.unit) if is_metric(column) else (path_words(column), unit_of_key(column))
    return words[:1].upper() + words[1:], unit.replace(MONEY, currency or "currency units")
