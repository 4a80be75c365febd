"""Stamps, clocks, years and gaps."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.helpers import KW, TIMES, assert_reads, hourly, lines, notes_of, refusal, saved, series, stamped

HOUR = pd.Timedelta(hours=1)
# Not January, so that a stamp which is passed over shows as a shift.
SEPTEMBER = pd.date_range("2021-09-01", periods=720, freq="h")
ONLY_SEPTEMBER = np.roll(np.pad(KW[:720], (0, 8040)), 243 * 24)


def wall_clock(zone, standard_hours):
    return (TIMES - standard_hours * HOUR).tz_localize("UTC").tz_convert(zone).tz_localize(None)


@pytest.mark.parametrize(
    ("header", "style"),
    [
        ("time", "%d %b %Y %H:%M"),
        ("time", '"%a, %B %d, %Y %I:%M %p"'),
        ("time", "%d-%b-%y %H:%M:%S"),
        ("date,time", "%d %B %Y,%H:%M"),
        ("date,time", "%Y%m%d,%I %p"),
        ("date,time", "%m/%d/%Y,%H:00 - %H:59"),
        ("date,hour", "%d.%m.%Y,%H"),
        ("date,time", "%Y-%m-%d,%Y-%m-%d %H:%M"),
        ("MESS_DATUM", "%Y%m%d%H"),
        ("Zeit", "%Y%m%d%H%M"),
        ("Jahr,Monat,Tag,Stunde", "%Y,%m,%d,%H"),
        ("year,doy,hour", "%Y,%j,%H"),
    ],
)
def test_spellings_of_a_stamp(tmp_path, header, style):
    assert_reads(saved(tmp_path, stamped(SEPTEMBER, KW[:720], f"{header},kW", style)), ONLY_SEPTEMBER, fill="zero")


@pytest.mark.parametrize(("epoch", "unit"), [("1899-12-30", "1D"), ("1970", "1s"), ("1970", "1ms")])
def test_stamps_that_are_numbers(tmp_path, epoch, unit):
    counts = [f"{count:.14g}" for count in (SEPTEMBER - pd.Timestamp(epoch)) / pd.Timedelta(unit)]
    assert_reads(saved(tmp_path, ["Zeit,kW", *lines(counts, KW[:720])]), ONLY_SEPTEMBER, fill="zero")


def test_a_year_from_september(tmp_path):
    assert_reads(saved(tmp_path, stamped(TIMES + 243 * 24 * HOUR)), np.roll(KW, 243 * 24))


def test_dates_that_cannot_be_read_are_not_passed_over(tmp_path):
    rows = stamped(SEPTEMBER, KW[:720], "date,time,kW", "%d de %b de %Y,%H:%M")
    assert "looks like a date" in refusal(series, saved(tmp_path, rows))


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_that_closes_under_its_own_date(tmp_path, midnight):
    clocks = [*TIMES[1:24].strftime("%H:%M"), midnight] * 365
    assert_reads(saved(tmp_path, ["date,time,kW", *lines(TIMES.strftime("%Y-%m-%d"), clocks, KW)]))


def test_which_moment_a_stamp_names(tmp_path):
    for minutes in 30, 59, 60:
        assert_reads(saved(tmp_path, stamped(TIMES + pd.Timedelta(minutes=minutes))))
    assert_reads(saved(tmp_path, stamped(header="Interval end,kW")), np.roll(KW, -1))
    assert_reads(saved(tmp_path, stamped()), np.roll(KW, -1), stamps="end")
    assert_reads(saved(tmp_path, stamped()), 0.75 * KW + 0.25 * np.roll(KW, 1), shift_hours=0.25)


def test_day_or_month_first_is_asked_for_where_nothing_tells(tmp_path):
    path = saved(tmp_path, stamped(TIMES[:168], KW[:168], style="%d/%m/%Y %H:%M"))
    assert "Set date_order" in refusal(series, path, fill="repeat")
    assert_reads(path, np.resize(KW[:168], 8760), fill="repeat", date_order="day_first")
    path = saved(tmp_path, stamped(TIMES[:168], KW[:168], "time (DD/MM/YYYY),kW", "%d/%m/%Y %H:%M"))
    assert_reads(path, np.resize(KW[:168], 8760), fill="repeat")


def test_days_and_months_swapped_by_a_spreadsheet(tmp_path):
    mixed = np.where(TIMES.day <= 12, TIMES.strftime("%Y-%d-%m %H:%M"), TIMES.strftime("%d/%m/%Y %H:%M"))
    assert "two spellings" in refusal(series, saved(tmp_path, lines(mixed, KW)))
    alike = np.where(TIMES.day <= 12, TIMES.strftime("%m/%d/%Y %H:%M"), TIMES.strftime("%d/%m/%Y %H:%M"))
    assert "out of order" in notes_of(series(saved(tmp_path, lines(alike, KW))))


@pytest.mark.parametrize(
    ("header", "style", "hours"),
    [
        ("time (UTC)", "%Y-%m-%d %H:%M", 0),
        ("Time (UTC+05:30)", "%Y-%m-%d %H:%M", 5.5),
        ("date,time GMT-3", "%Y-%m-%d,%H:%M", -3),
        ("time", "%Y-%m-%dT%H:%M:%S+08:00", 8),
    ],
)
def test_a_stated_offset_moves_the_data_to_the_sites_clock(tmp_path, header, style, hours):
    path = saved(tmp_path, stamped(SEPTEMBER, KW[:720], f"{header},kW", style))
    assert_reads(path, np.roll(ONLY_SEPTEMBER, 2), utc_offset_hours=hours + 2, fill="zero")
    assert_reads(path, ONLY_SEPTEMBER, utc_offset_hours=9, time_zone=9, fill="zero")


@pytest.mark.parametrize(("zone", "hours"), [("America/New_York", -5), ("Australia/Sydney", 10)])
def test_daylight_saving(tmp_path, zone, hours):
    path = saved(tmp_path, stamped(wall_clock(zone, hours)))
    for keys in {}, {"time_zone": zone}, {"site_zone": zone}:
        assert "daylight saving" in assert_reads(path, KW, hours, stamps="start", **keys)


def test_a_named_zone_leaves_stamps_in_standard_time_alone(tmp_path):
    assert "ignore the clock changes" in assert_reads(saved(tmp_path, stamped()), KW, 1, site_zone="Europe/Rome")


def test_a_meter_that_drops_the_repeated_hour(tmp_path):
    wall = wall_clock("Europe/Rome", 1)
    kept = ~wall.duplicated()
    path = saved(tmp_path, stamped(wall[kept], KW[kept]))
    assert "skips an hour on 2021-03-28" in notes_of(series(path))
    np.testing.assert_allclose(hourly(series(path, time_zone="Europe/Rome"), 1)[kept], KW[kept])


def test_summer_data_alone_is_still_in_summer_time(tmp_path):
    path = saved(tmp_path, stamped(SEPTEMBER, KW[:720]))
    assert_reads(path, np.roll(ONLY_SEPTEMBER, -1), 1, site_zone="Europe/Rome", fill="zero")


def test_the_leap_day_is_left_out(tmp_path):
    values = np.insert(KW, 59 * 24, np.full(24, 3.0))
    for rows in values, stamped(pd.date_range("2020", periods=8784, freq="h"), values):
        assert "29 February" in assert_reads(saved(tmp_path, rows))


def test_several_years(tmp_path):
    years = np.concatenate([KW, KW + 1, KW[:1000]])
    path = saved(tmp_path, stamped(pd.date_range("2021", periods=len(years), freq="h"), years))
    assert "used: 2022" in assert_reads(path, KW + 1)
    assert_reads(path, year=2021)
    assert_reads(path, years[:17520], year="each")
    assert "one of [2021, 2022, 2023]" in refusal(series, path, year=2019)
    assert "less than a year" in refusal(series, path, year=2023)
    assert_reads(saved(tmp_path, years[:17520]), years[:17520], year="each", step_minutes=60)


def test_short_gaps_are_filled_and_reported(tmp_path):
    rows, expected = stamped(), KW.copy()
    rows[501] = "2021-01-21 20:00,"
    del rows[101:104]
    expected[99:104], expected[500] = np.linspace(KW[99], KW[103], 5), (KW[499] + KW[501]) / 2
    assert "4 h of missing data, in 2 gap(s)" in assert_reads(saved(tmp_path, rows), expected)


def test_long_gaps_need_the_setting(tmp_path):
    rows = stamped()
    del rows[101:105]
    path = saved(tmp_path, rows)
    assert "4 h from 5 January 04:00" in refusal(series, path)
    for fill, values in {"zero": 0, "repeat": KW[76:80], "interpolate": np.linspace(KW[99], KW[104], 6)[1:5]}.items():
        expected = KW.copy()
        expected[100:104] = values
        assert_reads(path, expected, fill=fill)


@pytest.mark.parametrize("blank", ["", "n/a", "-999"])
def test_a_blank_without_stamps_needs_the_setting(tmp_path, blank):
    path = saved(tmp_path, ["kW", *KW[:100], blank, *KW[101:]])
    assert "row 102, column 'kW' is blank" in refusal(series, path)
    assert_reads(path, [*KW[:100], (KW[99] + KW[101]) / 2, *KW[101:]], fill="interpolate")
