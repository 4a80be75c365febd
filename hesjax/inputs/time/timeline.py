"""Place a table's rows on a regular grid of steps, in standard time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.files import MAX_ROWS
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.time.clock import (
    HOUR,
    Zone,
    has_summer_time,
    offsets_in_zone,
    skipped_hours,
    standard_hours,
    summer_time_rows,
)
from hesjax.inputs.time.stamps import COMMON_YEAR, Stamps
from hesjax.inputs.time.years import MINUTES_PER_DAY
from hesjax.schema.sources import Recorded

MINUTE = np.timedelta64(60, "s")
ELAPSED_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Timeline:
    slots: np.ndarray  # each row's step, counted from `first`; -1 for a row that is left out
    first: pd.Timestamp  # on the grid of whole steps from midnight
    step_minutes: int
    start_minutes: float = 0.0  # how far the data's steps lag that grid
    utc_offset_hours: float | None = None
    is_dated: bool = False  # whether `first` is a real date, not one in a made-up year
    has_summer_time: bool = False  # whether the stamps had it


def stamped_timeline(
    sheet: Sheet, stamps: Stamps, source: Recorded, site_zone: Zone | None, notes: list[str]
) -> Timeline:
    """Give each stamped row its step. Refuses stamps that repeat or lie between steps."""
    newest_first = (np.diff(stamps.times) < np.timedelta64(0, "s")).mean() > 0.5
    order = np.arange(len(stamps.times))[:: -1 if newest_first else 1]
    times = (stamps.times[order] + MINUTE // 2).astype("datetime64[m]").astype("datetime64[s]")
    step_minutes = _step_minutes(sheet, times, source)
    step = step_minutes * MINUTE
    if step_minutes >= 5 and ((times + MINUTE).astype(int) % (step_minutes * 60) == 0).all():
        times = times + MINUTE  # 00:59 stands for the end of the hour
        stamps = replace(stamps, convention=stamps.convention or "end")
    convention = source.stamps or stamps.convention or _convention(times, step_minutes)
    if not source.stamps and not stamps.convention:
        notes.append(f"{sheet.place}: each stamp is taken as the {convention} of its step (setting: stamps).")
    offsets = stamps.utc_offsets_minutes if source.time_zone is None else None
    offsets = offsets[order] if isinstance(offsets, np.ndarray) else offsets
    standard, utc_offset_hours = _standard_time(sheet, times, step, offsets, source.time_zone, site_zone, notes)
    starts = standard - np.timedelta64(round(ELAPSED_SHARE[convention] * step_minutes * 60), "s")

    since_midnight = (starts - starts.astype("datetime64[D]")) / MINUTE
    phase_minutes = float(np.median((since_midnight - since_midnight[0] + step_minutes / 2) % step_minutes))
    phase_minutes = (phase_minutes + since_midnight[0]) % step_minutes - step_minutes / 2
    counts = (starts - np.datetime64(0, "s")) / step - phase_minutes / step_minutes
    if (astray := np.abs(counts - np.round(counts)) > 0.2).any():
        raise InputError(
            f"{sheet.at(order[np.argmax(astray)])}: the stamp is off the file's {step_minutes}-minute steps. "
            "Resample the data to one step."
        )
    grid = pd.DatetimeIndex(np.datetime64(0, "s") + np.round(counts).astype(int) * step)
    if (typical_year := _as_typical_year(grid, step_minutes)) is not None:
        grid = typical_year
        notes.append(f"{sheet.place}: its rows come from several years, and are joined into one typical year.")
    if len(backward := np.flatnonzero(np.diff(grid.to_numpy()) < -12 * HOUR)) > 1:
        notes.append(
            f"Warning: {sheet.at(order[backward[0] + 1])} and others are out of order. "
            "They are placed by their stamps; check that no day and month are swapped."
        )
    if (repeated := grid.duplicated() & grid.notna()).any():
        index = int(np.argmax(repeated))
        earlier = order[np.argmax(grid == grid[index])]
        raise InputError(
            f"{sheet.at(order[index])} repeats the time of row {sheet.row_numbers[earlier]}. "
            "Remove one; or, if the clocks went back, set time_zone to the zone's name."
        )
    slots = np.nan_to_num(np.asarray((grid - grid.min()) / pd.Timedelta(step)), nan=-1).astype(int)
    if slots.max() > 4 * MAX_ROWS:
        raise InputError(
            f"{sheet.place}: the stamps run from {grid.min()} to {grid.max()}. Correct the date that is out of range."
        )
    start_minutes = phase_minutes + (0.0 if source.stamps else stamps.lag_minutes)
    is_dated = stamps.has_year and typical_year is None
    slots, has_changes = slots[np.argsort(order)], bool((standard != times).any())
    return Timeline(slots, grid.min(), step_minutes, start_minutes, utc_offset_hours, is_dated, has_changes)


def _step_minutes(sheet: Sheet, times: np.ndarray, source: Recorded) -> int:
    gaps = np.diff(np.unique(times)) // MINUTE
    lengths, counts = np.unique(gaps, return_counts=True)
    step_minutes = int(lengths[np.argmax(counts)]) if len(gaps) else 0
    if step_minutes == 0 or MINUTES_PER_DAY % step_minutes:
        raise InputError(
            f"{sheet.place}: the stamps are mostly {step_minutes} minutes apart. "
            "Resample the data to a step of a minute or more that divides a day."
        )
    if source.step_minutes not in (None, step_minutes):
        raise InputError(f"{sheet.place}: the stamps are {step_minutes} minutes apart. Remove step_minutes.")
    return step_minutes


def _convention(times: np.ndarray, step_minutes: int) -> str:
    """Guess from the first and last stamps whether a stamp names the start, middle or end of its step."""
    first, last = ((time - time.astype("datetime64[D]")) / MINUTE for time in (times[0], times[-1]))
    if first == step_minutes and last == 0:
        return "end"
    return "middle" if first == step_minutes / 2 else "start"


def _standard_time(
    sheet: Sheet,
    times: np.ndarray,
    step: np.timedelta64,
    offsets_minutes: np.ndarray | float | None,
    own_zone: Zone | None,
    site_zone: Zone | None,
    notes: list[str],
) -> tuple[np.ndarray, float | None]:
    """Remove daylight saving. Also returns the times' hours from UTC, or None if they are in the site's zone."""
    zone, year = site_zone if own_zone is None else own_zone, pd.Timestamp(times[len(times) // 2]).year
    utc_offset_hours = None if own_zone is None else standard_hours(own_zone, year)
    ahead_minutes: np.ndarray = np.zeros(1)
    if offsets_minutes is not None:
        utc_offset_hours = float(np.min(offsets_minutes)) / 60
        ahead_minutes = np.asarray(offsets_minutes) - np.min(offsets_minutes)
    elif step > HOUR:
        pass
    elif zone is not None and (in_zone := offsets_in_zone(times, zone)) is not None:
        ahead_minutes = in_zone - 60 * (standard_hours(zone) if utc_offset_hours is None else utc_offset_hours)
    elif (in_summer := summer_time_rows(times, step)) is not None:
        ahead_minutes = 60 * in_summer
    elif has_summer_time(zone, year):
        notes.append(f"{sheet.place}: the stamps ignore the clock changes of {zone}, and are taken as standard time.")
    elif own_zone is None and (skips := skipped_hours(times, step)).day_of_week.isin([6]).any():
        notes.append(
            f"Warning: {sheet.place} skips an hour on {skips[skips.day_of_week == 6][0]:%Y-%m-%d}, a Sunday night. "
            "If the clocks went forward, set time_zone to the zone's name."
        )
    if ahead_minutes.any():
        notes.append(f"{sheet.place}: daylight saving time is turned into standard time; every row is kept.")
    return times - ahead_minutes.astype(int) * MINUTE, utc_offset_hours


def _as_typical_year(grid: pd.DatetimeIndex, step_minutes: int) -> pd.DatetimeIndex | None:
    """Map a typical year, whose months come from different years, onto one year. None for any other data."""
    per_day = MINUTES_PER_DAY // step_minutes
    if (grid.max() - grid.min()).days <= 366 or len(grid) > 366 * per_day:
        return None
    after_leap_day = grid.is_leap_year & (grid.month > 2)
    days = pd.to_timedelta(grid.day_of_year - 1 - after_leap_day, "D")
    merged = (pd.Timestamp(COMMON_YEAR, 1, 1) + days + (grid - grid.normalize())).where(
        ~((grid.month == 2) & (grid.day == 29))
    )
    return None if merged.dropna().has_duplicates else merged
