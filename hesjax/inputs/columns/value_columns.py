"""Choose the column that holds a series, or the several that make it up, and join those into one."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.columns.conversion import ValueColumn
from hesjax.inputs.columns.timeline import month_numbers
from hesjax.inputs.note_taking import note, warn
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.tabular.cells import counts_up
from hesjax.inputs.tabular.data_table import Table
from hesjax.inputs.tabular.picked_rows import NOT_CONSUMPTION, as_toml
from hesjax.inputs.tabular.sheet import Sheet, bare_name
from hesjax.inputs.tabular.stamps import PART_NAMES
from hesjax.schema.sources import Series

TIME_NAMES = {"time", "index", *(name for names in PART_NAMES.values() for name in names)}
MOST_REGISTERS = 8
_PHASE = re.compile(r"(?<![a-z])(?:ph(?:ase|s)?[ _]?[abc123]|l[123])(?![a-z\d])|\([abc]\)", re.IGNORECASE)


def value_columns(table: Table) -> list[int]:
    """The columns of numbers that are neither time, nor a row count, nor a meter's number."""
    sheet = table.sheet
    numeric = [at for at in sheet.columns_of_kind("number") if table.stamps is None or at not in table.stamps.columns]

    def is_label(index: int) -> bool:
        first = sheet.texts(index, slice(12))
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


def chosen_columns(table: Table, candidates: list[int], quantity: Quantity, source: Series) -> list[int]:
    """The columns that the study names, else those that the format or the headers single out."""
    sheet = table.sheet
    if source.column is not None:
        chosen = sheet.find_all(source.column, "column")
        if len(chosen) > 1 and not quantity.adds_up:
            raise InputError(f"{sheet.place}: columns of {quantity.name} do not add up. Set column to one of them.")
        rest = [part for part in _parts_of_a_meter(table, candidates, quantity) if set(chosen) < set(part)]
        if rest and _take_turns(table, rest[0]):
            warn(f"{sheet.place}: only part of the {quantity.name} is used. {_to_add(table, rest[0])}")
        return chosen
    if len(candidates) == 1:
        return candidates
    pattern = quantity.headers + ("|^electricity$" if table.rated_kw else "")
    named = [index for index in candidates if re.search(pattern, table.meaning(index))]
    chosen = [index for index in named if index in table.roles]
    if len(chosen) != 1 and not (chosen and quantity.adds_up):
        chosen = _the_obvious_one(table, candidates, named, quantity)
    labels = " + ".join(map(sheet.label, chosen))
    note(f"{sheet.place}: {labels} is taken as the {quantity.name} (setting: column).")
    return chosen


def _the_obvious_one(table: Table, candidates: list[int], named: list[int], quantity: Quantity) -> list[int]:
    """The one candidate that its header or its unit singles out. If there is any doubt, the study must choose."""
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
    has_total = any("tot" in sheet.names[at].lower() and not _PHASE.search(sheet.names[at]) for at in used)
    return ([registers] if registers and _take_turns(table, registers) else []) + ([] if has_total else phases)


def _is_on(table: Table, index: int) -> np.ndarray:
    """Where a column is above zero. Text is not parsed, so that a bad cell in an unused column refuses nothing."""
    if table.sheet.columns[index].dtype != object:
        return table.sheet.numbers(index) > 0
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


def wide_layout(table: Table, indices: list[int], source: Series) -> tuple[str, list[int]] | None:
    """Tell whether these columns make up one series, as with a row for each day and a column for each hour.

    The layout is "rows" if each row is a day, "columns" if each column is a day, or "years" if each column is a year.
    """
    rows, columns = table.sheet.row_count, len(indices)
    if source.column is not None or columns <= 1 or table.roles:
        return None
    is_daily = table.stamps is not None and (table.stamps.times == table.stamps.times.astype("datetime64[D]")).all()
    if columns in (24, 48, 96) and (is_daily or (table.stamps is None and rows in (1, 12, 365, 366))):
        return "rows", indices
    if table.stamps is None and (rows, columns) == (24, 12):
        return "columns", indices
    are_years = table.stamps is None and rows == 8760 and counts_up([table.sheet.names[at] for at in indices])
    if are_years and source.year is None:
        raise InputError(
            f"{table.sheet.place} seems to have a column for each of {columns} years. "
            'Set year to one from 1, or to "each"; or set column.'
        )
    return ("years", indices) if are_years else None


def flattened(table: Table, column: ValueColumn, candidates: list[int], layout: str) -> ValueColumn:
    """Join the columns of a wide layout end to end."""
    if (months := month_numbers([table.sheet.names[index] for index in candidates])) is not None:
        candidates = [candidates[position] for position in np.argsort(months)]
    matrix = np.stack([table.numbers(index) for index in candidates], axis=1)
    rows = np.broadcast_to(column.rows[:, None], matrix.shape)
    meaning = {"rows": "each row is a day", "columns": "each column is a day", "years": "each column is a year"}
    note(f"{table.sheet.place}: {meaning[layout]}.")
    if layout != "rows":
        matrix, rows = matrix.T, rows.T
    return replace(column, values=matrix.ravel(), rows=rows.ravel())


def columns_added(sheet: Sheet, parts: list[ValueColumn]) -> ValueColumn:
    """The sum of several columns, such as a meter's registers or phases, in the first one's unit."""
    first, units = parts[0], [part.quantity.units[part.unit] for part in parts]
    if len(parts) == 1:
        return first
    if len({unit.is_per_step for unit in units}) > 1:
        found = " and ".join(dict.fromkeys(part.unit for part in parts))
        raise InputError(f"{sheet.place}: columns in {found} do not add up. In column, name those of one kind.")
    values = np.stack([part.values * unit.factor / units[0].factor for part, unit in zip(parts, units, strict=True)])
    is_blank = np.isnan(values)
    spells = (is_blank[:, 1:] & ~is_blank[:, :-1]).sum(axis=1)
    # A night register is blank by day. Such a blank is a rest, not a gap.
    rests = (is_blank.any(axis=0).mean() > 0.9) | ((is_blank.mean(axis=1) > 0.1) & (spells >= 50))
    if rests.any():
        note(f"{sheet.place}: the added columns are blank by turns, so a blank beside a number counts as 0.")
        values = np.where(rests[:, None] & is_blank & ~is_blank.all(axis=0), 0.0, values)
    return replace(first, values=values.sum(axis=0))


def rows_added(table: Table, column: ValueColumn) -> tuple[Table, ValueColumn]:
    """Join the picked rows that have the same time and different labels, as those of two meters do."""
    if table.row_labels is None or table.stamps is None or not column.quantity.adds_up:
        return table, column
    offsets = table.stamps.utc_offsets_minutes
    keys = pd.DataFrame(
        {"time": table.stamps.times, "offset": 0 if offsets is None else offsets, "label": table.row_labels}
    )
    keys["turn"] = keys.groupby(list(keys)).cumcount()  # the hour that the clock repeats has two turns
    groups = keys.groupby(["time", "offset", "turn"], sort=False).ngroup().to_numpy()
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    if len(firsts) == len(groups):
        return table, column
    values, is_blank = np.bincount(groups, np.nan_to_num(column.values)), np.isnan(column.values)
    counts = sizes - np.bincount(groups, is_blank)
    values[counts < max(np.median(counts), 1)] = np.nan
    note(f"{table.sheet.place}: rows with the same time are added; a time with fewer than usual is a gap.")
    return table.taking(firsts), replace(column, values=values, rows=np.arange(len(firsts)))
