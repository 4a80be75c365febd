"""Turn a record of the OpenEI Utility Rate Database (URDB) into a tariff's terms."""

import json
import math
import time
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.note_taking import note, warn
from hesjax.inputs.tariffs.terms import TIMETABLE, Charge, Lookback, Terms

DOWNLOAD_AGAIN = "Correct it, or download the record again."
Fields = dict[str, Any]
NO_END = 1e15  # records give the last tier an end such as 1e38
TIMES_A_MONTH = {"$/month": 1.0, "$/day": 365 / 12, "$/year": 1 / 12}
ENERGY_UNITS = ("kWh", "kWh daily", "kWh/kW", "kWh/kW daily", "kWh/kVA", "kWh/kVA daily")
DEMAND_UNITS = ("kW", "kW daily", "kVA", "kVA daily")
DEMAND_SCHEDULES = {"flatdemand": "flatdemandmonths", "demandrate": "demandweekdayschedule"}
UNBILLED = {
    "demandreactivepowercharge": "the charge for reactive power",
    "coincidentratestructure": "the charge on demand at the utility's own peak",
    "demandratchetpercentage": "the ratchet on demand",
    "fueladjustmentsmonthly": "the monthly fuel adjustments",
    "fixedchargeeaaddl": "the charge for further meters",
}
REMARKS = ("energyattrs", "demandattrs", "fixedattrs")


def urdb_terms(record: Fields, file_name: str) -> Terms:
    if not record.get("energyratestructure"):
        raise InputError(
            "it has no energyratestructure, so no price of energy. Download the record from the Utility Rate "
            "Database as JSON with full detail, or type the tariff in the study."
        )
    minimum = _amount(record, "mincharge", "minchargeunits")
    is_yearly = minimum != 0 and _unit(record.get("minchargeunits"), "minchargeunits", TIMES_A_MONTH) == "$/year"
    monthly_minimum, yearly_minimum = (0.0, 12 * minimum) if is_yearly else (minimum, 0.0)
    demand = [*_demand(record, "flatdemand"), *_demand(record, "demandrate")]
    least_kw, most_kw = (_optional(record, f"peakkwcapacity{end}") for end in ("min", "max"))
    terms = Terms(
        name=": ".join(str(record[part]) for part in ("utility", "name") if record.get(part)) or file_name,
        energy=list(_energy(record)),
        demand=demand,
        fixed_per_month=_amount(record, "fixedchargefirstmeter", "fixedchargeunits")
        or _optional(record, "fixedmonthlycharge"),
        minimum_per_month=monthly_minimum or _optional(record, "minmonthlycharge"),
        minimum_per_year=yearly_minimum or _optional(record, "annualmincharge"),
        lookback=_lookback(record, demand),
        stated_metering=str(record.get("dgrules", "")) or None,
        demand_window_minutes=_optional(record, "demandwindow") or None,
        customer_peak_kw=(least_kw, most_kw or np.inf),
        unbilled=tuple(f"{words} ({name})" for name, words in UNBILLED.items() if _is_charged(record.get(name))),
    )
    if found := [name for name in REMARKS if record.get(name)]:
        note(f"The tariff has remarks in {' and '.join(found)}. Any charge or discount in them is not billed.")
    if isinstance(end := record.get("enddate"), int | float) and 0 < end < time.time():
        note(f"The tariff ended in {time.gmtime(end).tm_year}. The utility's present prices may differ.")
    return terms


def record_in(text: str, label: str | None) -> Fields:
    """Find the record, with its names in lower case. It may be bare, in a list or under `items`, or encoded twice."""
    try:
        document = json.loads(text, object_pairs_hook=_fields)
        document = json.loads(document, object_pairs_hook=_fields) if isinstance(document, str) else document
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON, or is cut short ({error}). {DOWNLOAD_AGAIN}") from None
    records = document.get("items", document) if isinstance(document, dict) else document
    records = records if isinstance(records, list) else [records]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("it holds no tariff. Download one from the Utility Rate Database, as JSON with full detail.")
    chosen = [record for record in records if label is None or record.get("label") == label]
    if len(chosen) != 1:
        labels = ", ".join(f"{record.get('label')!r} ({record.get('name')})" for record in records[:10])
        which = "" if label is None else f" with the label {label!r}"
        raise InputError(f"it holds {len(chosen)} records{which}. Set label to choose one, such as {labels}.")
    return chosen[0]


def _fields(pairs: list[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for name, value in pairs:
        # Unlike `==`, `in` finds that a NaN is itself.
        if value is not None and fields.setdefault(name.lower(), value) not in [value]:
            raise InputError(f"{name} is stated twice, with different values. Keep one.")
    return fields


def _number(value: Any, place: str, least: float = -1e15, most: float = 1e15) -> float:
    """A field as a number within limits. Some tools write numbers as text."""
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not least <= found <= most:
        span = f" from {least:g} to {most:g}" if most < 1e15 else f" of {least:g} or more" if least > -1e15 else ""
        raise InputError(f"{place} must be a number{span}, not {str(value)[:40]!r}. {DOWNLOAD_AGAIN}")
    return found


def _listed(value: Any, place: str, what: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        found = "is missing" if value is None else f"has {len(value)}" if isinstance(value, list) else "is no list"
        raise InputError(f"{place} must list {f'{length} ' if length else ''}{what}, but {found}. {DOWNLOAD_AGAIN}")
    return value


def _unit(value: Any, place: str, known: Collection[str]) -> str:
    """One of the known units; the first if none is stated."""
    for name in known:
        if value in (None, "") or str(value).strip().lower() == name.lower():
            return name
    raise InputError(
        f"{place} is {str(value)[:40]!r}, which cannot be billed. Convert it to one of {', '.join(known)}."
    )


def _optional(record: Fields, name: str, most: float = np.inf) -> float:
    return _number(record.get(name) or 0, name, 0, min(most, 1e39))


def _amount(record: Fields, name: str, unit_name: str) -> float:
    """A fixed or minimum charge, converted to an amount per month."""
    amount = _number(record.get(name) or 0, name)
    return amount and amount * TIMES_A_MONTH[_unit(record.get(unit_name), unit_name, TIMES_A_MONTH)]


def _is_charged(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_charged([value.get("rate"), value.get("adj")])
    return any(map(_is_charged, value)) if isinstance(value, list) else bool(value)


def _lookback(record: Fields, demand: list[Charge]) -> Lookback:
    """A lookback that states no range reaches back 11 months, so that it sees each of its months once."""
    fraction, reach = _optional(record, "lookbackpercent", most=1), round(_optional(record, "lookbackrange", most=120))
    flags = _listed(record.get("lookbackmonths") or [0] * 12, "lookbackmonths", "months", 12)
    months = [month for month, flag in enumerate(flags) if flag is True or (flag and _number(flag, "lookbackmonths"))]
    if fraction and not any(charge.is_flat for charge in demand):
        warn("the tariff's lookback is not billed, since it has no flat demand charge to raise.")
        return Lookback()
    if fraction and reach > 12:
        warn(f"the tariff looks back {reach} months, but no further than last January is billed.")
    return Lookback(fraction, reach or 11, months or range(12))


def _period_numbers(cells: Any, place: str, what: str, length: int, structure: str, count: int) -> list[int]:
    periods = [_number(cell, place) for cell in _listed(cells, place, what, length)]
    if wrong := [period for period in periods if period not in range(count)]:
        raise InputError(
            f"{place} names period {wrong[0]:g}, but {structure} has only {count}, counted from 0. {DOWNLOAD_AGAIN}"
        )
    return [int(period) for period in periods]


def _timetable(record: Fields, structure: str, count: int) -> np.ndarray:
    """The period at each moment."""
    if structure == "flatdemandstructure":
        months = _period_numbers(record.get("flatdemandmonths"), "flatdemandmonths", "months", 12, structure, count)
        return np.broadcast_to(np.array(months)[:, None, None], TIMETABLE)
    by_day = []
    for days, repeats in ("weekday", 5), ("weekend", 2):
        name = f"{structure.removesuffix('ratestructure')}{days}schedule"
        rows = enumerate(_listed(record.get(name), name, "months", 12), 1)
        by_day += [
            [_period_numbers(row, f"{name}, month {at}", "hours", 24, structure, count) for at, row in rows]
        ] * repeats
    return np.repeat(np.swapaxes(by_day, 0, 1), TIMETABLE[2] // 24, axis=2)


def _periods(record: Fields, structure: str) -> Iterator[tuple[Charge, list[Fields], str]]:
    """For each period in use: a charge with the fields that energy and demand share, its tiers, and its place."""
    periods = _listed(record[structure], structure, "periods")
    timetable = _timetable(record, structure, len(periods))
    for period in np.unique(timetable):
        place = f"{structure}, period {period}"
        tiers = _listed(periods[period], place, "tiers")
        if not tiers or not all(isinstance(tier, dict) for tier in tiers):
            raise InputError(f'{place} must list tiers such as {{"rate": 0.1}}. {DOWNLOAD_AGAIN}')
        if not all({"rate", "adj"} & set(tier) for tier in tiers):
            warn(f"the tariff's {place} has a tier without a rate, which is taken as free.")
        ends = [_number(tier.get("max", np.inf), f"{place}: max", 0, np.inf) for tier in tiers]
        if any(later <= earlier for earlier, later in pairwise(ends)):
            raise InputError(f"{place}: every tier but the last needs a max above the one before. {DOWNLOAD_AGAIN}")
        if ends[-1] < NO_END:
            note(f"The last tier of the tariff's {place} ends at {ends[-1]:g}. Its price is used beyond that.")
        prices = [sum(_number(tier.get(part, 0), f"{place}: {part}") for part in ("rate", "adj")) for tier in tiers]
        yield Charge(f"period {period}", timetable == period, tuple(prices), tuple(ends[:-1])), tiers, place


def _energy(record: Fields) -> Iterator[Charge]:
    for charge, tiers, place in _periods(record, "energyratestructure"):
        units = {_unit(tier.get("unit"), f"{place}: unit", ENERGY_UNITS) for tier in tiers[:-1]} or {"kWh"}
        if len(units) > 1:
            raise InputError(f"{place} mixes tiers in {' and '.join(sorted(units))}. Convert them to one unit.")
        sell_prices = [_number(tier.get("sell", 0), f"{place}: sell") for tier in tiers]
        if len(set(sell_prices)) > 1:
            warn(f"the tariff's {place} has several prices of export. The first tier's is used.")
        tier_unit = _with_warning_on_kva(units.pop())
        yield charge._replace(
            tiers_are_daily="daily" in tier_unit, tiers_are_per_kw="/" in tier_unit, sell_price=sell_prices[0]
        )


def _demand(record: Fields, kind: str) -> Iterator[Charge]:
    if not record.get(f"{kind}structure"):
        if _is_charged(record.get(schedule := DEMAND_SCHEDULES[kind])):
            warn(f"the tariff has {schedule} but no {kind}structure, so that demand is not billed.")
        return
    for charge, tiers, _ in _periods(record, f"{kind}structure"):
        if any(charge.prices):
            stated = record.get(f"{kind}unit") or record.get("demandunits") or tiers[0].get("unit")
            yield charge._replace(
                name=f"flat, {charge.name}" if kind == "flatdemand" else charge.name,
                price_is_daily="daily" in _with_warning_on_kva(_unit(stated, f"{kind}unit", DEMAND_UNITS)),
                is_flat=kind == "flatdemand",
            )


def _with_warning_on_kva(unit_name: str) -> str:
    if "kVA" in unit_name:
        warn("the tariff measures demand in kVA. A kW is billed as a kVA, so the real bill is higher.")
    return unit_name
