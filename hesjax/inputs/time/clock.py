"""Time zones, by name or as hours from UTC."""

import datetime as dt
import re
from contextlib import suppress
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.inputs.time.years import MINUTES_PER_DAY

Zone = str | float
_ABBREVIATIONS = {  # without those that several zones share, such as CST and IST
    "Europe/London": "GMT/BST|WES?T",
    "Europe/Berlin": "CES?T|MES?Z",
    "Europe/Athens": "EES?T",
    "America/New_York": "E[SDP]T",
    "America/Chicago": "CST/CDT|C[DP]T",
    "America/Denver": "M[SDP]T",
    "America/Los_Angeles": "P[SDP]T",
    "Australia/Sydney": "AE[SD]T",
    "Pacific/Auckland": "NZ[SD]T",
    "Africa/Nairobi": "EAT",
    "Africa/Lagos": "WAT",
    "Africa/Johannesburg": "SAST",
    "Asia/Tokyo": "JST",
}
ZONE_ABBREVIATION = rf"\b(?:{'|'.join(_ABBREVIATIONS.values())})\b"


def fixed_hours(zone: Zone) -> float | None:
    """Hours from UTC of a zone such as 3.5 or "UTC+03:30"; None for a named zone."""
    if not isinstance(zone, str):
        return float(zone)
    stated = re.fullmatch(
        r"(?:UTC|GMT)? ?(?:([+-]?)(0?\d|1[0-4])(?::?([0-5]\d)|(\.\d+))?)?", zone.strip(), re.IGNORECASE
    )
    if not stated or not zone.strip():
        return None
    return (-1 if stated[1] == "-" else 1) * (int(stated[2] or 0) + int(stated[3] or 0) / 60 + float(stated[4] or 0))


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        known = sorted(available_timezones())
        hint = suggest(next((zone for zone in known if zone.lower().endswith(name.lower())), name), known)
        hint = hint if hint.startswith("Did") else 'Give a name such as "Asia/Tehran", or hours from UTC.'
        raise InputError(f"time_zone {name!r} is not known. {hint}") from error


def standard_hours(zone: Zone, year: int = 2025) -> float:
    """Hours from UTC in standard time, without daylight saving."""
    if (hours := fixed_hours(zone)) is not None:
        return hours
    offsets = [named_zone(str(zone)).utcoffset(dt.datetime(year, month, 15)) for month in range(1, 13)]
    return min(offset or dt.timedelta() for offset in offsets) / dt.timedelta(hours=1)


def has_summer_time(zone: Zone | None, year: int = 2025) -> bool:
    if zone is None or fixed_hours(zone) is not None:
        return False
    return len({named_zone(str(zone)).utcoffset(dt.datetime(year, month, 15)) for month in (1, 7)}) > 1


def zone_in(text: str) -> Zone | None:
    """The zone that a text such as `Europe/Rome`, `CET/CEST` or `(UTC+05:30) Chennai` names."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", text):
        with suppress(InputError):
            return named_zone(name).key
    if short := re.search(ZONE_ABBREVIATION, text):
        return next(zone for zone, pattern in _ABBREVIATIONS.items() if re.fullmatch(pattern, short[0]))
    offset = re.search(r"\b(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d|\.\d+)?)?(?!\w)", text, re.IGNORECASE)
    return fixed_hours(offset[0]) if offset else None


# For a load without dates: a year that starts on a Monday, and has today's rules of daylight saving.
UNDATED = np.datetime64("2029-01-01") + np.arange(365, dtype="timedelta64[D]")[None]


def wall_clock(dates: np.ndarray, zone: Zone | None, step_minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """For dates [years, days]: each step's weekday from Monday and its first minute of the day, [years, steps]."""
    minutes = np.arange(0, MINUTES_PER_DAY, step_minutes).astype("timedelta64[m]")
    times = pd.DatetimeIndex((dates[..., None] + minutes).ravel().astype("datetime64[s]"))
    if zone is not None and fixed_hours(zone) is None:
        in_utc = times - pd.Timedelta(hours=standard_hours(zone, times[len(times) // 2].year))
        times = in_utc.tz_localize("UTC").tz_convert(named_zone(str(zone)))
    weekday, minute = np.array([times.day_of_week, times.hour * 60 + times.minute]).reshape(2, len(dates), -1)
    return weekday, minute
