"""NREL's typical meteorological years, version 2 (TMY2), in fixed-width fields (Marion and Urban, 1995)."""

import re

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import Stamps, hour_starts

STATION = re.compile(r"\s*\d{5} [^,;\n]*? (-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+) *\n\s*\d{20}")
FIELDS = {  # the first and last character of each, counted from the year's first digit
    "year": (1, 2),
    "month": (3, 4),
    "day": (5, 6),
    "hour": (7, 8),
    "ghi (Wh/m2)": (17, 20),
    "dni (Wh/m2)": (23, 26),
    "dhi (Wh/m2)": (29, 32),
    "temp_air (C)": (67, 70),
    "wind_speed (m/s)": (95, 97),
}
TENTHS = {"temp_air": 9999, "wind_speed": 999}  # and what marks a missing value


def matches(document: Document) -> bool:
    return bool(STATION.match(document.head))


def read(document: Document) -> Table:
    numbers, records = zip(*((number, " ".join(row)) for number, row in document.records()[1:]), strict=True)
    for number, record in zip(numbers, records, strict=True):
        if len(record) < max(FIELDS.values())[1]:
            raise InputError(f"{document.place}, row {number} is cut short. Download the file again.")
    rows = [tuple(record[first - 1 : last] for first, last in FIELDS.values()) for record in records]
    sheet = Sheet(document.place, list(FIELDS), rows, np.array(numbers), decimal=".")
    for name, marker in TENTHS.items():
        tenths = sheet.numbers(sheet.find(name))
        sheet.computed[sheet.find(name)] = np.where(tenths == marker, np.nan, tenths / 10)
    table = Table(sheet, Stamps(hour_starts(sheet), (0, 1, 2, 3)), "TMY2", wind_height_m=10.0)
    table.missing = {sheet.find(name): 9999 for name in ("ghi", "dni", "dhi")}

    station = STATION.match(document.head)
    assert station
    table.latitude = (int(station[3]) + int(station[4]) / 60) * (1 if station[2] == "N" else -1)
    table.longitude = (int(station[6]) + int(station[7]) / 60) * (1 if station[5] == "E" else -1)
    table.altitude_m, table.local_utc_offset_hours = float(station[8]), float(station[1])
    table.set_clock(table.local_utc_offset_hours, "start")
    return table
