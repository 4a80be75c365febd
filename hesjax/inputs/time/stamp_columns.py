"""Choose the columns that hold a table's time stamps."""

import re
from typing import NamedTuple

from hesjax.errors import InputError
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.time.stamp_text import date_and_clock
from hesjax.inputs.time.years import MINUTES_PER_DAY

PART_NAMES = {
    "year": ("year", "yr", "yyyy", "jahr", "año", "ano", "année"),
    "month": ("month", "mo", "mm", "monat", "mes", "mês", "mois"),
    "day": ("day", "dy", "dd", "tag", "día", "dia", "jour"),
    "day_of_year": ("doy", "day_of_year"),
    "hour": ("hour", "hr", "hh", "period", "settlement_period", "hour_ending", "he", "hora", "stunde", "heure"),
    "minute": ("minute", "min", "minuto"),
}
_NOT_THE_TIME_OF_USE = re.compile(r"revis|updat|modif|creat|publi|export|issued|upload|download|bill", re.IGNORECASE)
_END = re.compile(r"(?<![a-z])(end|until|to|tot|bis|fin)(?![a-z])", re.IGNORECASE)


class StampColumns(NamedTuple):
    date: int | None  # as text, with or without the time of day
    clocks: list[int]  # a time of day alone; the first is used
    parts: dict[str, int]  # numbers, such as {"month": 1}
    counts: list[int]  # the numeric columns that may count seconds or days


def stamp_columns(sheet: Sheet, named: list[int], notes: list[str]) -> StampColumns:
    """`named` are the study's choice. What they leave open, such as the time of day for a date, is detected."""
    parts, clocks = part_columns(sheet), clock_columns(sheet)
    clocks = [column for column in named if _is_clock(sheet, column)] or clocks
    others = [column for column in named if column not in clocks and column not in parts.values()]
    if len(others) > 1:
        raise InputError(f"{sheet.place}: time_column names two dates. Give one, with or without a time of day.")
    if others and sheet.kinds[others[0]] == "number":
        return StampColumns(None, clocks, {part: parts[part] for part in ("hour", "minute") if part in parts}, others)
    if others or set(named) & {parts.get(part) for part in ("year", "month", "day", "day_of_year")}:
        return StampColumns(next(iter(others), None), clocks, parts, [])
    numeric = [column for column, kind in enumerate(sheet.kinds) if kind == "number"]
    date = _date_column(sheet, clocks[0] if clocks else parts.get("hour"), notes)
    return StampColumns(date, clocks, parts, numeric if len(numeric) > 1 else [])


def part_columns(sheet: Sheet) -> dict[str, int]:
    """The numeric columns that hold part of a date or time, by part."""
    return {
        part: column
        for column, name in reversed(list(enumerate(sheet.names)))
        for part, spellings in PART_NAMES.items()
        if bare_name(name) in spellings and sheet.kinds[column] == "number"
    }


def clock_columns(sheet: Sheet) -> list[int]:
    """The columns that hold a time of day and no date. One that never changes counts only if there is no other."""
    clocks = [column for column in range(len(sheet.names)) if _is_clock(sheet, column) and not sheet.is_sparse(column)]
    running = [column for column in clocks if not sheet.is_idle(column)]
    running.sort(key=lambda at: [bool(words.search(sheet.names[at])) for words in (_NOT_THE_TIME_OF_USE, _END)])
    return running or ([] if "hour" in part_columns(sheet) else clocks)


def typical(sheet: Sheet, column: int) -> str:
    """A representative cell of the column: the longest of a few in the middle."""
    later_rows = sheet.rows[len(sheet.rows) // 2 :][:100]
    return max((row[column].strip() for row in later_rows if column < len(row)), key=len, default="")


def _is_clock(sheet: Sheet, column: int) -> bool:
    return sheet.kinds[column] == "time" and bool(re.match(r"\d\d?(:\d\d| ?[aApP][mM])", typical(sheet, column)))


def _date_column(sheet: Sheet, clock: int | None, notes: list[str]) -> int | None:
    """Of several, the one that tells the rows apart, and is not named as the date of a revision or the like."""
    dates = [column for column, kind in enumerate(sheet.kinds) if kind == "time" and not _is_clock(sheet, column)]
    candidates = [column for column in dates if not sheet.is_idle(column) or len(sheet.rows) == 1]
    if not candidates and clock is not None and not {"day", "day_of_year"} & set(part_columns(sheet)):
        return next((column for column in dates if _dates_each_day(sheet, column, clock)), None)
    if len(candidates) <= 1:
        return next(iter(candidates), None)
    sample = [row for row in sheet.rows[len(sheet.rows) // 2 :][:300] if len(row) > max(*candidates, clock or 0)]

    own_clocks = {at: {date_and_clock(row[at].strip())[1] for row in sample} for at in candidates}

    def moments(column: int) -> int:
        is_whole = len(own_clocks[column]) > 1 or clock is None
        return len({(row[column], None if is_whole else row[clock or 0]) for row in sample})

    def merits(column: int) -> tuple[bool, ...]:
        return (
            not _NOT_THE_TIME_OF_USE.search(sheet.names[column]),
            moments(column) >= 0.9 * max(map(moments, candidates)),
            len(own_clocks[column]) > 1,
            not re.search("[1-9]", "".join(own_clocks[column])),  # a plain date
            sheet.names[column] != "local_time",
            not _END.search(sheet.names[column]),
        )

    best = max(candidates, key=merits)
    notes.append(f"{sheet.place} has several columns of dates, and {sheet.label(best)} is used (setting: time_column).")
    return best


def _dates_each_day(sheet: Sheet, column: int, clock: int) -> bool:
    """Whether a column that is constant or mostly empty is still the date: of one day, or on each day's first row."""
    if not sheet.is_sparse(column):
        return len(sheet.rows) <= MINUTES_PER_DAY
    dates, clocks = sheet.texts(column), sheet.texts(clock)
    return all(bool(date) == (time == clocks[0]) for date, time in zip(dates, clocks, strict=True))
