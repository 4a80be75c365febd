"""Choose the column that holds a series, or the several that add up to it."""

import re
from itertools import combinations

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.kinds import counts_up
from hesjax.inputs.tabular.rows import NOT_CONSUMPTION, as_toml
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamp_columns import PART_NAMES
from hesjax.schema.sources import Series

TIME_NAMES = {"time", "index", *(name for names in PART_NAMES.values() for name in names)}
MOST_REGISTERS = 8
_PHASE = re.compile(r"(?<![a-z])(?:ph(?:ase|s)?[ _]?[abc123]|l[123])(?![a-z\d])|\([abc]\)", re.IGNORECASE)


def value_columns(table: Table) -> list[int]:
    """The columns of numbers that are neither time, nor a row count, nor a meter's number."""
    sheet = table.sheet
    numeric = [
        index
        for index, kind in enumerate(sheet.kinds)
        if kind == "number" and (table.stamps is None or index not in table.stamps.columns)
    ]

    def is_label(index: int) -> bool:
        first = [row[index].strip() for row in sheet.rows[:12] if index < len(row)]
        is_time = bare_name(sheet.names[index]) in TIME_NAMES
        if len(numeric) == 1:
            return is_time and counts_up(first)
        is_identifier = len(set(first)) == 1 and first[0].isdecimal() and len(first[0]) >= 9
        is_first = all(map(sheet.is_idle, numeric[: numeric.index(index)]))
        return is_time or is_identifier or (counts_up(first) and int(first[0]) <= 1 and is_first)

    values = [index for index in numeric if not is_label(index)]
    if not values:
        raise InputError(f"{sheet.place} holds times but no column of values. Give it one of plain numbers.")
    return values


def chosen_columns(
    table: Table, candidates: list[int], quantity: Quantity, source: Series, notes: list[str]
) -> list[int]:
    """Those that the study names, else those that the format or the headers single out."""
    sheet = table.sheet
    if source.column is not None:
        chosen = sheet.find_all(source.column, "column")
        if len(chosen) > 1 and not quantity.adds_up:
            raise InputError(f"{sheet.place}: columns of {quantity.name} do not add up. Set column to one of them.")
        rest = [part for part in _parts_of_a_meter(table, candidates, quantity) if set(chosen) < set(part)]
        if rest and _take_turns(table, rest[0]):
            notes.append(f"Warning: {sheet.place}: only part of the {quantity.name} is used. {_to_add(table, rest[0])}")
        return chosen
    if len(candidates) == 1:
        return candidates
    pattern = quantity.headers + ("|^electricity$" if table.rated_kw else "")
    named = [index for index in candidates if re.search(pattern, table.meaning(index))]
    chosen = [index for index in named if index in table.roles]
    if len(chosen) != 1 and not (chosen and quantity.adds_up):
        chosen = _the_obvious_one(table, candidates, named, quantity)
    labels = " + ".join(map(sheet.label, chosen))
    notes.append(f"{sheet.place}: {labels} is taken as the {quantity.name} (setting: column).")
    return chosen


def _the_obvious_one(table: Table, candidates: list[int], named: list[int], quantity: Quantity) -> list[int]:
    sheet = table.sheet
    with_unit = [index for index in candidates if quantity.is_named_in(sheet.names[index])]
    others = [index for index in candidates if index not in with_unit and not sheet.is_idle(index)]
    likely = named or ([] if others else with_unit) or candidates
    if quantity.is_demand and not named and set(likely) <= set(with_unit):
        likely = [index for index in likely if not NOT_CONSUMPTION.search(sheet.names[index])] or likely
    # A mostly empty column may be a part of the series too, if its header says so.
    is_named = bool(named or set(likely) <= set(with_unit))
    likely = [at for at in likely if not sheet.is_idle(at) or (is_named and len(sheet.counts(at)) > 1)] or likely
    parts = [part for part in _parts_of_a_meter(table, candidates, quantity) if set(part) & set(likely)]
    is_export = quantity.is_demand and not named and NOT_CONSUMPTION.search(sheet.names[likely[0]])
    is_doubtful = not named and with_unit and likely[0] not in with_unit
    if len(likely) == 1 and not (parts or is_export or is_doubtful):
        return likely
    choices = ", ".join(repr(sheet.choice(index)) for index in candidates)
    cure = _to_add(table, parts[0]) if parts else f"Set column to one of {choices}."
    if quantity.adds_up and not parts:
        cure += " A list of them is added up."
    raise InputError(f"{sheet.place} has several columns of numbers. {cure}")


def _parts_of_a_meter(table: Table, candidates: list[int], quantity: Quantity) -> list[list[int]]:
    """The groups of columns that seem to share one load: registers that take turns, or phases."""
    sheet = table.sheet
    used = [index for index in candidates if not NOT_CONSUMPTION.search(sheet.names[index])]
    if not quantity.is_demand or not 1 < len(used) <= 3 * MOST_REGISTERS:
        return []
    by_name: dict[str, list[int]] = {}
    for index in used:
        if _PHASE.search(sheet.names[index]) and quantity.is_named_in(sheet.names[index]):
            by_name.setdefault(_PHASE.sub("", sheet.names[index]), []).append(index)
    phases = [group for group in by_name.values() if len(group) > 1]
    at_times = {index: on for index in used if 0.02 < (on := _is_on(table, index)).mean() < 0.98}
    apart = [pair for pair in combinations(at_times, 2) if _are_apart(*(at_times[index] for index in pair))]
    registers = sorted({index for pair in apart for index in pair})
    has_total = any(
        len(_PHASE.findall(sheet.names[index])) == 0 and "tot" in sheet.names[index].lower() for index in used
    )
    return ([registers] if registers and _take_turns(table, registers) else []) + ([] if has_total else phases)


def _is_on(table: Table, index: int) -> np.ndarray:
    """Where a column has a number other than zero. By its text, so that a bad cell in it refuses nothing."""
    if index in table.sheet.computed:
        return table.sheet.computed[index] > 0
    on = {text for text in table.sheet.counts(index) if re.match(r"[0.,]*[1-9]", text)}
    return np.array([text in on for text in table.sheet.texts(index)])


def _are_apart(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first & second).sum() < 0.25 * min(first.sum(), second.sum()))


def _take_turns(table: Table, indices: list[int]) -> bool:
    """Whether nearly every row has a value in exactly one of these columns."""
    return bool(np.mean(sum(_is_on(table, index).astype(int) for index in indices) == 1) > 0.8)


def _to_add(table: Table, indices: list[int]) -> str:
    names = as_toml([table.sheet.choice(index) for index in indices])
    return f"Some look like the registers or phases of one meter. To add them, set column = {names}."
