"""Turn a record of the Utility Rate Database into a tariff's terms."""

import time
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tariffs.record import DOWNLOAD_AGAIN, Fields, listed, number, unit
from hesjax.inputs.tariffs.terms import TIMETABLE, Charge, Lookback, Terms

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
    notes: list[str] = []
    minimum = _amount(record, "mincharge", "minchargeunits")
    is_yearly = minimum != 0 and unit(record.get("minchargeunits"), "minchargeunits", TIMES_A_MONTH) == "$/year"
    monthly_minimum, yearly_minimum = (0.0, 12 * minimum) if is_yearly else (minimum, 0.0)
    demand = [*_demand(record, "flatdemand", notes), *_demand(record, "demandrate", notes)]
    least_kw, most_kw = (_optional(record, f"peakkwcapacity{end}") for end in ("min", "max"))
    return Terms(
        name=": ".join(str(record[part]) for part in ("utility", "name") if record.get(part)) or file_name,
        energy=list(_energy(record, notes)),
        demand=demand,
        fixed_per_month=_amount(record, "fixedchargefirstmeter", "fixedchargeunits")
        or _optional(record, "fixedmonthlycharge"),
        minimum_per_month=monthly_minimum or _optional(record, "minmonthlycharge"),
        minimum_per_year=yearly_minimum or _optional(record, "annualmincharge"),
        lookback=_lookback(record, demand, notes),
        stated_metering=str(record.get("dgrules", "")) or None,
        demand_window_minutes=_optional(record, "demandwindow") or None,
        customer_peak_kw=(least_kw, most_kw or np.inf),
        unbilled=tuple(f"{words} ({name})" for name, words in UNBILLED.items() if _is_charged(record.get(name))),
        notes=(*dict.fromkeys(notes), *_remarks(record)),
    )


def _optional(record: Fields, name: str, most: float = np.inf) -> float:
    return number(record.get(name) or 0, name, 0, min(most, 1e39))


def _amount(record: Fields, name: str, unit_name: str) -> float:
    """Per month."""
    amount = number(record.get(name) or 0, name)
    return amount and amount * TIMES_A_MONTH[unit(record.get(unit_name), unit_name, TIMES_A_MONTH)]


def _is_charged(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_charged([value.get("rate"), value.get("adj")])
    return any(map(_is_charged, value)) if isinstance(value, list) else bool(value)


def _remarks(record: Fields) -> Iterator[str]:
    if found := [name for name in REMARKS if record.get(name)]:
        yield f"The tariff has remarks in {' and '.join(found)}. Any charge or discount in them is not billed."
    if isinstance(end := record.get("enddate"), int | float) and 0 < end < time.time():
        yield f"The tariff ended in {time.gmtime(end).tm_year}. The utility's present prices may differ."


def _lookback(record: Fields, demand: list[Charge], notes: list[str]) -> Lookback:
    """Without a range, it reaches back to the last of each of its months."""
    fraction, reach = _optional(record, "lookbackpercent", most=1), round(_optional(record, "lookbackrange", most=120))
    flags = listed(record.get("lookbackmonths") or [0] * 12, "lookbackmonths", "months", 12)
    months = [month for month, flag in enumerate(flags) if flag is True or (flag and number(flag, "lookbackmonths"))]
    if fraction and not any(charge.is_flat for charge in demand):
        notes.append("Warning: the tariff's lookback is not billed, since it has no flat demand charge to raise.")
        return Lookback()
    if fraction and reach > 12:
        notes.append(f"Warning: the tariff looks back {reach} months, but no further than last January is billed.")
    return Lookback(fraction, reach or 11, months or range(12))


def _period_numbers(cells: Any, place: str, what: str, length: int, structure: str, count: int) -> list[int]:
    periods = [number(cell, place) for cell in listed(cells, place, what, length)]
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
        rows = enumerate(listed(record.get(name), name, "months", 12), 1)
        by_day += [
            [_period_numbers(row, f"{name}, month {at}", "hours", 24, structure, count) for at, row in rows]
        ] * repeats
    return np.repeat(np.swapaxes(by_day, 0, 1), TIMETABLE[2] // 24, axis=2)


def _periods(record: Fields, structure: str, notes: list[str]) -> Iterator[tuple[Charge, list[Fields], str]]:
    """Each period that is in use: its charge as far as all kinds agree, its tiers, and its place for messages."""
    periods = listed(record[structure], structure, "periods")
    timetable = _timetable(record, structure, len(periods))
    for period in np.unique(timetable):
        place = f"{structure}, period {period}"
        tiers = listed(periods[period], place, "tiers")
        if not tiers or not all(isinstance(tier, dict) for tier in tiers):
            raise InputError(f'{place} must list tiers such as {{"rate": 0.1}}. {DOWNLOAD_AGAIN}')
        if not all({"rate", "adj"} & set(tier) for tier in tiers):
            notes.append(f"Warning: the tariff's {place} has a tier without a rate, which is taken as free.")
        ends = [number(tier.get("max", np.inf), f"{place}: max", 0, np.inf) for tier in tiers]
        if any(later <= earlier for earlier, later in pairwise(ends)):
            raise InputError(f"{place}: every tier but the last needs a max above the one before. {DOWNLOAD_AGAIN}")
        if ends[-1] < NO_END:
            notes.append(f"The last tier of the tariff's {place} ends at {ends[-1]:g}. Its price is used beyond that.")
        prices = [sum(number(tier.get(part, 0), f"{place}: {part}") for part in ("rate", "adj")) for tier in tiers]
        yield Charge(f"period {period}", timetable == period, tuple(prices), tuple(ends[:-1])), tiers, place


def _energy(record: Fields, notes: list[str]) -> Iterator[Charge]:
    for charge, tiers, place in _periods(record, "energyratestructure", notes):
        units = {unit(tier.get("unit"), f"{place}: unit", ENERGY_UNITS) for tier in tiers[:-1]} or {"kWh"}
        if len(units) > 1:
            raise InputError(f"{place} mixes tiers in {' and '.join(sorted(units))}. Convert them to one unit.")
        sell_prices = [number(tier.get("sell", 0), f"{place}: sell") for tier in tiers]
        if len(set(sell_prices)) > 1:
            notes.append(f"Warning: the tariff's {place} has several prices of export. The first tier's is used.")
        tier_unit = _noted(units.pop(), notes)
        yield charge._replace(
            tiers_are_daily="daily" in tier_unit, tiers_are_per_kw="/" in tier_unit, sell_price=sell_prices[0]
        )


def _demand(record: Fields, kind: str, notes: list[str]) -> Iterator[Charge]:
    if not record.get(f"{kind}structure"):
        if _is_charged(record.get(schedule := DEMAND_SCHEDULES[kind])):
            notes.append(f"Warning: the tariff has {schedule} but no {kind}structure, so that demand is not billed.")
        return
    for charge, tiers, _ in _periods(record, f"{kind}structure", notes):
        if any(charge.prices):
            stated = record.get(f"{kind}unit") or record.get("demandunits") or tiers[0].get("unit")
            yield charge._replace(
                name=f"flat, {charge.name}" if kind == "flatdemand" else charge.name,
                price_is_daily="daily" in _noted(unit(stated, f"{kind}unit", DEMAND_UNITS), notes),
                is_flat=kind == "flatdemand",
            )


def _noted(unit_name: str, notes: list[str]) -> str:
    if "kVA" in unit_name:
        notes.append("Warning: the tariff measures demand in kVA. A kW is billed as a kVA, so the real bill is higher.")
    return unit_name
