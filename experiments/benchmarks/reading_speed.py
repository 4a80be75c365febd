"""CPU time to read two and twenty years of 15-minute load, stamped in local time with daylight saving."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import is_quick
from hesjax.inputs.quantities import POWER
from hesjax.inputs.series import read_series
from hesjax.schema.sources import Series

ZONE = "Europe/Berlin"


def cpu_seconds(path: Path, years: int, step_minutes: int) -> float:
    times = pd.date_range("2001", str(2001 + years), freq=f"{step_minutes}min", tz=ZONE, inclusive="left")
    load = pd.Series(np.random.default_rng(0).uniform(10, 900, len(times)), times.tz_localize(None), name="load (kW)")
    load.to_csv(path, index_label="time", float_format="%.4f")
    began = time.process_time()
    reading = read_series(Series(file=str(path), year="each", time_zone=ZONE), POWER, "load.series")
    seconds = time.process_time() - began
    assert len(reading.years.values) == years
    return seconds


def main() -> None:
    step_minutes = 720 if is_quick(__doc__) else 15
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load.csv"
        cpu_seconds(path, 1, step_minutes)  # imports and caches
        short, long = (cpu_seconds(path, years, step_minutes) for years in (2, 20))
    print(f"2 years: {short:.2f} s; 20 years: {long:.2f} s; ten times the rows take {long / short:.1f} times as long")


if __name__ == "__main__":
    main()
