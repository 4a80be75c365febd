"""Cut data into years of 365 days that begin on 1 January."""

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.time.gaps import SHORT_GAP_MINUTES, needs_fill
from hesjax.inputs.time.timeline import Timeline
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, MONTH_OF_DAY
from hesjax.schema.sources import Recorded

USUAL_STEPS_MINUTES = (60, 30, 15, 10, 5, 1, 1440)
COMPLETE_SHARE = 0.9


def profile_year(values: np.ndarray, place: str, source: Recorded, notes: list[str]) -> np.ndarray | None:
    """A year from a constant, 12 months, one day or 12 x 24 hours; None for any other length."""
    count = len(values)
    if source.step_minutes is not None and count * source.step_minutes != MINUTES_PER_DAY:
        return None
    if count == 1:
        return np.repeat(values, 365 * (1 if source.step_minutes else 24))
    if count in (24, 48, 96) or source.step_minutes:
        notes.append(f"{place}: {count} values are taken as one day from midnight, repeated all year.")
        return np.tile(values, 365)
    if count == 12:
        notes.append(f"{place}: 12 values are taken as the months of a year, each at a constant level.")
        return values[MONTH_OF_DAY]
    if count == 12 * 24:
        notes.append(f"{place}: 12 x 24 values are taken as a typical day of each month.")
        return values.reshape(12, 24)[MONTH_OF_DAY].ravel()
    return None


def unstamped_timeline(count: int, place: str, source: Recorded, notes: list[str]) -> Timeline:
    """The timeline of rows without stamps, which are taken to begin on 1 January at midnight."""
    fits = [step for step in USUAL_STEPS_MINUTES if count * step / MINUTES_PER_DAY in (365, 366)]
    step_minutes = source.step_minutes or (fits[0] if fits else None)
    if step_minutes is None:
        raise InputError(
            f"{place} has {count:,} values and no time stamps, which is not one year: that takes 8,760 hourly values "
            "(17,520 at 30 minutes, 35,040 at 15), or a profile of 12, 24 or 12 x 24. Correct its length; "
            'or state step_minutes, with fill = "repeat" if it is less than a year of data.'
        )
    if MINUTES_PER_DAY % step_minutes:
        raise InputError(f"{place}: step_minutes must divide a day, and {step_minutes} does not.")
    if source.step_minutes is None and step_minutes != 60:
        notes.append(f"{place}: {count:,} rows are taken as one year of {step_minutes}-minute steps (step_minutes).")
    if source.file is not None:
        notes.append(f"{place} has no time stamps, so its first row is taken to begin on 1 January at midnight.")
    is_leap_year = count * step_minutes == 366 * MINUTES_PER_DAY
    rows, first = np.arange(count), pd.Timestamp(2020 if is_leap_year else COMMON_YEAR, 1, 1)
    return Timeline(rows, rows, first, step_minutes, step_minutes)


def cut_years(
    values: np.ndarray, timeline: Timeline, is_stamped: bool, place: str, source: Recorded, notes: list[str]
) -> np.ndarray:
    """Cut [timeline.rows, quantities] into the chosen years, [years, steps, quantities], with NaN in the gaps."""
    per_year = MINUTES_PER_YEAR // timeline.step_minutes
    regular = np.full((timeline.slots.max() + 1, values.shape[1]), np.nan)
    regular[timeline.slots] = values
    times = pd.date_range(timeline.first, periods=len(regular), freq=f"{timeline.step_minutes}min")
    is_leap_day = (times.month == 2) & (times.day == 29)
    is_whole_years = len(regular) == per_year or (not is_stamped and len(regular) % per_year == 0)
    if is_leap_day.any() and not is_whole_years:
        notes.append(f"{place}: 29 February is left out, since a simulated year has 365 days.")
        regular, times = regular[~is_leap_day], times[~is_leap_day]
    first = times[0]
    day = first.day_of_year - 1 - (first.is_leap_year and first.month > 2)
    position = (day * MINUTES_PER_DAY + first.hour * 60 + first.minute) // timeline.step_minutes

    by_calendar = _whole_years(np.pad(regular, ((position, 0), (0, 0)), constant_values=np.nan), per_year)
    from_first_row = np.roll(_whole_years(regular, per_year), position, axis=1)
    # Prefer calendar years, unless years counted from the first row hold clearly more data.
    gains = np.subtract(_completeness(from_first_row), _completeness(by_calendar))
    if is_whole_years or gains.max() > SHORT_GAP_MINUTES / MINUTES_PER_YEAR:
        years, first_label = from_first_row, (first + pd.Timedelta(days=1)).year
    else:
        years, first_label = by_calendar, first.year
    labels = np.arange(len(years)) + (first_label if is_stamped else 1)
    return years[_chosen(labels, years, place, source, notes)]


def real_dates(values: np.ndarray, timeline: Timeline, source: Recorded) -> np.ndarray:
    """The date on which each day of the chosen years was recorded, [years, days]. A gap carries on from its start."""
    first_day = (timeline.first - pd.Timestamp(0)) / pd.Timedelta(days=1)
    row_days = np.floor(first_day + (timeline.slots + 0.5) * timeline.step_minutes / MINUTES_PER_DAY)
    cut = cut_years(np.where(np.isnan(values), np.nan, row_days[:, None]), timeline, True, "", source, [])
    days = np.fmax.reduce(cut.reshape(len(cut), 365, -1), axis=2)
    dates = pd.DataFrame(days - np.arange(365)).ffill(axis=1).bfill(axis=1).to_numpy() + np.arange(365)
    return np.roll(dates, round(source.shift_hours / 24), axis=1).astype(int).astype("datetime64[D]")


def _whole_years(regular: np.ndarray, per_year: int) -> np.ndarray:
    padded = np.pad(regular, ((0, -len(regular) % per_year), (0, 0)), constant_values=np.nan)
    return padded.reshape(-1, per_year, regular.shape[1])


def _coverage(years: np.ndarray) -> np.ndarray:
    """The fraction of each year's steps that have every quantity."""
    return (~np.isnan(years)).all(axis=2).mean(axis=1)


def _completeness(years: np.ndarray) -> tuple[float, float]:
    """The total coverage of the complete years, and the coverage of the fullest year."""
    coverage = _coverage(years)
    return coverage[coverage >= COMPLETE_SHARE].sum(), coverage.max()


def _chosen(labels: np.ndarray, years: np.ndarray, place: str, source: Recorded, notes: list[str]) -> list[int]:
    """The indices of the years to use: the stated one, each complete one, or by default the latest of the fullest."""
    coverage = _coverage(years)
    if isinstance(source.year, int):
        if source.year not in labels[coverage > 0]:
            raise InputError(f"{place} has no year {source.year}. Set year to one of {labels[coverage > 0].tolist()}.")
        return [int(np.argmax(labels == source.year))]
    nearly = np.flatnonzero(coverage >= min(COMPLETE_SHARE, coverage.max())).tolist()
    complete = [at for at in nearly if source.fill or not any(map(needs_fill, np.isnan(years[at]).T))] or nearly
    chosen = complete if source.year == "each" else [max(complete, key=lambda at: (round(coverage[at], 2), at))]

    def listed(indices: list[int]) -> str:
        return ", ".join(str(labels[at]) for at in indices if coverage[at] >= COMPLETE_SHARE) or "none"

    if (~np.isnan(years)).any(axis=(1, 2)).sum() > 1:
        advice = ' Set year to another, or to "each".' if len(chosen) < len(complete) else ""
        notes.append(
            f"{place}: complete years: {listed(complete)}; used: {', '.join(map(str, labels[chosen]))}.{advice}"
        )
    if source.year == "each" and (with_gaps := [at for at in nearly if at not in complete]):
        notes.append(
            f'Warning: {place}: {listed(with_gaps)} has long gaps, and is left out. To use it, set fill = "repeat".'
        )
    return chosen
