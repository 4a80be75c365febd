"""Series that follow people's days and weeks keep to the calendar of the load."""

import re

import numpy as np
import pandas as pd
import pytest

import hesjax
from tests.support import notes_in

DENVER = "America/Denver"
EVENING_PEAK = [0.1] * 18 + [0.5] + [0.1] * 5


def prepared(load, price=0.1, site=(), **grid):
    study = {"site": dict(site), "load": {"series": load}, "economics": {"simulated_years": 2}}
    return hesjax.load_study(study | {"grid": {"max_import_kw": 9, "import_price_per_kwh": price, **grid}}).prepared()


def bill(found):
    return (found.signals["load"]["series"] * found.signals["grid"]["import_price_per_kwh"]).sum()


def warnings_in(found):
    return [note for note in notes_in(found.log) if note.startswith("Warning")]


def hours_from(start, years=1):
    hours = pd.date_range(start, pd.Timestamp(start) + pd.DateOffset(years=years), freq="h", inclusive="left")
    return hours[~((hours.month == 2) & (hours.day == 29))]


def load_in(hours):
    return pd.Series(np.where(hours.day_of_week < 5, 10.0, 2.0), hours)


def price_in(hours):
    return pd.Series(hours.day_of_week / 10 + hours.month + hours.hour / 100, hours)


@pytest.mark.parametrize(
    ("load_start", "years", "price_start"),
    [("2021", 1, "2023"), ("2021", 1, "2024"), ("2020", 1, "2019"), ("2021-07", 1, "2023"), ("2021", 2, "2018")],
)
def test_prices_of_another_year_move_to_the_loads_weekdays_and_keep_their_months(load_start, years, price_start):
    hours = hours_from(load_start, years)
    found = prepared({"values": load_in(hours), "year": "each"}, price_in(hours_from(price_start)))
    assert bill(found) == pytest.approx((load_in(hours) * price_in(hours)).sum())
    assert any("weekdays differ" in note for note in notes_in(found.log))


def test_prices_of_the_same_weekdays_stay_as_they_are():
    prices = pd.Series(np.arange(8760.0), hours_from("2010"))
    found = prepared(load_in(hours_from("2021")), prices)
    np.testing.assert_array_equal(found.signals["grid"]["import_price_per_kwh"][0], prices)
    assert not any("weekdays" in note for note in notes_in(found.log))


@pytest.mark.parametrize("undated", ["load", "price"])
def test_where_only_one_has_dates_the_weekends_align_the_weeks(undated):
    def with_prices(year, **keys):
        load, price = load_in(hours_from("2021")), load_in(hours_from(year)) / 100
        load, price = (load.to_numpy(), price) if undated == "load" else (load, price.to_numpy())
        return prepared(load, {"values": price, **keys})

    placed, aligned = with_prices("2023"), with_prices("2021")
    assert bill(placed) == pytest.approx(bill(aligned), rel=0.01)
    assert not warnings_in(placed) and not warnings_in(aligned)


def test_a_record_of_outages_keeps_its_days_and_the_advised_shift_aligns_it():
    def with_outages(**keys):
        hours = hours_from("2023")
        up = {"values": pd.Series((hours.day_of_week != 0) * 1.0, hours), **keys}
        return prepared(load_in(hours_from("2021")), availability=up)

    (shift_hours,) = re.findall(r"add (-?\d+) to grid.availability.shift_hours", " ".join(notes_in(with_outages().log)))
    cured = with_outages(shift_hours=int(shift_hours))
    is_out = cured.signals["grid"]["availability"][0] == 0
    assert set(hours_from("2021")[is_out].day_of_week[24:]) == {0}
    assert not any("weekdays" in note for note in notes_in(cured.log))


@pytest.mark.slow
@pytest.mark.parametrize("zone", [DENVER, "Australia/Sydney"])
@pytest.mark.parametrize("days", [1, 12])
def test_a_daily_profile_follows_the_wall_clock_of_its_zone(zone, days):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz=zone)
    load = pd.Series(np.where(hours.hour == 18, 10.0, 1.0), hours)
    for own_keys, site in ({}, {}), ({}, {"time_zone": zone}), ({"time_zone": zone}, {"time_zone": zone}):
        found = prepared(load, {"values": EVENING_PEAK * days, **own_keys}, site)
        assert bill(found) == pytest.approx(365 * (5 + 2.3)) and not warnings_in(found)


def test_a_profile_that_states_standard_time_or_meets_no_summer_time_draws_no_warning():
    load = load_in(hours_from("2023"))
    assert not warnings_in(prepared(load, {"values": EVENING_PEAK, "time_zone": -7}, {"time_zone": DENVER}))
    assert not warnings_in(prepared(load, EVENING_PEAK))
    assert not warnings_in(prepared(EVENING_PEAK, EVENING_PEAK, {"time_zone": DENVER}))


def test_a_load_profile_without_a_clock_meets_prices_that_have_one():
    on_wall_clock, site = {"values": EVENING_PEAK, "time_zone": DENVER}, {"time_zone": DENVER}
    assert "Set load.series.time_zone" in warnings_in(prepared(EVENING_PEAK, on_wall_clock, {"time_zone": -7}))[0]
    for load in EVENING_PEAK, on_wall_clock:
        assert bill(prepared(load, on_wall_clock, site)) == pytest.approx(365 * (0.25 + 0.23))
