"""Show how a tariff is read."""

import calendar
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hesjax.errors import InputError
from hesjax.examples import example_path
from hesjax.inputs.files import decode, locate, read_bytes
from hesjax.inputs.log import InputLog
from hesjax.inputs.tabular.archives import unpacked
from hesjax.inputs.tabular.cells import WORKBOOK_SIGNATURES
from hesjax.inputs.tariffs.tariff_file import read_tariff
from hesjax.inputs.tariffs.terms import Charge, Lookback, in_words
from hesjax.study.build import source_from
from hesjax.study.study import load_with_changes

KEY = "grid.tariff"


def is_study(file: str) -> bool:
    return Path(file).suffix.lower() == ".toml" or (not Path(file).is_file() and example_path(file) is not None)


def holds_a_tariff(file: str) -> bool:
    """A study, or JSON with a name that only a tariff has, even if it is cut short."""
    if is_study(file):
        return True
    content, _ = unpacked(read_bytes(locate(file)), Path(file).name)
    if b"{" not in content[:1000] or content.startswith(WORKBOOK_SIGNATURES):
        return False
    names = r"ratestructure|weekdayschedule|flatdemand|fixedcharge|openei\.org|\Weiaid\W|\Witems\W|\Wutility\W"
    return bool(re.search(names, decode(content, file)[0][:100_000], re.IGNORECASE))


def tariff_facts(file: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    source = (
        load_with_changes(file, keys).system.value_at(KEY)
        if is_study(file)
        else source_from(KEY, {"file": file, **keys})
    )
    if source is None:
        raise InputError(f"{file} has no {KEY} to show. To inspect one of its data files, name that file.")
    log = InputLog()
    terms = read_tariff(source, KEY, file, log)
    return {
        "kind": "tariff",
        "name": terms.name,
        "energy": [_charge(each, "kWh") | {"sell_price": each.sell_price} for each in terms.energy],
        "demand": [_charge(each, "kW") | {"price_is_daily": each.price_is_daily} for each in terms.demand],
        "fixed_per_month": terms.fixed_per_month,
        "minimum_per_month": terms.minimum_per_month,
        "minimum_per_year": terms.minimum_per_year,
        "lookback": _lookback(terms.lookback),
        "metering": terms.stated_metering,
        "not_billed": terms.unbilled,
        "stand_in": log.stand_ins,
        "notes": [*map(str, log.notes)],
    }


def _charge(charge: Charge, unit: str) -> dict[str, Any]:
    return {
        "name": charge.name,
        "when": in_words(charge.applies),
        "prices": charge.prices,
        "tier_ends": charge.tier_ends,
        "tier_unit": unit + " per kW" * charge.tiers_are_per_kw + " a day" * charge.tiers_are_daily,
    }


def _lookback(lookback: Lookback) -> str | None:
    names = [calendar.month_abbr[month + 1] for month in lookback.months]
    only = f", counting only {', '.join(names)}" if len(names) < 12 else ""
    text = f"at least {100 * lookback.fraction:g}% of the highest peak in the {lookback.range_months} months before"
    return text + only if lookback.fraction else None
