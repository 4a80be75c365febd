"""Find a table's time stamps and parse them."""

import calendar
import datetime as dt
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.sheet import WEEKDAY, Sheet, bare_name
from hesjax.inputs.time.clock import fixed_hours

COMMON_YEAR = 2021  # a non-leap year, used where the data names no year or mixes years
PART_NAMES = {
    "year": ("year", "yr", "yyyy", "jahr", "año", "ano", "année"),
    "month": ("month", "mo", "mm", "monat", "mes", "mês", "mois"),
    "day": ("day", "dy", "dd", "tag", "día", "dia", "jour"),
    "day_of_year": ("doy", "day_of_year"),
    "hour": ("hour", "hr", "hh", "period", "settlement_period", "hour_ending", "he", "hora", "stunde", "heure"),
    "minute": ("minute", "min", "minuto"),
}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(\d{1,2})(?::(\d\d)|(?=\s*[ap]m))(?::(\d\d)(?:[.,]\d+)?)?\s*([ap])?\.?m?\.?\s*"
    r"(?:(z|utc|gmt)|(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{8})[T: ]?(\d\d)(?::?(\d\d)(?::?\d\d)?)?(Z?)")
_SPLIT = re.compile(r"(.*?)[T, ]*(?<![\d:])(\d{1,2}:\d\d.*)?")


@dataclass(frozen=True)
class Stamps:
    """A table's time stamps as written, with their UTC offset and convention where known."""

    times: np.ndarray  # datetime64[s]
    columns: tuple[int, ...] = ()
    utc_offsets_minutes: np.ndarray | float | None = None
    convention: str | None = None  # "start", "middle" or "end"
    lag_minutes: float = 0.0  # how much later than its stamp a value applies
    has_year: bool = True


def find_stamps(sheet: Sheet, date_order: str | None) -> Stamps | None:
    """Read stamps from date text, from year, month and day columns, or from numbers. None if the table has none."""
    parts, clocks = part_columns(sheet), clock_columns(sheet)
    dates = [column for column, kind in enumerate(sheet.kinds) if kind == "time" and column not in clocks]
    if dates:  # prefer a column with both date and time to one with a date alone
        dates.sort(key=lambda at: sheet.names[at] == "local_time")
        column = max(dates, key=lambda at: bool(_date_and_clock(_typical(sheet, at))[1]))
        has_year = len(_date_fields(_date_and_clock(_typical(sheet, column))[0])) == 3
        stamps: Stamps | None = replace(_from_text(sheet, column, clocks, parts, date_order), has_year=has_year)
    elif {"month", "day"} <= set(parts) or "day_of_year" in parts:
        stamps = _with_time_of_day(sheet, _days_from_parts(sheet, parts), (), clocks, parts)
        stamps = replace(stamps, has_year="year" in parts)
    else:
        numeric = [column for column, kind in enumerate(sheet.kinds) if kind == "number"]
        found = (_from_number(sheet, column, clocks, parts) for column in numeric if len(numeric) > 1)
        stamps = next(filter(None, found), None)
    if stamps is None:
        _refuse_unread_dates(sheet)
        return None
    return _with_header_hints(stamps, [sheet.names[at] for at in stamps.columns if at not in clocks[1:]])


def part_columns(sheet: Sheet) -> dict[str, int]:
    """The numeric columns that hold part of a date or time, by part, such as {"month": 1}."""
    return {
        part: column
        for column, name in reversed(list(enumerate(sheet.names)))
        for part, spellings in PART_NAMES.items()
        if bare_name(name) in spellings and sheet.kinds[column] == "number"
    }


def clock_columns(sheet: Sheet) -> list[int]:
    """The columns that hold a time of day and no date."""
    timed = [column for column, kind in enumerate(sheet.kinds) if kind == "time"]
    return [column for column in timed if re.match(r"\d\d?(:\d\d| ?[aApP][mM])", _typical(sheet, column))]


def _typical(sheet: Sheet, column: int) -> str:
    """A representative cell of the column: the longest of a few in the middle."""
    later_rows = sheet.rows[len(sheet.rows) // 2 :][:30]
    return max((row[column].strip() for row in later_rows if column < len(row)), key=len, default="")


def _refuse_unread_dates(sheet: Sheet) -> None:
    """Refuse dates that cannot be parsed. Ignoring them would start the data on 1 January, perhaps months off."""
    for column, kind in enumerate(sheet.kinds):
        text = _typical(sheet, column)
        is_date = re.search(r"\b(19|20)\d\d(?!\d)", text) and len(re.findall(r"\d+", text)) > 1
        if kind == "text" and len(sheet.rows) > 300 and is_date and len(set(sheet.texts(column))) > 1:
            raise InputError(
                f"{sheet.place}, {sheet.label(column)}: {text[:40]!r} looks like a date, but cannot be read. "
                "Write it as 2021-12-31 23:00, or remove the column."
            )


def _with_header_hints(stamps: Stamps, headers: list[str]) -> Stamps:
    """Take the UTC offset or the convention from headers such as `Time (UTC+8)` or `Interval end`."""
    words = " ".join(headers).lower().replace("_", " ")
    zone = re.search(r"\b(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d|\.\d+)?)?(?!\w)", words)
    if zone and stamps.utc_offsets_minutes is None and (hours := fixed_hours(zone[0])) is not None:
        stamps = replace(stamps, utc_offsets_minutes=hours * 60)
    if re.search(r"(\b|period|interval)end(ing|time)?\b", words) and not re.search("start|begin", words):
        stamps = replace(stamps, convention="end")
    return stamps


def _from_text(sheet: Sheet, column: int, clocks: list[int], parts: dict[str, int], date_order: str | None) -> Stamps:
    pairs = [_date_and_clock(text) for text in sheet.texts(column)]
    if stated := re.search(r"(dd[-/.]mm)|(?<![-/.])mm[-/.]dd", sheet.names[column], re.IGNORECASE):
        date_order = date_order or ("day_first" if stated[1] else "month_first")
    days = _parse_dates(sheet, column, [date for date, _ in pairs], date_order)
    clock_texts = [clock for _, clock in pairs]
    if len(set(clock_texts)) <= 1 and (clocks or "hour" in parts):
        return _with_time_of_day(sheet, days, (column,), clocks, parts)
    seconds, offsets = _parse_clocks(sheet, column, clock_texts)
    return Stamps(days + seconds, (column,), offsets)


def _date_and_clock(text: str) -> tuple[str, str]:
    if compact := _COMPACT.fullmatch(text):
        return compact[1], f"{compact[2]}:{compact[3] or '00'}{compact[4]}"
    parts = _SPLIT.fullmatch(text.partition(" - ")[0])  # use the start of an interval
    return (parts[1], parts[2] or "") if parts else (text, "")


def _parse_dates(sheet: Sheet, column: int, texts: list[str], date_order: str | None) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(texts, object))
    fields = [_date_fields(text) for text in distinct]
    unordered = [
        [int(part) for part in parts[:2]]
        for parts in fields
        if len(parts) >= 2 and len(parts[0]) <= 2 and parts[0].isdecimal() and parts[1].isdecimal()
    ]
    if date_order is None and any(first != second for first, second in unordered):
        day_first, month_first = ((np.array(unordered) > 12).sum(axis=0)).tolist()
        if day_first == month_first:
            raise InputError(
                f"{sheet.at(0, column)}: dates such as {texts[0]!r} may have the day or the month first. "
                'Set date_order to "day_first" or "month_first".'
            )
        date_order = "day_first" if day_first > month_first else "month_first"
    has_leap_day = any(sorted(pair) == [2, 29] for pair in unordered)
    days = []
    for index, parts in enumerate(fields):
        try:
            days.append(_date(parts, date_order, 2020 if has_leap_day else COMMON_YEAR))
        except (ValueError, OverflowError) as error:
            order = f" read {date_order.replace('_', ' ')}" if date_order else ""
            raise InputError(
                f"{sheet.at(int(np.argmax(codes == index)), column)}: {distinct[index][:40]!r} is no date{order}. "
                "Correct the cell or remove the row; 2021-12-31 23:00 is always understood."
            ) from error
    if 0 < len(unordered) < len(fields) and any(later < earlier for earlier, later in pairwise(days)):
        raise InputError(
            f"{sheet.place}, {sheet.label(column)} has dates in two spellings and out of order, as when a spreadsheet "
            "swaps the day and month of some. Use the file as it was downloaded, or write all as 2021-12-31."
        )
    return np.array(days, "datetime64[s]")[codes]


def _date_fields(text: str) -> list[str]:
    if re.fullmatch(r"\d{8}", text):
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"\d+|[^\W\d]+", re.sub(rf"^{WEEKDAY}|(?<=\d)(st|nd|rd|th)\b", "", text, flags=re.IGNORECASE))


def _date(parts: list[str], date_order: str | None, default_year: int) -> dt.date:
    first, second, third = parts if len(parts) == 3 else (*parts, str(default_year))
    if first.isdecimal() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (second.isdecimal() and date_order == "month_first"):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    date = dt.date(
        century + int(year), int(month) if month.isdecimal() else MONTHS.index(month[:3].lower()) + 1, int(day)
    )
    if not 1800 < date.year < 2200:
        raise ValueError(date)
    return date


def _parse_clocks(sheet: Sheet, column: int, texts: list[str]) -> tuple[np.ndarray, np.ndarray | None]:
    """Time since midnight, and minutes from UTC if every stamp states them."""
    codes, distinct = pd.factorize(np.array(texts, object))
    seconds, offsets = np.zeros(len(distinct), "timedelta64[s]"), np.full(len(distinct), np.nan)
    for index, text in enumerate(distinct):
        clock = _CLOCK.fullmatch(text or "00:00")
        if not clock or int(clock[1]) > 24 or int(clock[2] or 0) > 59:
            raise InputError(
                f"{sheet.at(int(np.argmax(codes == index)), column)}: {text[:40]!r} is not a time of day. "
                "Write it as 13:45, with an offset such as +01:00 if you like."
            )
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        seconds[index] = hour * 3600 + int(clock[2] or 0) * 60 + int(clock[3] or 0)
        if clock[5] or clock[6]:
            offsets[index] = (-1 if clock[6] == "-" else 1) * (int(clock[7] or 0) * 60 + int(clock[8] or 0))
    stated = ~np.isnan(offsets[codes])
    if stated.any() and not stated.all():
        odd = int(np.argmax(stated != stated[0]))
        raise InputError(
            f"{sheet.at(odd, column)}: some stamps state their UTC offset and some do not. State it on all or none."
        )
    return seconds[codes], offsets[codes] if stated.all() else None


def times_of_day(sheet: Sheet, column: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Parse a column of times of day, as `_parse_clocks` does. An interval such as `00:00-00:15` gives its start."""
    starts = [re.sub(r"^(\d+:\d\d) ?[-\u2013] ?\d+:\d\d$", r"\1", text) for text in sheet.texts(column)]
    return _parse_clocks(sheet, column, starts)


def _whole_numbers(sheet: Sheet, column: int, least: int, most: int) -> np.ndarray:
    values = sheet.numbers(column)
    wrong = ~((values >= least) & (values <= most) & (values == np.round(values)))
    if wrong.any():
        raise InputError(f"{sheet.at(int(np.argmax(wrong)), column)} must be a whole number from {least} to {most}.")
    return values.astype(int)


def hour_starts(sheet: Sheet) -> np.ndarray:
    """The start of each row's hour, from columns for the year, month, day, and hour from 1 to 24."""
    parts = part_columns(sheet)
    return _days_from_parts(sheet, parts) + (_whole_numbers(sheet, parts["hour"], 1, 24) - 1).astype("timedelta64[h]")


def _days_from_parts(sheet: Sheet, parts: dict[str, int]) -> np.ndarray:
    by_month = {"month", "day"} <= set(parts)
    day = _whole_numbers(sheet, parts["day" if by_month else "day_of_year"], 1, 31 if by_month else 366)
    month = _whole_numbers(sheet, parts["month"], 1, 12) if by_month else np.ones_like(day)
    year = np.full(len(day), 2020 if ((month == 2) & (day == 29) | (day == 366)).any() else COMMON_YEAR)
    if "year" in parts:
        year = _whole_numbers(sheet, parts["year"], 0, 2199)
        year = np.where(year < 1800, 2000 + year % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if by_month and (wrong := days.astype("datetime64[M]") != months).any():
        index = int(np.argmax(wrong))
        raise InputError(
            f"{sheet.at(index)}: {calendar.month_name[month[index]]} {year[index]} has no day {day[index]}. Correct it."
        )
    return days.astype("datetime64[s]")


def _with_time_of_day(
    sheet: Sheet, days: np.ndarray, columns: tuple[int, ...], clocks: list[int], parts: dict[str, int]
) -> Stamps:
    columns = (*columns, *clocks, *parts.values())
    if clocks:
        seconds, offsets = times_of_day(sheet, clocks[0])
        return Stamps(days + _past_midnight(days, seconds), columns, offsets)
    if "hour" not in parts:
        return Stamps(days, columns)
    hour = _whole_numbers(sheet, parts["hour"], 0, 1440)
    minute = _whole_numbers(sheet, parts["minute"], 0, 60) if "minute" in parts else np.zeros_like(hour)
    if hour.min() == 0 or hour.max() < 24:
        return Stamps(days + (hour * 60 + minute).astype("timedelta64[m]"), columns)
    if len(set(minute)) > 1:  # hours count from 1, and minutes within them
        return Stamps(days + ((hour - 1) * 60 + minute).astype("timedelta64[m]"), columns)
    _, per_day = np.unique(days, return_counts=True)
    step_minutes = 1440 // max(int(np.median(per_day)), 24)
    return Stamps(days + (hour * step_minutes).astype("timedelta64[m]"), columns, convention="end")


def _past_midnight(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Some meters close a day with 00:00 under that day's date, meaning 24:00."""
    is_midnight = seconds == np.timedelta64(0, "s")
    closes_day = is_midnight & np.append(False, (days[1:] == days[:-1]) & ~is_midnight[:-1])
    is_habit = closes_day.sum() > is_midnight.sum() / 2 and (np.diff(seconds.astype(int)) > 0).mean() > 0.5
    return seconds + (is_habit & is_midnight) * np.timedelta64(1, "D")


def _from_number(sheet: Sheet, column: int, clocks: list[int], parts: dict[str, int]) -> Stamps | None:
    """Read Unix times, spreadsheet serial dates or digits such as 20211231, recognised by size and even steps."""
    half = max(len(sheet.rows) // 2 - 50, 0)
    texts = [row[column].strip() for row in sheet.rows[half : half + 100] if column < len(row)]
    if len(texts) < 12 or not all(re.fullmatch(r"\d{5,14}([.,]\d+)?", text) for text in texts):
        return None
    sample = np.array([float(text.replace(",", ".")) for text in texts])
    typical, rises = np.median(sample), np.abs(np.diff(sample))
    step = np.median(rises)
    if not rises.any() or np.isclose(rises, step, rtol=0.1, atol=0).mean() < 0.7:
        return None
    if all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", text) for text in texts):
        return _from_text(sheet, column, clocks, parts, None)
    has_time_of_day = bool(clocks) or "hour" in parts
    is_named = re.search("time|date|datum|fecha|day", sheet.names[column], re.IGNORECASE)
    is_serial_day = 20_000 < typical < 80_000 and (0 < step < 1 or (step <= 1 and is_named))
    if not is_serial_day and not (1e8 < typical < 1e13 and step >= 60 and step % 60 == 0):
        return None
    values = sheet.numbers(column)
    if (wrong := ~((values > typical / 10) & (values < typical * 3))).any():
        raise InputError(
            f"{sheet.at(int(np.argmax(wrong)), column)} is far from the column's other times. Correct the cell."
        )
    if not is_serial_day:
        seconds = values / (1000 if typical > 1e11 else 1)
        return Stamps(seconds.astype("int64").astype("datetime64[s]"), (column,), 0.0)
    times = np.datetime64("1899-12-30", "s") + np.round(values * 1440).astype("timedelta64[m]")
    if has_time_of_day and step == 0:
        return _with_time_of_day(sheet, times, (column,), clocks, parts)
    return Stamps(times, (column,))
