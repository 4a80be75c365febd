"""The length of each row's step, which may change within a file."""

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.time.years import MINUTES_PER_DAY

MINUTE = np.timedelta64(60, "s")
LEAST_RUN, LEAST_FINER_RUN = 12, 3  # of equal gaps that make a step of their own, and not lost or stray rows


def in_order(times: np.ndarray) -> np.ndarray:
    """Each time once. NumPy's own way hashes them, which grows faster than their number."""
    ordered = np.sort(times, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def usual_step_minutes(times: np.ndarray, stated_minutes: int | None, place: str) -> int:
    lengths, counts = np.unique(np.diff(in_order(times)) // MINUTE, return_counts=True)
    step_minutes = int(lengths[np.argmax(counts)]) if len(lengths) else 0
    if step_minutes == 0 or MINUTES_PER_DAY % step_minutes:
        raise InputError(
            f"{place}: the stamps are mostly {step_minutes} minutes apart. "
            "Resample the data to a step of a minute or more that divides a day."
        )
    if stated_minutes not in (None, step_minutes):
        raise InputError(f"{place}: the stamps are {step_minutes} minutes apart. Remove step_minutes.")
    return step_minutes


def minutes_of_rows(times: np.ndarray, usual_minutes: int, are_ends: bool) -> np.ndarray:
    """A row beside a gap has the step of the rows that lead up to it."""
    moments, moment_of_row = np.unique(-times.astype(int) if are_ends else times.astype(int), return_inverse=True)
    gaps = np.diff(moments) // 60
    firsts = np.flatnonzero(np.diff(gaps, prepend=-1))
    minutes, counts = gaps[firsts], np.diff(firsts, append=len(gaps))
    is_finer = (minutes < usual_minutes) & (usual_minutes % minutes == 0)
    is_step = (MINUTES_PER_DAY % minutes == 0) & (counts >= np.where(is_finer, LEAST_FINER_RUN, LEAST_RUN))
    if (minutes[is_step] == usual_minutes).all():
        return np.full(len(times), usual_minutes)
    shown = np.append(np.where(np.repeat(is_step, counts), gaps, np.nan), np.nan)
    steps = pd.Series(shown).ffill().bfill().to_numpy().astype(int)
    room = np.append(gaps, steps[-1])
    return np.where(steps % room == 0, room, steps)[moment_of_row]


def steps_covered(firsts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Every step of rows that begin at these steps, and last so many."""
    return np.repeat(firsts - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())


def step_notes(row_minutes: np.ndarray, place: str) -> list[str]:
    lengths, counts = np.unique(row_minutes, return_counts=True)
    if len(lengths) == 1:
        return []
    found = ", ".join(f"{count:,} of {length} minutes" for length, count in zip(lengths, counts, strict=True))
    if lengths[-1] > 60:
        return [f"Warning: {place} changes its step; its rows are {found}. The long ones hide their peaks."]
    return [f"{place} changes its step; its rows are {found}. Each counts for its own length."]
