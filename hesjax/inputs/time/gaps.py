"""Fill gaps in a year of data. Short gaps are interpolated; long ones are refused unless the study sets `fill`."""

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR

SHORT_GAP_MINUTES = 180
MOST_FILLED_SHARE = 0.05
ADVICE = 'Complete the data, or set fill to "repeat", "interpolate" or "zero".'


def needs_fill(missing: np.ndarray) -> bool:
    """Whether a year has a long gap, or too many short ones."""
    starts, ends = _gaps(np.roll(missing, -int(np.argmin(missing))))
    longest_minutes = (ends - starts).max(initial=0) * (MINUTES_PER_YEAR // len(missing))
    return bool(longest_minutes > SHORT_GAP_MINUTES or missing.mean() > MOST_FILLED_SHARE)


def filled(year: np.ndarray, place: str, fill: str | None, notes: list[str]) -> np.ndarray:
    """The year with every NaN filled, and a note that says how."""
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
            f"{place} covers {365 * (1 - missing.mean()):.1f} days, less than a year; "
            f"its longest gap is {longest}. {ADVICE}"
        )

    known = np.flatnonzero(~np.isnan(ring))
    result = np.interp(np.arange(len(ring)), known, ring[known], period=len(ring))
    if fill == "zero":
        result = np.nan_to_num(ring)
    elif fill == "repeat":
        for start, end in zip(starts[is_long], ends[is_long], strict=True):
            result[start:end] = _repeated(result[:start], end - start, MINUTES_PER_DAY // step_minutes, place)
    how = {"zero": "with zeros", "repeat": "by repeating the days before" if is_long.any() else None}.get(fill or "")
    notes.append(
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
