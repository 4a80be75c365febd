"""Show how a data file is read."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from hesjax.assess.file_facts import Facts, series_facts, weather_facts
from hesjax.assess.tariff_facts import holds_a_tariff, tariff_facts
from hesjax.errors import InputError
from hesjax.inputs.quantities import POWER, PRICE, SUNLIGHT, Quantity
from hesjax.inputs.tabular.opening import open_table
from hesjax.inputs.tabular.table import PLAIN, Table
from hesjax.inputs.time.stamp_columns import part_columns
from hesjax.inputs.weather.headers import is_in_plane, recognised_columns, wind_columns
from hesjax.model.registry import COMPONENTS
from hesjax.schema.keys import keys_of
from hesjax.schema.sources import Recorded
from hesjax.study.build import source_from

LOAD, PRICES = "load.series", "grid.import_price_per_kwh"
HEADLINES = ("energy_kwh", "mean", "ghi_kwh_m2", "poa_kwh_m2", "dni_kwh_m2", "mean_wind_m_s")


def inspect_file(file: str, kind: str | None, columns: list[str], unit: str | None, keys: Mapping[str, Any]) -> Facts:
    """Read a file as a study would, with these source `keys`. Totals of several years are their mean."""
    quantities = _series_keys()
    if kind not in (None, "weather", "series", "tariff", *quantities):
        raise InputError(f"--as takes weather, series, tariff or a key that holds a series: {', '.join(quantities)}.")
    flags = {"column": columns[0] if len(columns) == 1 else columns, "unit": unit}
    flags = {name: value for name, value in flags.items() if value}
    if kind == "tariff" or (kind is None and holds_a_tariff(file)):
        return tariff_facts(file, {**keys, **flags})
    stated = {"file": file, **keys}
    common = {field.name: stated[field.name] for field in fields(Recorded) if field.name in stated}
    table = open_table(source_from(LOAD, common), "", [])
    if kind != "weather" and (kind or columns or "column" in keys or not _is_weather(table, keys)):
        stated |= flags
        path = kind if kind in quantities else _key_for(table, stated.get("column"), stated.get("unit"), quantities)
        return _over_the_years(source_from(path, stated), lambda source: series_facts(source, quantities[path], path))
    source = source_from("site.weather", stated)
    named = {_quantity_of(table, column): column for column in columns}
    units = (source.units or {}) | (dict.fromkeys(named or SUNLIGHT, unit) if unit else {})
    source = replace(source, columns=(source.columns or {}) | named, units=units)
    return _over_the_years(source, lambda source: weather_facts(source, wind_columns(table)))


def _over_the_years(source: Any, facts_of: Callable[[Any], Facts]) -> Facts:
    """A file is refused only if a study would refuse it."""
    in_a_study = facts_of(source)
    if source.year is None:
        with suppress(InputError):
            if (facts := facts_of(replace(source, year="each")))["years"] > 1:
                figure = next(
                    (f", whose {name} is {in_a_study[name]:,.6g}" for name in HEADLINES if in_a_study.get(name)), ""
                )
                facts["notes"].append(
                    f"The totals are the mean of {facts['years']} years. Unless it sets year, a study uses the latest "
                    f"of the fullest{figure}."
                )
                return facts
    return in_a_study


def _series_keys() -> dict[str, Quantity]:
    """What each key that holds a series measures, by path."""
    tables: dict[str, type] = dict(COMPONENTS)
    return {
        f"{table}.{name}": quantity
        for table, kind in tables.items()
        for name, key in keys_of(kind).items()
        for quantity in key.marked(Quantity)
    }


def _key_for(table: Table, column: Any, unit: str | None, quantities: Mapping[str, Quantity]) -> str:
    """The load's key, unless no header looks like a load's and one has the name and a unit of another quantity."""
    if unit:
        return PRICES if _is_price(unit) else LOAD
    sheet = table.sheet
    indices = range(len(sheet.names)) if column is None else sheet.find_all(column, "column")
    numeric = [index for index in indices if sheet.kinds[index] == "number"]
    if any(re.search(POWER.headers, table.meaning(index)) for index in numeric):
        return LOAD
    for path, quantity in quantities.items():
        named = [sheet.names[index] for index in numeric if re.search(quantity.headers, table.meaning(index))]
        if quantity.needs_unit and any(map(quantity.is_named_in, named)):
            return path
    prices = [index for index in numeric if "price" in table.meaning(index) or _is_price(sheet.names[index])]
    has_power = any(POWER.is_named_in(sheet.names[index]) for index in numeric if index not in prices)
    return PRICES if prices and not has_power else LOAD


def _is_price(text: str) -> bool:
    return bool(re.search("(/|per.?)[kM]Wh", text, re.IGNORECASE)) and PRICE.is_named_in(text)


def _quantity_of(table: Table, column: str) -> str:
    """The weather quantity that a column's header names, or else irradiance."""
    index = table.sheet.find(column)
    named = [name for name, indices in recognised_columns(table).items() if indices == [index]]
    named += ["wind_speed"] if index in wind_columns(table).values() else []
    return named[0] if named else "poa" if is_in_plane(table, index) else "ghi"


def _is_weather(table: Table, keys: Mapping[str, Any]) -> bool:
    if "columns" in keys or "units" in keys:
        return True
    found = set(recognised_columns(table))
    is_output = "electricity" in table.sheet.names and not found
    values = table.sheet.kinds.count("number") - len(part_columns(table.sheet)) - max(len(wind_columns(table)) - 1, 0)
    is_named_weather = found & set(SUNLIGHT) or (found and len(found) == values)
    return bool(is_named_weather or (table.format != PLAIN and not table.is_series and not is_output))
