"""Green Button XML (ESPI): an Atom feed, whose links tie each block of readings to its unit and direction."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats.intervals import FIELDS, interval_table
from hesjax.inputs.tabular.table import Table

WATTS, WATT_HOURS = "38", "72"
DIRECTIONS = {"0": "delivered", "1": "delivered", "19": "received", "4": "net"}
RUNNING_TOTALS = {"1", "2", "3", "9"}  # of accumulationBehaviour


@dataclass
class Entry:
    links: list[dict[str, str]] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)  # by tag
    readings: "array[float]" = field(default_factory=lambda: array("d"))  # start and length in seconds, value, row

    def linked(self, relation: str) -> set[str]:
        return {link.get("href", "").rstrip("/") for link in self.links if link.get("rel") == relation}


def matches(text: str) -> bool:
    return "IntervalReading" in text or "naesb.org/espi" in text


def read(text: str, place: str, notes: list[str]) -> Table:
    try:
        entries = _entries(text)
        offset_s = next((int(entry.values["tzOffset"]) for entry in entries if "tzOffset" in entry.values), 0)
        readings = _readings(entries, offset_s, place, notes)
    except (expat.ExpatError, ValueError, KeyError, OverflowError) as error:
        raise InputError(f"{place} is not whole Green Button XML ({str(error)[:80]}). Download it again.") from error
    table = interval_table(readings, place, "Green Button", notes)
    for direction in "net", "delivered":
        if len(columns := [at for at, name in enumerate(table.sheet.names) if name.startswith(direction)]) == 1:
            table.roles = {columns[0]: "load"}
    assert table.stamps
    if offset_s:
        table.zone = offset_s / 3600
    else:
        table.stamps = replace(table.stamps, utc_offsets_minutes=0.0)
    return table


def _entries(text: str) -> list[Entry]:
    """Without building a tree, which would take many times the file's size."""
    parser, entries, content = expat.ParserCreate(), [Entry()], [""]

    def begin(name: str, attributes: dict[str, str]) -> None:
        content.clear()
        if name.endswith("link"):
            entries[-1].links.append(attributes)

    def end(name: str) -> None:
        tag, entry = name.rpartition(":")[2], entries[-1]
        if tag == "IntervalReading":
            start, length, value = (
                entry.values.pop("start"),
                entry.values.pop("duration"),
                entry.values.pop("value", ""),
            )
            entry.readings.extend((float(start), float(length), float(value or "nan"), parser.CurrentLineNumber))
        elif tag == "entry":
            entries.append(Entry())
        else:
            entry.values[tag] = "".join(content).strip()

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = begin, end, content.append
    parser.Parse(text, True)
    return entries


def _blocks(entries: list[Entry]) -> Iterator[tuple[Entry, dict[str, str], str]]:
    """Each block of readings, its ReadingType and its meter. One without links goes by the type before it."""
    kinds, channels = ([each for each in entries if tag in each.values] for tag in ("ReadingType", "MeterReading"))
    if not kinds:
        raise ValueError("it has no ReadingType, which gives the unit")
    by_address = {address: kind for kind in kinds for address in kind.linked("self")}
    of_blocks = {
        blocks: by_address[address]
        for related in (channel.linked("related") for channel in channels)
        for address in related & set(by_address)
        for blocks in related
    }
    latest = kinds[0]
    for entry in entries:
        latest = entry if "ReadingType" in entry.values else latest
        if entry.readings:
            addresses = sorted(entry.linked("up") | {address.rpartition("/")[0] for address in entry.linked("self")})
            meter = re.search(r"UsagePoint/([^/]+)", " ".join(addresses))
            kind = next((of_blocks[address] for address in addresses if address in of_blocks), latest)
            yield entry, kind.values, meter[1] if meter else ""


def _readings(entries: list[Entry], offset_s: int, place: str, notes: list[str]) -> pd.DataFrame:
    meters: dict[str, int] = {}
    names, blocks, left_out = [], [np.empty((0, 4))], 0
    has_energy = any(entry.values.get("uom") == WATT_HOURS for entry in entries if "ReadingType" in entry.values)
    for entry, kind, meter in _blocks(entries):
        start_s, length_s, values, rows = np.reshape(entry.readings, (-1, 4)).T
        direction = DIRECTIONS.get(kind.get("flowDirection", "1"))
        is_electricity = kind.get("uom") in (WATTS, WATT_HOURS) and kind.get("commodity", "1") in ("0", "1", "2")
        if not direction or not is_electricity or kind.get("accumulationBehaviour") in RUNNING_TOTALS:
            left_out += len(rows)
            continue
        if not (is_sound := (length_s > 30) & (start_s > 0) & (start_s + length_s < 2**33) & ~np.isinf(values)).all():
            raise ValueError(f"the reading in row {rows[np.argmin(is_sound)]:.0f} is out of range")
        number = meters.setdefault(meter, len(meters) + 1)
        names += ["demand " * (kind["uom"] == WATTS and has_energy) + direction + f" {number}" * (number > 1)] * len(
            rows
        )
        per_hour = 3600 / length_s if kind["uom"] == WATT_HOURS else 1
        kw = values * per_hour * 10.0 ** int(kind.get("powerOfTenMultiplier") or 0) / 1000
        blocks.append(np.column_stack([((start_s + offset_s) / 60).round(), (length_s / 60).round(), kw, rows]))
    if left_out:
        notes.append(f"{place}: {left_out:,} readings of gas, of running totals or of other quantities are left out.")
    readings = pd.DataFrame(np.concatenate(blocks), columns=FIELDS[1:]).assign(channel=pd.Categorical(names))
    return readings.astype({"start_minute": int, "minutes": int, "row": int})
