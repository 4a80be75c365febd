"""Cut data into years of 365 days that begin on 1 January, choose among them, and fill their gaps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.note_taking import note, warn
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.time.leap_day import without_leap_days
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR
from hesjax.schema.sources import Recorded

COMPLETE_SHARE = 0.9  # of its steps, that a year must have to count as complete
SHORT_GAP_MINUTES = 180
MOST_FILLED_SHARE = 0.05  # of a year, that short gaps may make up


@dataclass(frozen=True)
class Timeline:
    """Where the rows of a table lie on a regular grid of steps, in standard time."""

    rows: np.ndarray  # each row of the table, once for each step that it covers
    slots: np.ndarray  # each of those steps, counted from `first`
    first: pd.Timestamp  # on the grid of whole steps from midnight
    step_minutes: int
    row_minutes: np.ndarray | int  # how long each row of the table lasts
    start_minutes: float = 0.0  # how far the data's steps lag the grid
    utc_offset_hours: float | None = None
    is_dated: bool = False  # whether `first` is a real date, not one in a made-up year
    has_summer_time: bool = False  # whether the stamps had daylight saving time
    zone: str | None = None  # one whose clocks change as the stamps do


class Cut(NamedTuple):
    values: np.ndarray  # [quantities, years, steps], with NaN in the gaps
    dates: np.ndarray  # [years, days]
    usual_year: int  # as in `Years`
    has_leap_day: bool


def cut_years(
    values: np.ndarray, timeline: Timeline, is_stamped: bool, place: str, source: Recorded, quantity: Quantity
) -> Cut:
    """Cut a table's values, [rows, quantities], into the years that the source chooses. `quantity` is the first's."""
    per_year, is_natural = MINUTES_PER_YEAR // timeline.step_minutes, quantity.follows == "nature"
    times = pd.date_range(timeline.first, periods=timeline.slots.max() + 1, freq=f"{timeline.step_minutes}min")
    regular = np.full((len(times), values.shape[1]), np.nan)
    regular[timeline.slots] = values[timeline.rows]
    # The date of each step with data travels along as one more quantity.
    days = np.where(np.isnan(regular).all(axis=1), np.nan, times.to_numpy("datetime64[D]").astype(int))
    regular = np.column_stack([regular, days])
    is_leap_day = (times.month == 2) & (times.day == 29)
    is_whole_years = len(regular) == per_year or (not is_stamped and len(regular) % per_year == 0)
    if is_leap_day.any() and not is_whole_years:
        instead = " If it holds a peak, it takes the place of a plainer day of that month." * bool(quantity.stress)
        note(f"{place}: 29 February is left out, since a simulated year has 365 days.{instead}")
        regular, times = without_leap_days(regular, times, quantity.stress * regular[:, 0]), times[~is_leap_day]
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
    indices, usual = _chosen(labels, years, place, source, is_natural)
    chosen = np.moveaxis(years[indices], 2, 0)
    return Cut(
        chosen[:-1], _dates(chosen[-1]), indices.index(usual), bool(is_stamped and is_whole_years and is_leap_day.any())
    )


def _dates(days_of_steps: np.ndarray) -> np.ndarray:
    """Each day's date, from the days since 1970 of its steps. In a gap, the dates count on from the day before."""
    days = np.fmax.reduce(days_of_steps.reshape(len(days_of_steps), 365, -1), axis=2)
    dates = pd.DataFrame((days - np.arange(365)).T).ffill().bfill().fillna(0).to_numpy().T + np.arange(365)
    return dates.astype(int).astype("datetime64[D]")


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


def _chosen(
    labels: np.ndarray, years: np.ndarray, place: str, source: Recorded, is_natural: bool
) -> tuple[list[int], int]:
    """Give the indices of the years to use, and of the usual one: the latest of those with the fewest gaps.

    Unless the source states a year, weather and the like use every complete one. What people do uses the usual one.
    """
    coverage = _coverage(years)
    if isinstance(source.year, int):
        if source.year not in labels[coverage > 0]:
            raise InputError(f"{place} has no year {source.year}. Set year to one of {labels[coverage > 0].tolist()}.")
        return [stated := int(np.argmax(labels == source.year))], stated
    nearly = np.flatnonzero(coverage >= min(COMPLETE_SHARE, coverage.max())).tolist()
    complete = [at for at in nearly if source.fill or not any(map(needs_fill, np.isnan(years[at]).T))] or nearly
    usual, uses_each = max(complete, key=lambda at: (round(coverage[at], 2), at)), is_natural or source.year == "each"
    chosen = complete if uses_each and coverage[usual] >= COMPLETE_SHARE else [usual]

    def listed(indices: list[int]) -> str:
        return ", ".join(str(labels[at]) for at in indices if coverage[at] >= COMPLETE_SHARE) or "none"

    if (~np.isnan(years)).any(axis=(1, 2)).sum() > 1:
        advice = ' Set year to another, or to "each".' if len(chosen) < len(complete) else ""
        note(f"{place}: complete years: {listed(complete)}; used: {', '.join(map(str, labels[chosen]))}.{advice}")
    if uses_each and (with_gaps := [at for at in nearly if at not in complete]):
        warn(f'{place}: {listed(with_gaps)} has long gaps, and is left out. To use it, set fill = "repeat".')
    return chosen, usual


def needs_fill(missing: np.ndarray) -> bool:
    """Whether a year has a long gap, or too many short ones."""
    starts, ends = _gaps(np.roll(missing, -int(np.argmin(missing))))
    longest_minutes = (ends - starts).max(initial=0) * (MINUTES_PER_YEAR // len(missing))
    return bool(longest_minutes > SHORT_GAP_MINUTES or missing.mean() > MOST_FILLED_SHARE)


def filled(year: np.ndarray, place: str, fill: str | None) -> np.ndarray:
    """Fill every NaN of a year. Short gaps are interpolated, and long ones are refused unless the study sets `fill`."""
    missing = np.isnan(year)
    if not missing.any():
        return year
    if missing.all():
        raise InputError(f"{place} has no values in the year that is used. Choose another column or year.")
    step_minutes = MINUTES_PER_YEAR // len(year)
    # December wraps round to January. Start the year just after its longest gap, so that no gap spans the ends.
    turn = int(np.argmin(missing))
    starts, ends = _gaps(np.roll(missing, -turn))
    turn += int(ends[np.argmax(ends - starts)])
    ring = np.roll(year, -turn)
    starts, ends = _gaps(np.isnan(ring))
    is_long = (ends - starts) * step_minutes > SHORT_GAP_MINUTES
    missing_hours, longest_hours = missing.sum() * step_minutes / 60, (ends[-1] - starts[-1]) * step_minutes / 60
    began = pd.Timestamp(COMMON_YEAR, 1, 1) + pd.Timedelta(minutes=int((starts[-1] + turn) % len(year)) * step_minutes)
    longest = f"{longest_hours:,.4g} h from {began.day} {began:%B %H:%M}"
    if fill is None and needs_fill(missing):
        raise InputError(
            f"{place} covers {365 * (1 - missing.mean()):.1f} days, less than a year; its longest gap is {longest}. "
            'Complete the data, or set fill to "repeat", "interpolate" or "zero".'
        )

    known = np.flatnonzero(~np.isnan(ring))
    result = np.interp(np.arange(len(ring)), known, ring[known], period=len(ring))
    if fill == "zero":
        result = np.nan_to_num(ring)
    elif fill == "repeat":
        for start, end in zip(starts[is_long], ends[is_long], strict=True):
            result[start:end] = _repeated(result[:start], end - start, MINUTES_PER_DAY // step_minutes, place)
    how = {"zero": "with zeros", "repeat": "by repeating the days before" if is_long.any() else None}.get(fill or "")
    note(
        f"{place}: {missing_hours:,.4g} h of missing data, in {len(starts)} gap(s), are filled "
        f"{how or 'by interpolation'}; the longest is {longest}."
    )
    return np.roll(result, turn)


def _gaps(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the exclusive end of each run of missing steps."""
    edges = np.diff(missing.astype(int), prepend=0, append=0)
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)


def _repeated(before: np.ndarray, length: int, per_day: int, place: str) -> np.ndarray:
    """Values for a gap, copied from the whole days just before it."""
    days = min(-(-length // per_day), len(before) // per_day)
    if days == 0:
        raise InputError(f'{place} has less than a day of data before a gap to repeat. Set fill to "interpolate".')
    return np.resize(before[-days * per_day :], length)
