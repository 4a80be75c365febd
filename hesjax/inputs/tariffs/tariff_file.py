"""Read a study's tariff, from a file or from the rows that the study types."""

import json
from itertools import pairwise
from typing import get_args

import numpy as np

from hesjax.errors import InputError, beginning_with
from hesjax.inputs.as_read import one_reading
from hesjax.inputs.files import decode, fingerprint, locate, read_bytes, unpacked
from hesjax.inputs.log import InputLog
from hesjax.inputs.note_taking import taking_notes
from hesjax.inputs.tariffs.terms import GRAIN_MINUTES, TIMETABLE, Charge, Lookback, Terms, in_words
from hesjax.inputs.tariffs.urdb import record_in, urdb_terms
from hesjax.notes import warning
from hesjax.schema.tariff import Day, Tariff, TariffRow

DAYS = get_args(Day)
GROUPS_OF_DAYS = {None: DAYS, "weekdays": DAYS[:5], "weekends": DAYS[5:]}


def read_tariff(stated: Tariff, key: str, origin: str, log: InputLog) -> Terms:
    """Read a tariff's terms. `origin` is the study file that states the tariff, for messages."""
    log.label(source := one_reading(stated, key))
    if source.file is None:
        with beginning_with(origin):
            return _typed_terms(source, key)
    path = locate(source.file)
    content = read_bytes(path)
    text = decode(*unpacked(content, source.file))[0]
    with beginning_with(f"{key}: {path}"), taking_notes() as notes:
        record = record_in(text, source.label)
        terms = urdb_terms(record, path.name)
    log.keep(stated, key, fingerprint(content), json.dumps(record))
    if terms.unbilled:
        log.note(warning(f"these parts of {path.name} are not billed: {'; '.join(terms.unbilled)}."))
    log.note(*notes)
    return terms


def _typed_terms(tariff: Tariff, key: str) -> Terms:
    if not tariff.energy:
        raise InputError(f"{key} has no prices. Give it a file, or rows such as energy = [{{ price_per_kwh = 0.2 }}].")
    energy, is_priced = [], np.zeros(TIMETABLE, bool)
    for number, row in enumerate(tariff.energy, 1):
        place = f"{key}.energy[{number}]"
        applies = _timetable(row, place) & ~is_priced
        if not applies.any():
            raise InputError(f"{place} never applies, since earlier rows take all its hours. Move it up, or remove it.")
        energy.append(Charge(f"row {number}", applies, *_tiers(row.price_per_kwh, row.up_to_kwh, place, "kwh")))
        is_priced |= applies
    if not is_priced.all():
        raise InputError(f"{key}.energy has no price for {in_words(~is_priced)}. End it with a row of a price alone.")

    demand = []
    for number, each in enumerate(tariff.demand or (), 1):
        place = f"{key}.demand[{number}]"
        tiers, is_flat = _tiers(each.price_per_kw, each.up_to_kw, place, "kw"), not (each.days or each.hours)
        demand.append(Charge(f"row {number}", _timetable(each, place), *tiers, is_flat=is_flat))
    lookback = Lookback()
    if tariff.lookback_fraction:
        if not any(charge.is_flat for charge in demand):
            raise InputError(
                f"{key}.lookback_fraction needs a demand row without days or hours. Add one, or remove it."
            )
        months = np.flatnonzero(_months(tariff.lookback_months, f"{key}.lookback_months")).tolist()
        lookback = Lookback(tariff.lookback_fraction, tariff.lookback_range_months, months)
    return Terms(
        key, energy, demand, tariff.fixed_per_month, tariff.minimum_per_month, tariff.minimum_per_year, lookback
    )


def _tiers(
    price: float | tuple[float, ...], ends: tuple[float, ...], place: str, unit: str
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    prices = price if isinstance(price, tuple) else (price,)
    if len(prices) != len(ends) + 1:
        raise InputError(
            f"{place} has {len(prices)} price(s) and {len(ends)} end(s) of tiers. Give up_to_{unit} one value fewer "
            f"than price_per_{unit}, since the last tier has no end."
        )
    if any(later <= earlier for earlier, later in pairwise((0, *ends))):
        raise InputError(f"{place}.up_to_{unit} must rise from above 0. Give each tier's end, not its width.")
    return prices, ends


def _months(months: tuple[int, ...] | None, place: str) -> np.ndarray:
    if months == ():
        raise InputError(f"{place} is empty. List the months, or leave it out for all.")
    return np.isin(np.arange(1, 13), months or range(1, 13))


def _timetable(row: TariffRow, place: str) -> np.ndarray:
    if row.days == () or row.hours == ():
        raise InputError(f"{place} has an empty list of days or hours. Fill it, or leave it out for all.")
    on_day = np.isin(DAYS, row.days if isinstance(row.days, tuple) else GROUPS_OF_DAYS[row.days])
    in_hours, grains = np.zeros(TIMETABLE[2], bool), np.arange(TIMETABLE[2])
    for span in np.reshape(row.hours or (0, 24), (-1, 2)):
        start, end = exact = span * 60 / GRAIN_MINUTES
        if np.abs(exact - exact.round()).max() > 0.05 or (start == end) or (start, end) == (len(grains), 0):
            raise InputError(
                f"{place}.hours has the span {span.tolist()}. Give two different times in steps of five minutes, "
                "as decimal hours: 16.5 is 16:30."
            )
        has_begun, has_not_ended = grains >= round(start), grains < round(end)
        in_hours |= has_begun & has_not_ended if start < end else has_begun | has_not_ended
    return _months(row.months, f"{place}.months")[:, None, None] & on_day[:, None] & in_hours
