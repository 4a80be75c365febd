"""A series written in a random dialect reads back the same."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from tests.inputs.helpers import saved, series

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%b %d, %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
ZONES = {"Asia/Tokyo": 9, "Europe/Berlin": 1, "America/Denver": -7, "Australia/Adelaide": 9.5}


def stamp_columns(pick, starts, step, zone):
    """`starts` are in the zone's standard time."""
    times = starts + pick([0, 1]) * step
    is_summer = bool(starts[0].tz_localize(zone).dst())  # its midnight would show as 01:00, like the end of an hour
    if pick([False, True]) and not is_summer:
        times = (times - pd.Timedelta(hours=ZONES[zone])).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    days = times.normalize()
    dates, clocks = (
        distinct.strftime(pick(styles)).to_numpy()[codes]
        for (codes, distinct), styles in [(days.factorize(), DATES), ((days[0] + (times - days)).factorize(), CLOCKS)]
    )
    return {"Date": dates, "Time": clocks} if pick([False, True]) else {"Timestamp": dates + " " + clocks}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_round_trip(tmp_path, seed):
    pick = random.Random(seed).choice
    step_minutes, zone, is_stamped = pick([60, 60, 60, 30, 20, 15]), pick(list(ZONES)), pick([True, True, True, False])
    step, first = pd.Timedelta(minutes=step_minutes), pd.Timestamp(2021, pick([1, 1, 7, 12]) if is_stamped else 1, 1)
    starts = pd.date_range(first, periods=8760 * 60 // step_minutes, freq=step)
    kw = np.random.default_rng(seed).integers(0, 2000, len(starts)) * 0.6
    unit, per_kw = pick([("kW", 1), ("W", 1000), ("MW", 0.001), ("kWh", step_minutes / 60)])
    delimiter = pick(",;\t|")
    decimal, style = "." if delimiter == "," else pick(".,"), pick([".6f", ",.6f", ".9e"])
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")

    columns = stamp_columns(pick, starts, step, zone) if is_stamped else {"No": range(1, len(kw) + 1)}
    columns[f"Énergie ({unit})"] = [format(value, style).translate(marks) for value in (kw * per_kw).tolist()]
    columns |= pick([{}, {"Status": ["ok"] * len(kw)}])
    rows = list(zip(*columns.values(), strict=True))
    if is_stamped:
        rows = rows[:: pick([1, 1, -1])]
    rows[5000:5000] = pick([[], [[]], [[""] * len(columns)]])
    has_header = pick([True, True, False])
    title = pick([[], [["Site 12, exported 2023-01-05 10:30"], []], [["Meter", "4711"], ["From", "2021-01-01"], []]])
    footer = pick([[], [[], ["Total", "123456"]], [["End of report"]]])
    text, quoting = io.StringIO(), pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows([*([*title, columns] if has_header else []), *rows, *footer])
    encoding, newline = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), pick(["\n", "\r\n", "\r"])
    path = saved(tmp_path, text.getvalue().splitlines(), encoding, newline)

    keys = {"unit": None if has_header else unit, "step_minutes": None if is_stamped else step_minutes}
    years = series(path, site_zone=pick([None, zone]), **keys).years
    expected = np.roll(kw, (first - pd.Timestamp(2021, 1, 1)) // step)
    np.testing.assert_allclose(years.resampled(step_minutes), [expected], atol=1e-6)
