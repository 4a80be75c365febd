"""Time zones and daylight saving. The model runs on standard time, so that every day has 24 hours."""

import datetime as dt
import re
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest

Zone = str | float
HOUR = np.timedelta64(1, "h")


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


def offsets_in_zone(times: np.ndarray, zone: Zone | None) -> np.ndarray | None:
    """Each local time's minutes from UTC. None unless the zone is named and the times follow its clock changes."""
    if zone is None or fixed_hours(zone) is not None:
        return None
    wall = pd.DatetimeIndex(times)
    zoned = wall.tz_localize(named_zone(str(zone)), ambiguous=~wall.duplicated(), nonexistent="NaT")
    if zoned.hasnans:
        return None
    return np.asarray((wall - zoned.tz_convert(None)) / pd.Timedelta(minutes=1))


def has_summer_time(zone: Zone | None, year: int = 2025) -> bool:
    if zone is None or fixed_hours(zone) is not None:
        return False
    return len({named_zone(str(zone)).utcoffset(dt.datetime(year, month, 15)) for month in (1, 7)}) > 1


def skipped_hours(times: np.ndarray, step: np.timedelta64) -> pd.DatetimeIndex:
    """The stamps that may mark the start of daylight saving: just after a missing night hour in a likely month."""
    ordered = np.unique(times)
    skips = pd.DatetimeIndex(ordered[1:][np.diff(ordered) == HOUR + step])
    return skips[(skips.hour <= 4) & skips.month.isin([2, 3, 4, 5, 8, 9, 10, 11])]


def summer_time_rows(times: np.ndarray, step: np.timedelta64) -> np.ndarray | None:
    """Infer which rows are in daylight saving time. None unless skipped hours alternate with repeated ones."""
    if step > HOUR:
        return None
    is_repeat = pd.DatetimeIndex(times).duplicated()
    repeats = np.unique(times[is_repeat])
    falls = repeats[np.append(True, np.diff(repeats) > HOUR)] if len(repeats) else repeats
    if not len(falls) or len(repeats) != len(falls) * (HOUR // step):
        return None
    skips = skipped_hours(times, step)
    if len(skips) > len(falls):  # a meter may lose an hour on any night, but most clocks change on a Sunday
        on_sunday = skips[skips.day_of_week == 6]
        skips = on_sunday if len(on_sunday) else skips
    events = sorted([(time, True) for time in skips.to_numpy()] + [(time + HOUR, False) for time in falls])
    alternate = all(first[1] != second[1] for first, second in pairwise(events))
    if not len(skips) or not alternate:
        return None
    is_summer = np.array([not events[0][1], *(begins for _, begins in events)])
    return is_summer[np.searchsorted(np.array([time for time, _ in events], times.dtype), times, "right")] & ~is_repeat
