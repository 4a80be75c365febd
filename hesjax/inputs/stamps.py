"""Find a table's time stamps and parse them."""

import calendar
import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.sheet import Sheet, bare_name

COMMON_YEAR = 2021  # stands in where the data names no year, or mixes years
PART_NAMES = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mo", "mm"),
    "day": ("day", "dy", "dd"),
    "hour": ("hour", "hr", "hh", "period", "hour_ending", "he", "hora", "stunde", "heure"),
    "minute": ("minute", "min"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap])?\.?m?\.?\s*(?:(z|utc|gmt)|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{8})[T: ]?(\d\d):?(\d\d)(?::?\d\d)?(Z?)")
_SPLIT = re.compile(r"(.*?)[T, ]*(?<![\d:])(\d{1,2}:\d\d.*)?")


@dataclass(frozen=True)
class Stamps:
    """Wall-clock times, and what is known of their clock."""

    times: np.ndarray  # datetime64[s]
    columns: tuple[int, ...] = ()
    utc_offsets_minutes: np.ndarray | float | None = None
    convention: str | None = None  # "start", "middle" or "end"
    lag_minutes: float = 0.0  # how much later than its stamp a value applies


def find_stamps(sheet: Sheet, date_order: str | None) -> Stamps | None:
    names = [bare_name(name) for name in sheet.names]
    parts = {
        part: column
        for column, name in enumerate(names)
        for part, spellings in PART_NAMES.items()
        if name in spellings and sheet.kinds[column] == "number"
    }
    timed = [column for column, kind in enumerate(sheet.kinds) if kind == "time"]
    clocks = [column for column in timed if re.match(r"\d{1,2}:\d\d", _typical(sheet, column))]
    dates = [column for column in timed if column not in clocks]
    if dates:
        return _from_text(sheet, dates[0], clocks, parts, date_order)
    if "month" in parts and "day" in parts:
        return _from_parts(sheet, parts, clocks)
    for column, name in enumerate(names):
        if sheet.kinds[column] == "number" and re.search(r"time|date|stamp|epoch|unix|^dt$", name):
            return _from_number(sheet, column, clocks, parts)
    return None


def _typical(sheet: Sheet, column: int) -> str:
    row = sheet.rows[len(sheet.rows) // 2]
    return row[column].strip() if column < len(row) else ""


def _from_text(sheet: Sheet, column: int, clocks: list[int], parts: dict[str, int], date_order: str | None) -> Stamps:
    pairs = [_date_and_clock(text) for text in sheet.texts(column)]
    days = _parse_dates(sheet, column, [date for date, _ in pairs], date_order)
    clock_texts = [clock for _, clock in pairs]
    if len(set(clock_texts)) <= 1 and (clocks or "hour" in parts):
        return _with_time_of_day(sheet, days, (column,), clocks, parts)
    seconds, offsets = _parse_clocks(sheet, column, clock_texts)
    if offsets is None and re.search(r"(?<![a-z])(utc|gmt)(?![a-z+-])", sheet.names[column].lower()):
        return Stamps(days + seconds, (column, *clocks), 0.0)
    return Stamps(days + seconds, (column, *clocks), offsets)


def _date_and_clock(text: str) -> tuple[str, str]:
    if compact := _COMPACT.fullmatch(text):
        return compact[1], f"{compact[2]}:{compact[3]}{compact[4]}"
    parts = _SPLIT.fullmatch(text.partition(" - ")[0])  # of an interval, its start
    return (parts[1], parts[2] or "") if parts else (text, "")


def _parse_dates(sheet: Sheet, column: int, texts: list[str], date_order: str | None) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(texts, object))
    fields = [
        [text[:4], text[4:6], text[6:]] if re.fullmatch(r"\d{8}", text) else re.findall(r"\d+|[^\W\d]+", text)
        for text in distinct
    ]
    unordered = [
        [int(part) for part in parts[:2]]
        for parts in fields
        if len(parts) >= 2 and len(parts[0]) <= 2 and parts[0].isdecimal() and parts[1].isdecimal()
    ]
    if unordered and date_order is None:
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
    return np.array(days, "datetime64[s]")[codes]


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
        century + int(year), int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1, int(day)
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
        if not clock or int(clock[1]) > 24 or int(clock[2]) > 59:
            raise InputError(
                f"{sheet.at(int(np.argmax(codes == index)), column)}: {text[:40]!r} is no time of day. "
                "Write it as 13:45, with an offset such as +01:00 if you like."
            )
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        seconds[index] = hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
        if clock[5] or clock[6]:
            offsets[index] = (-1 if clock[6] == "-" else 1) * (int(clock[7] or 0) * 60 + int(clock[8] or 0))
    stated = ~np.isnan(offsets[codes])
    if stated.any() and not stated.all():
        odd = int(np.argmax(stated != stated[0]))
        raise InputError(
            f"{sheet.at(odd, column)}: some stamps state their UTC offset and some do not. Make all alike."
        )
    return seconds[codes], offsets[codes] if stated.all() else None


def _whole_numbers(sheet: Sheet, column: int, least: int, most: int) -> np.ndarray:
    values = sheet.numbers(column)
    wrong = ~((values >= least) & (values <= most) & (values == np.round(values)))
    if wrong.any():
        raise InputError(f"{sheet.at(int(np.argmax(wrong)), column)} must be a whole number from {least} to {most}.")
    return values.astype(int)


def _from_parts(sheet: Sheet, parts: dict[str, int], clocks: list[int]) -> Stamps:
    month, day = _whole_numbers(sheet, parts["month"], 1, 12), _whole_numbers(sheet, parts["day"], 1, 31)
    year = np.full(len(day), 2020 if ((month == 2) & (day == 29)).any() else COMMON_YEAR)
    if "year" in parts:
        year = _whole_numbers(sheet, parts["year"], 0, 2199)
        year = np.where(year < 1800, 2000 + year % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if (wrong := days.astype("datetime64[M]") != months).any():
        index = int(np.argmax(wrong))
        raise InputError(
            f"{sheet.at(index)}: {calendar.month_name[month[index]]} {year[index]} has no day {day[index]}."
        )
    return _with_time_of_day(sheet, days.astype("datetime64[s]"), (), clocks, parts)


def _with_time_of_day(
    sheet: Sheet, days: np.ndarray, columns: tuple[int, ...], clocks: list[int], parts: dict[str, int]
) -> Stamps:
    columns = (*columns, *clocks, *parts.values())
    if clocks:
        starts = [re.sub(r"^(\d+:\d\d) ?- ?\d+:\d\d$", r"\1", text) for text in sheet.texts(clocks[0])]
        seconds, offsets = _parse_clocks(sheet, clocks[0], starts)
        return Stamps(days + seconds, columns, offsets)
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


def _from_number(sheet: Sheet, column: int, clocks: list[int], parts: dict[str, int]) -> Stamps | None:
    values = sheet.numbers(column)
    typical = np.nanmedian(values)
    if 1.8e7 < typical < 2.2e7 or 1.8e11 < typical < 2.2e11:  # 20211231, or with the time after it
        return _from_text(sheet, column, clocks, parts, None)
    is_serial_day = 20_000 < np.nanmin(values) < 80_000 and np.nanmedian(np.diff(values)) <= 1
    if not is_serial_day and not 1e8 < np.nanmin(values) < 1e13:
        return None
    if np.isnan(values).any():
        raise InputError(f"{sheet.at(int(np.argmax(np.isnan(values))), column)} has no time. Fill it in.")
    if is_serial_day:
        minutes = np.round(values * 1440).astype("timedelta64[m]")
        return Stamps(np.datetime64("1899-12-30", "s") + minutes, (column,))
    return Stamps((values / (1000 if typical > 1e11 else 1)).astype("int64").astype("datetime64[s]"), (column,), 0.0)
