"""Green Button XML (ESPI): an Atom feed, whose links tie each block of readings to its unit and direction."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.formats.intervals import FIELDS, interval_table
from hesjax.inputs.tabular.table import Table

WATTS, WATT_HOURS = "38", "72"
DIRECTIONS = {"0": "delivered", "1": "delivered", "19": "received", "4": "net"}
RUNNING_TOTALS = {"1", "2", "3", "9"}  # of accumulationBehaviour


class Entry(NamedTuple):
    links: list[tuple[str, str]]  # relation and address
    values: dict[str, str]  # by tag
    readings: list[tuple[int, int, float, int]]  # start and length in seconds, value, and row

    def linked(self, *relations: str) -> set[str]:
        return {address.rstrip("/") for relation, address in self.links if relation in relations}


def matches(text: str) -> bool:
    return "IntervalReading" in text or "naesb.org/espi" in text


def read(text: str, place: str, notes: list[str]) -> Table:
    try:
        entries = list(_entries(text))
        offset_s = next((int(entry.values["tzOffset"]) for entry in entries if "tzOffset" in entry.values), None)
        readings = pd.DataFrame(_readings(entries, offset_s or 0, place, notes), columns=FIELDS)
    except (ParseError, ValueError, KeyError, OverflowError) as error:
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


def _entries(text: str) -> Iterator[Entry]:
    parser: XMLPullParser[Element] = XMLPullParser(["end"])
    entry = Entry([], {}, [])
    row = 1
    for piece in re.finditer(r"[^\n]{0,65536}\n?", text):  # so that no large tree is ever held
        parser.feed(piece[0])
        for *_, element in parser.read_events():
            assert isinstance(element, Element)
            tag, values = element.tag.rpartition("}")[2], entry.values
            if tag == "link":
                entry.links.append((element.get("rel", ""), element.get("href", "")))
            elif tag == "IntervalReading":
                period = int(values.pop("start")), int(values.pop("duration"))
                entry.readings.append((*period, float(values.pop("value", "") or "nan"), row))
            elif tag in ("entry", "feed"):
                yield entry
                entry = Entry([], {}, [])
            else:
                values[tag] = (element.text or "").strip()
            element.clear()
        row += piece[0].endswith("\n")
    parser.close()


def _readings(
    entries: list[Entry], offset_s: int, place: str, notes: list[str]
) -> Iterator[tuple[str, int, int, float, int]]:
    kinds, meter_readings = (
        [each for each in entries if tag in each.values] for tag in ("ReadingType", "MeterReading")
    )
    if not kinds:
        raise ValueError("it has no ReadingType, which gives the unit")
    meters: dict[str, int] = {}
    latest, left_out = kinds[0], 0
    for entry in entries:
        latest = entry if "ReadingType" in entry.values else latest
        if not entry.readings:
            continue
        addresses = entry.linked("up") | {address.rpartition("/")[0] for address in entry.linked("self")}
        related = {at for each in meter_readings if each.linked("related") & addresses for at in each.linked("related")}
        kind = next((each for each in kinds if each.linked("self") & related), latest).values
        direction = DIRECTIONS.get(kind.get("flowDirection", "1"))
        is_electricity = kind.get("uom") in (WATTS, WATT_HOURS) and kind.get("commodity", "1") in ("0", "1", "2")
        if not direction or not is_electricity or kind.get("accumulationBehaviour") in RUNNING_TOTALS:
            left_out += len(entry.readings)
            continue
        point = re.search(r"UsagePoint/([^/]+)", " ".join(sorted(addresses)))
        meter = meters.setdefault(point[1] if point else "", len(meters) + 1)
        is_demand = kind["uom"] == WATTS and any(each.values.get("uom") == WATT_HOURS for each in kinds)
        name = "demand " * is_demand + direction + f" {meter}" * (meter > 1)
        kilo = 10.0 ** int(kind.get("powerOfTenMultiplier") or 0) / 1000
        for start_s, length_s, value, row in entry.readings:
            if length_s < 30 or not 0 < start_s < 2**33 or length_s > 2**33:
                raise ValueError(f"row {row} has a reading of {length_s} s from {start_s}")
            kw = value * kilo * (3600 / length_s if kind["uom"] == WATT_HOURS else 1)
            yield name, round((start_s + offset_s) / 60), round(length_s / 60 + 1e-9), kw, row
    if left_out:
        notes.append(f"{place}: {left_out:,} readings of gas, of running totals or of other quantities are left out.")
