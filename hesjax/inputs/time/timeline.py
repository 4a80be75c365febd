"""Place a table's rows on a regular grid of steps, in standard time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.files import MAX_ROWS
from hesjax.inputs.tabular.rows import advice_on_repeats
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import Zone, has_summer_time, standard_hours
from hesjax.inputs.time.steps import MINUTE, minutes_of_rows, step_notes, steps_covered, usual_step_minutes
from hesjax.inputs.time.summer_time import HOUR, WallClock, surplus_rows
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY
from hesjax.schema.sources import Recorded

ELAPSED_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}
MOST_STEPS = 4 * MAX_ROWS


@dataclass(frozen=True)
class Timeline:
    rows: np.ndarray  # of the sheet, once for each step that it covers
    slots: np.ndarray  # each of those steps, counted from `first`
    first: pd.Timestamp  # on the grid of whole steps from midnight
    step_minutes: int
    row_minutes: np.ndarray | int  # how long each of the sheet's rows lasts
    start_minutes: float = 0.0  # how far the data's steps lag that grid
    utc_offset_hours: float | None = None
    is_dated: bool = False  # whether `first` is a real date, not one in a made-up year
    has_summer_time: bool = False  # whether the stamps had it


def stamped_timeline(
    table: Table, is_blank: np.ndarray, adds_up: bool, source: Recorded, site_zone: Zone | None, notes: list[str]
) -> Timeline:
    """Give each stamped row its steps. Refuses stamps that repeat or lie between steps."""
    sheet, stamps = table.sheet, table.stamps
    assert stamps is not None
    moves = np.diff(stamps.times.astype(int))
    rows = np.arange(len(stamps.times))[:: -1 if (moves < 0).sum() > (moves > 0).sum() else 1]
    times = (stamps.times[rows] + MINUTE // 2).astype("datetime64[m]").astype("datetime64[s]")
    usual_minutes, convention = usual_step_minutes(times, source.step_minutes, sheet.place), stamps.convention
    if usual_minutes >= 5 and ((times + MINUTE).astype(int) % (usual_minutes * 60) == 0).all():
        times, convention = times + MINUTE, convention or "end"  # 00:59 stands for the end of the hour
    if not (convention := source.stamps or convention):
        convention = _convention(times, minutes_of_rows(times, usual_minutes, False)[0])
        notes.append(f"{sheet.place}: each stamp is taken as the {convention} of its step (setting: stamps).")
    minutes = minutes_of_rows(times, usual_minutes, convention == "end")
    notes += step_notes(minutes, sheet.place)
    row_minutes, step_minutes = minutes[np.argsort(rows)], int(np.gcd.reduce(minutes))

    clock = WallClock(times, np.unique(minutes) * MINUTE, is_blank[rows])
    ahead_minutes, utc_offset_hours = _ahead_of_standard_time(table, rows, clock, source.time_zone, site_zone, notes)
    standard = times - ahead_minutes.astype(int) * MINUTE
    is_kept = ~surplus_rows(standard, ahead_minutes, clock.is_blank)
    if ahead_minutes.any():
        notes.append(
            f"{sheet.place}: daylight saving time is turned into standard time; {_kept(sheet, rows[~is_kept])}."
        )
    starts = standard - np.round(ELAPSED_SHARE[convention] * minutes * 60).astype("timedelta64[s]")
    rows, grid, phase_minutes = _on_grid(sheet, rows[is_kept], starts[is_kept], minutes[is_kept], step_minutes)

    if (typical_year := _as_typical_year(grid, step_minutes)) is not None:
        rows, grid = rows[typical_year.notna()], typical_year.dropna()
        leap_day = ", without 29 February" * typical_year.hasnans
        notes.append(
            f"{sheet.place}: its rows come from several years, and are joined into one typical year{leap_day}."
        )
    _check_order(sheet, rows, grid, stamps.times, adds_up, notes)
    slots = np.asarray((grid - grid.min()) // pd.Timedelta(minutes=step_minutes))
    start_minutes = phase_minutes + (0.0 if source.stamps else stamps.lag_minutes)
    is_dated, has_changes = stamps.has_year and typical_year is None, bool(ahead_minutes.any())
    return Timeline(
        rows, slots, grid.min(), step_minutes, row_minutes, start_minutes, utc_offset_hours, is_dated, has_changes
    )


def _convention(times: np.ndarray, step_minutes: int) -> str:
    """Guess from the first and last stamps whether a stamp names the start, middle or end of its step."""
    first, last = ((time - time.astype("datetime64[D]")) / MINUTE for time in (times[0], times[-1]))
    if first == step_minutes and last == 0:
        return "end"
    return "middle" if first == step_minutes / 2 else "start"


def _ahead_of_standard_time(
    table: Table, rows: np.ndarray, clock: WallClock, stated_zone: Zone | None, site_zone: Zone | None, notes: list[str]
) -> tuple[np.ndarray, float | None]:
    """Each stamp's minutes of daylight saving; and standard time's hours from UTC, or None if it is the site's."""
    assert table.stamps is not None
    if stated_zone is None and table.stamps.utc_offsets_minutes is not None:
        offsets_minutes = np.broadcast_to(table.stamps.utc_offsets_minutes, rows.shape)[rows]
        return offsets_minutes - offsets_minutes.min(), float(offsets_minutes.min()) / 60
    own_zone = table.zone if stated_zone is None else stated_zone
    zone, year = site_zone if own_zone is None else own_zone, pd.Timestamp(clock.times[len(rows) // 2]).year
    own_hours, place = None if own_zone is None else standard_hours(own_zone, year), table.sheet.place
    zone_hours = standard_hours(site_zone or 0) if own_hours is None else own_hours
    ahead_minutes = clock.minutes_ahead(zone, zone_hours, place, notes)
    if ahead_minutes.any() or clock.steps.min() > HOUR:
        return ahead_minutes, own_hours
    if has_summer_time(zone, year):
        notes.append(f"{place}: the stamps ignore the clock changes of {zone}, and are taken as standard time.")
    elif stated_zone is None and not isinstance(zone, str) and own_zone != 0 and len(skips := clock.sunday_skips()):
        notes.append(
            f"Warning: {place} skips an hour on {skips[0]:%Y-%m-%d}, a Sunday night. "
            "If the clocks went forward, set time_zone to the zone's name."
        )
    return ahead_minutes, own_hours


def _kept(sheet: Sheet, left_out: np.ndarray) -> str:
    if not len(left_out):
        return "every row is kept"
    first = sheet.row_numbers[left_out[0]]
    return f"{len(left_out)} row(s) for a time that the clock skips are left out, from row {first} on"


def _on_grid(
    sheet: Sheet, rows: np.ndarray, starts: np.ndarray, minutes: np.ndarray, step_minutes: int
) -> tuple[np.ndarray, pd.DatetimeIndex, float]:
    """Each step's row and start on the grid, and by how many minutes the data lags the grid."""
    since_midnight = (starts - starts.astype("datetime64[D]")) / MINUTE
    phase_minutes = float(np.median((since_midnight - since_midnight[0] + step_minutes / 2) % step_minutes))
    phase_minutes = (phase_minutes + since_midnight[0]) % step_minutes - step_minutes / 2
    counts = (starts - np.datetime64(0, "s")) / (step_minutes * MINUTE) - phase_minutes / step_minutes
    if (astray := np.abs(counts - np.round(counts)) > 0.2).any():
        raise InputError(
            f"{sheet.at(rows[np.argmax(astray)])}: the stamp is off the file's {step_minutes}-minute steps. "
            "Correct it, or resample the data to one step."
        )
    spans = minutes // step_minutes
    if max(np.ptp(counts), spans.sum()) > MOST_STEPS:
        raise InputError(
            f"{sheet.place}: the stamps run from {starts.min()} to {starts.max()}, in steps of {step_minutes} "
            "minute(s). Correct the date that is out of range, or keep only the years you need."
        )
    steps = steps_covered(np.round(counts).astype(int), spans)
    return (
        np.repeat(rows, spans),
        pd.DatetimeIndex(np.datetime64(0, "s") + steps * step_minutes * MINUTE),
        phase_minutes,
    )


def _check_order(
    sheet: Sheet, rows: np.ndarray, grid: pd.DatetimeIndex, written: np.ndarray, adds_up: bool, notes: list[str]
) -> None:
    if (repeated := grid.duplicated()).any():
        index = int(np.argmax(repeated))
        cure = advice_on_repeats(sheet, written, adds_up) or (
            "Remove one; or, if the clocks went back, set time_zone to the zone's name."
        )
        earlier = sheet.row_numbers[rows[np.argmax(grid == grid[index])]]
        raise InputError(f"{sheet.at(rows[index])} repeats the time of row {earlier}. {cure}")
    if len(backward := np.flatnonzero(np.diff(grid.to_numpy()) < -12 * HOUR)) > 1:
        notes.append(
            f"Warning: {sheet.at(rows[backward[0] + 1])} and others are out of order. "
            "They are placed by their stamps; check that no day and month are swapped."
        )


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
