"""Australia's NEM12 meter data: a 200 record for each channel, then a 300 record for each of its days."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.intervals import interval_table
from hesjax.inputs.quantities import POWER
from hesjax.inputs.tabular.cells import Row
from hesjax.inputs.tabular.rows import from_first_to_last
from hesjax.inputs.tabular.table import Table

MARKET_UTC_OFFSET_HOURS = 10.0


class Channel(NamedTuple):
    name: str  # the connection's number (NMI) and a suffix, in which E is consumption and B export
    unit: str
    minutes: int


def matches(document: Document) -> bool:
    return bool(re.match(r'(sep=.)?\W*(100[", ]+NEM1[23]|200[",].*\n\W*300[", ]+\d{8}\W)', document.head))


def read(document: Document) -> Table:
    place, days, channel = document.place, [], None
    if "NEM13" in document.head[:30]:
        raise InputError(f"{place} is NEM13, which holds a meter's totals and no intervals. Ask for NEM12.")
    for number, row in document.records():
        try:
            if row[0].strip() == "200":
                channel = Channel(f"{row[1].strip()} {row[4].strip()}", row[7].strip(), int(row[8]))
            elif row[0].strip() == "300" and channel:
                days.append((channel, number, *_day(row, channel)))
            elif row[0].strip() == "400" and row[3].strip().startswith("N"):  # no data, written as zeros
                days[-1][-1][int(row[1]) - 1 : int(row[2])] = np.nan
            elif row[0].strip() not in ("100", "400", "500", "900"):
                raise ValueError(row[0])
        except (ValueError, IndexError, ZeroDivisionError) as error:
            raise InputError(f"{place}, row {number} is not a whole NEM12 record. Download the file again.") from error
    records = [row[0].strip() for _, row in document.records()]
    if records[0] == "100" and records[-1] != "900":
        raise InputError(f"{place} lacks the 900 record that ends a NEM12 file, so it is cut short. Download it again.")
    table = interval_table(_readings(days, place, document.notes), place, "NEM12", document.notes)
    consumption = [at for at, name in enumerate(table.sheet.names) if re.search(r" E\w* \(", name)]
    if len({table.sheet.names[at].split()[0] for at in consumption}) == 1:
        table.roles = dict.fromkeys(consumption, "load")
        _zero_while_absent(table, consumption, document.notes)
    table.zone = 8.0 if "WPNTKS" in document.head[:100] else MARKET_UTC_OFFSET_HOURS  # that is Western Power
    if document.source.time_zone is None and table.zone == MARKET_UTC_OFFSET_HOURS:
        document.notes.append(
            f"{place} is taken to be in market time, UTC+10. For Western Australia, set time_zone = 8."
        )
    return table


def _zero_while_absent(table: Table, columns: list[int], notes: list[str]) -> None:
    """A channel, such as one for hot water, may be fitted or removed while the others go on."""
    is_read = {column: ~np.isnan(table.sheet.computed[column]) for column in columns}
    is_any_read = np.any(list(is_read.values()), axis=0)
    for column, own in is_read.items():
        is_absent = is_any_read & ~from_first_to_last(own)
        if is_absent.any():
            table.sheet.computed[column][is_absent] = 0.0
            notes.append(
                f"Warning: {table.sheet.place}, {table.sheet.label(column)} begins later or ends sooner than the other "
                f"channels. It counts as 0 for that {is_absent.mean():.0%} of the time."
            )


def _day(row: Row, channel: Channel) -> tuple[int, np.ndarray]:
    """The day's first minute, and its values."""
    if channel.minutes <= 0 or 1440 % channel.minutes or not re.fullmatch(r"\d{8}", row[1].strip()):
        raise ValueError(channel)
    count, date = 1440 // channel.minutes, pd.Timestamp(row[1].strip())
    values, quality = (
        np.array([cell.strip().replace(",", ".") or "nan" for cell in row[2 : 2 + count]], float),
        row[2 + count],
    )
    if not quality.strip()[:1].isalpha() or np.isinf(values).any():
        raise ValueError(quality)
    return int(date.timestamp()) // 60, values * (np.nan if quality.strip().startswith("N") else 1)


def _readings(days: list[tuple[Channel, int, int, np.ndarray]], place: str, notes: list[str]) -> pd.DataFrame:
    units = {name.lower(): measure for name, measure in POWER.units.items()}
    if others := sorted(
        {f"{channel.name} ({channel.unit})" for channel, *_ in days if channel.unit.lower() not in units}
    ):
        notes.append(f"{place}: these channels are no real power, and are left out: {', '.join(others)}.")
    kept = [day for day in days if day[0].unit.lower() in units]
    minutes = np.array([channel.minutes for channel, *_ in kept], int)
    kw = [units[channel.unit.lower()].convert(values, channel.minutes / 60) for channel, *_, values in kept]
    by_day = pd.DataFrame(
        {
            "channel": pd.Categorical([channel.name for channel, *_ in kept]),
            "start_minute": [start for *_, start, _ in kept],
            "minutes": minutes,
            "row": [number for _, number, *_ in kept],
        }
    )
    readings = by_day.loc[by_day.index.repeat(1440 // minutes)].assign(kw=np.concatenate([[], *kw]))
    readings["start_minute"] += readings.groupby(level=0).cumcount() * readings["minutes"]
    return readings.reset_index(drop=True)
