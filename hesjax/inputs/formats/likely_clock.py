"""Choose between the clocks that a weather file may be on, by when its sun shines."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.clock import standard_hours
from hesjax.inputs.time.timeline import ELAPSED_SHARE
from hesjax.schema.sources import Recorded


class Clock(NamedTuple):
    """The arguments of `Table.set_clock`."""

    utc_offset_hours: float
    convention: str
    lag_hours: float = 0.0


def clock_by_the_sun(table: Table, column: int, clocks: Mapping[str, Clock], source: Recorded) -> str | None:
    """The clock that puts hourly irradiance nearest to solar noon, after the study's own corrections."""
    sunlight = np.maximum(np.nan_to_num(table.numbers(column)), 0)
    if table.stamps is None or table.longitude is None or not sunlight.any():
        return None
    turn = (sunlight * np.exp(2j * np.pi * table.stamps.times.astype(int) / 86400)).sum()
    solar_hour = np.angle(turn) * 12 / np.pi + table.longitude / 15 + source.shift_hours

    def hours_off_noon(name: str) -> float:
        offset_hours, convention, lag_hours = clocks[name]
        offset_hours = offset_hours if source.time_zone is None else standard_hours(source.time_zone)
        return abs((solar_hour - offset_hours + 0.5 - ELAPSED_SHARE[convention] + lag_hours) % 24 - 12)

    return min(clocks, key=hours_off_noon)
