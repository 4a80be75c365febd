"""CPU time to read two and twenty years of 15-minute load, as a table in local time, as NEM12 and as Green Button."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import show
from hesjax.inputs.formats.recognition import open_table
from hesjax.inputs.quantities import POWER
from hesjax.inputs.series import read_series
from hesjax.schema.sources import Series


def as_table(load_kw: pd.Series) -> str:
    wall = pd.DatetimeIndex(load_kw.index).tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin").tz_localize(None)
    return load_kw.set_axis(wall).rename("load (kW)").to_csv(index_label="time")


def as_nem12(load_kw: pd.Series) -> str:
    days = zip(
        pd.DatetimeIndex(load_kw.index)[::96].strftime("%Y%m%d"), load_kw.to_numpy().reshape(-1, 96), strict=True
    )
    return "200,1,E1,1,E1,N1,1,kW,15,\n" + "".join(f"300,{day},{','.join(map(str, kw))},A\n" for day, kw in days)


def as_green_button(load_kw: pd.Series) -> str:
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>900</duration><start>{start}</start></timePeriod>"
        f"<value>{kw * 1000:.0f}</value></IntervalReading>\n"
        for start, kw in zip(pd.DatetimeIndex(load_kw.index).as_unit("s").astype(int), load_kw, strict=True)
    )
    return f"<feed><entry><ReadingType><uom>38</uom></ReadingType></entry><entry>{readings}</entry></feed>"


def written(folder: Path, write: Callable[[pd.Series], str], years: int) -> Path:
    times = pd.date_range("2001", str(2001 + years), freq="15min", inclusive="left")
    path = folder / f"{years}.txt"
    path.write_text(write(pd.Series(np.random.default_rng(0).uniform(10, 900, len(times)).round(4), times)))
    return path


def cpu_seconds(path: Path, repeats: int = 1) -> float:
    """The CPU time of one reading, as the mean of so many repeats."""
    source, began = Series(file=str(path), year="each"), time.process_time()
    for _ in range(repeats):
        years = read_series(open_table(source, "load.series"), source, POWER, "load.series", None).years
        assert len(years.values) == int(path.stem)
    return (time.process_time() - began) / repeats


def main() -> None:
    rows, (few, many), rounds = [], (2, 20), 7
    for name, write in {"table": as_table, "NEM12": as_nem12, "Green Button": as_green_button}.items():
        with tempfile.TemporaryDirectory() as folder:
            small, large = (written(Path(folder), write, years) for years in (few, many))
            cpu_seconds(small)  # imports and caches
            # Both take about as long, so that a busy machine slows them alike.
            short, long = np.array([(cpu_seconds(small, many // few), cpu_seconds(large)) for _ in range(rounds)]).T
        seconds = {f"{few} years, s": np.median(short), f"{many} years, s": np.median(long)}
        rows.append({"format": name, **seconds, "ratio": np.median(long / short)})
    show(f"Medians of {rounds} round(s)", pd.DataFrame(rows).round(2))


if __name__ == "__main__":
    main()
