"""Make a table from a meter's readings, each with its own channel, start and length."""

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import check_row_count
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import Stamps
from hesjax.inputs.time.steps import step_notes, steps_covered
from hesjax.inputs.time.years import MINUTES_PER_DAY

FIELDS = ["channel", "start_minute", "minutes", "kw", "row"]  # the start counts from 1970


def interval_table(readings: pd.DataFrame, place: str, format_name: str, notes: list[str]) -> Table:
    """One column of power for each channel, at the shortest step. Where readings overlap, the shortest counts."""
    if readings.empty:
        raise InputError(f"{place} holds no readings of electricity. Download the interval data.")
    is_total = (readings["minutes"] > 60) & (
        readings.groupby("channel", observed=True)["minutes"].transform("min") <= 60
    )
    if is_total.any():
        notes.append(f"{place}: {is_total.sum():,} daily or monthly total(s) beside the shorter readings are left out.")
        readings = readings[~is_total]
    first = readings["start_minute"].min()
    starts = readings["start_minute"] - first
    step_minutes = int(np.gcd.reduce(np.concatenate([starts, readings["minutes"], [MINUTES_PER_DAY]])))
    count = (starts + readings["minutes"]).max() // step_minutes
    check_row_count(max(count, readings["minutes"].sum() // step_minutes // 10), place)
    columns, row_numbers = {}, np.zeros(count, int)
    for channel, own in readings.groupby("channel", sort=False, observed=True):
        own = own.sort_values("minutes", ascending=False, kind="stable")
        spans = own["minutes"].to_numpy() // step_minutes
        slots = steps_covered((own["start_minute"].to_numpy() - first) // step_minutes, spans)
        columns[f"{channel} (kW)"] = kw = np.full(count, np.nan)
        kw[slots] = np.repeat(own["kw"], spans)
        row_numbers[slots] = np.where(row_numbers[slots], row_numbers[slots], np.repeat(own["row"], spans))
        if repeats := len(slots) - np.count_nonzero(np.bincount(slots)):
            notes.append(
                f"{place}: {channel} has {repeats * step_minutes / 60:,.4g} h twice; the later readings are used."
            )
        notes += step_notes(own["minutes"].to_numpy(), f"{place}, {channel},")
    if readings["minutes"].min() > 60:
        notes.append(
            f"Warning: {place} holds only totals of a day or so, which hide the peaks. Download interval data."
        )
    times = ((first + np.arange(count) * step_minutes) * 60).astype("datetime64[s]")
    table = Table(Sheet.of_numbers(columns, row_numbers, place), Stamps(times, convention="start"), format_name)
    table.is_series = True
    return table
