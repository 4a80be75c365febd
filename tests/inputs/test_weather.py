"""A clear year at one place, written in each weather format."""

import json

import numpy as np
import pandas as pd
import pytest
from pvlib.irradiance import erbs
from pvlib.location import Location

from hesjax.inputs.log import InputLog
from hesjax.inputs.weather.reading import QUANTITIES
from hesjax.inputs.weather.site import Site, read_climate
from hesjax.inputs.weather.sun import completed, sun_for
from hesjax.schema.sources import Series, WeatherFile
from tests.inputs.helpers import KW, TIMES, lines, refusal, saved, weather

HOUR = pd.Timedelta(hours=1)
LATITUDE, LONGITUDE, ZONE_HOURS = -31.95, 115.85, 8
MIDDLES = (TIMES + HOUR / 2).tz_localize("Etc/GMT-8")
SKY = Location(LATITUDE, LONGITUDE, altitude=20).get_clearsky(MIDDLES, "simplified_solis")
GHI, DNI, DHI = (SKY[name].to_numpy().round() for name in ("ghi", "dni", "dhi"))
AIR_C, WIND = KW - 10, KW / 5
UTC = TIMES - ZONE_HOURS * HOUR
UTC_STAMPS = UTC.strftime("%Y-%m-%d %H:%M")


def epw(per_hour=1):
    times = TIMES.repeat(per_hour)
    fields = [times.year - times.month % 3 - 1, times.month, times.day, times.hour + 1, *[[0] * len(times)] * 31]
    for position, values in {6: AIR_C, 13: GHI, 14: DNI, 15: DHI, 21: WIND}.items():
        fields[position] = values.repeat(per_hour)
    location = f"LOCATION,Perth, Airport,WA,AUS,made up,1,{LATITUDE},{LONGITUDE},8.0,20"
    return [location, *["COMMENTS 1,none"] * 6, f"DATA PERIODS,1,{per_hour},Data,Friday,1/1,12/31", *lines(*fields)]


def tmy3():
    header = "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)"
    clocks = [f"{hour + 1:02}:00" for hour in TIMES.hour]
    rows = lines(TIMES.strftime("%m/%d/%Y"), clocks, GHI * 0, GHI, AIR_C, WIND)
    return [f'1,"PERTH, AIRPORT",WA,8.0,{LATITUDE},{LONGITUDE},20', header, *rows]


def sam(source="made up", minute=",30"):
    top = ["Source,Latitude,Longitude,Time Zone,Elevation", f"{source},{LATITUDE},{LONGITUDE},8,20"]
    header = f"Year,Month,Day,Hour{minute and ',Minute'},GHI,Tdry,Wspd"
    return [*top, header, *lines(TIMES.strftime(f"%Y,%m,%d,%H{minute}"), GHI, AIR_C, WIND)]


def nasa(clock="UTC"):
    top = ["-BEGIN HEADER-", f"Dates (month/day/year): 01/01/2021 through 12/31/2021 in {clock}"]
    top += [f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}", "ALLSKY_SFC_SW_DWN  Irradiance (MJ/hr)"]
    rows = lines((UTC if clock == "UTC" else TIMES).strftime("%Y,%m,%d,%H"), (GHI * 0.0036).round(4), AIR_C, WIND)
    return [*top, "-END HEADER-", "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS50M", *rows]


def open_meteo(as_json=False):
    """With the offset of a download in summer, as if the zone had a summer time."""
    facts = {"latitude": LATITUDE, "longitude": LONGITUDE, "utc_offset_seconds": 32400, "timezone": "Australia/Perth"}
    units = {"time": "", "shortwave_radiation": "W/m²", "temperature_2m": "°F", "wind_speed_100m": "km/h"}
    columns = [(TIMES + 2 * HOUR).strftime("%Y-%m-%dT%H:%M"), GHI, (AIR_C * 1.8 + 32).round(3), (WIND * 3.6).round(3)]
    if as_json:
        hourly = {name: column.tolist() for name, column in zip(units, columns, strict=True)}
        return [json.dumps(facts | {"hourly_units": units, "hourly": hourly})]
    header = ",".join(f"{name} ({unit})" if unit else name for name, unit in units.items())
    daily = ["time,temperature_2m_max (°F)", *lines(TIMES[::24].strftime("%Y-%m-%d"), AIR_C[::24])]
    return [",".join(facts), ",".join(map(str, facts.values())), "", header, *lines(*columns), "", *daily]


def pvgis(slope=0):
    top = [f"Latitude (decimal degrees):\t{LATITUDE}", f"Longitude (decimal degrees):\t{LONGITUDE}"]
    top += [f"Slope: {slope} deg.", "Azimuth: 0 deg.", "time,Gb(i),Gd(i),Gr(i),T2m,WS10m"]
    return [*top, *lines(UTC.strftime("%Y%m%d:%H30"), GHI - DHI, DHI, GHI * 0, AIR_C, WIND), "", "PVGIS (c)"]


def table(header="time (UTC),GHI,Temperature,Wind speed", columns=(GHI, AIR_C, WIND)):
    return [header, *lines(UTC_STAMPS, *columns)]


def ninja():
    header = "local_time,time,radiation_surface,temperature,wind_speed"
    return [header, *lines(TIMES.strftime("%Y-%m-%d %H:%M"), table()[1:])]


FORMATS = {  # the rows, the wind's height, the site's zone
    "EPW": (epw, 10, 8),
    "TMY3": (tmy3, 10, 8),
    "SAM": (lambda: sam(minute=""), None, 8),
    "NSRDB": (lambda: sam("NSRDB"), 2, 8),
    "NASA in UTC": (nasa, 50, None),
    "NASA in LST": (lambda: nasa("LST"), 50, None),
    "Open-Meteo": (open_meteo, 100, 8),
    "level PVGIS": (pvgis, 10, None),
}


def climate(**keys):
    return read_climate(Site(**keys), QUANTITIES, InputLog())


def assert_is_the_year(found):
    for name, expected in {"ghi": GHI, "temperature": AIR_C, "wind_speed": WIND}.items():
        np.testing.assert_allclose(found.quantities[name].on_clock(ZONE_HOURS).resampled(60)[0], expected, atol=1e-6)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_also_after_a_spreadsheet_with_decimal_commas(tmp_path, name):
    write, wind_height_m, zone_hours = FORMATS[name]
    text = "\n".join(write())
    for version in text, text.translate(str.maketrans(",.", ";,")):
        found = weather(saved(tmp_path, [version]))
        assert_is_the_year(found)
        assert (found.latitude, found.longitude) == (LATITUDE, LONGITUDE)
        assert (found.wind_height_m, found.local_utc_offset_hours) == (wind_height_m, zone_hours)


@pytest.mark.parametrize(
    "write",
    [
        lambda: epw(per_hour=2),
        lambda: open_meteo(as_json=True),
        ninja,
        lambda: table("time_utc,Global (kWh/m2),Temp (kelvin),Wind (kph)", (GHI / 1000, AIR_C + 273.15, WIND * 3.6)),
    ],
    ids=["half-hourly EPW", "Open-Meteo JSON", "ninja without its header", "table"],
)
def test_other_forms(tmp_path, write):
    assert_is_the_year(weather(saved(tmp_path, write())))


def test_columns_and_units_that_are_stated(tmp_path):
    path = saved(tmp_path, table("time (UTC),Sonne,Luft,Wind", (GHI / 1000, AIR_C, WIND)))
    assert_is_the_year(weather(path, columns={"ghi": "Sonne", "temperature": "Luft"}, units={"ghi": "kW/m2"}))


def test_homers_single_column(tmp_path):
    np.testing.assert_allclose(weather(saved(tmp_path, GHI / 1000)).quantities["ghi"].values, [GHI])


@pytest.mark.parametrize(("write", "field", "marker"), [(epw, 13, 9999), (tmy3, 3, -9900), (nasa, 4, -999)])
def test_missing_markers_are_gaps(tmp_path, write, field, marker):
    rows = write()
    cells = rows[-12].split(",")
    rows[-12] = ",".join([*cells[:field], str(marker), *cells[field + 1 :]])
    found = weather(saved(tmp_path, rows))
    assert found.quantities["ghi"].on_clock(8).resampled(60)[0, -12] == pytest.approx((GHI[-13] + GHI[-11]) / 2)
    assert "1 h of missing data" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda: ["GHI", *GHI / 1000], '"kW/m2"'),
        (lambda: ["GHI", *GHI * 3.6], "not plausible as irradiance"),
        (lambda: ["Temperature", *AIR_C + 273.15], "kelvin"),
        (lambda: ["Wind", *WIND * 5], '"km/h"'),
        (lambda: ["Tilted irradiance", *GHI], "tilted plane"),
        (lambda: ["Load", *KW], "no all-sky irradiance"),
        (lambda: epw()[:500], "less than a year"),
        (lambda: [*epw()[:500], "2020,7,28"], "row 501 has 3 fields"),
        (lambda: epw()[:8], "not a whole EPW"),
        (lambda: [row.replace(",8,20", ",,20") for row in sam()[:500]], "time zone"),
        (lambda: [open_meteo(as_json=True)[0][:5000]], "not whole"),
    ],
)
def test_refusals(tmp_path, write, words):
    message = refusal(weather, saved(tmp_path, write()))
    assert message.startswith("data.csv") and words in message


def test_in_plane_irradiance_is_not_taken_for_horizontal(tmp_path):
    for rows in pvgis(slope=30), table("time,Global (tilted),Temperature,Wind"):
        assert set(weather(saved(tmp_path, rows)).quantities) == {"poa", "temperature", "wind_speed"}
    assert "tilted plane" in refusal(climate, ghi=Series(file=str(saved(tmp_path, ["POA", *GHI]))))


def test_quantities_from_separate_files(tmp_path):
    mast = saved(tmp_path, table("time (UTC),Temperature,Wind speed (40 m)", (AIR_C, WIND)), name="mast.csv")
    sun = saved(tmp_path, ["GHI (kW/m2)", *GHI / 1000])
    mast, sun = Series(file=str(mast)), Series(file=str(sun))
    site = climate(ghi=sun, temperature=mast, wind_speed=mast, time_zone=8)
    assert_is_the_year(site)
    assert site.wind()[1] == 40


@pytest.mark.parametrize(("shift_hours", "warns"), [(0.25, False), (-0.4, True), (8, True)])
def test_the_sun_check_begins_at_twenty_minutes(tmp_path, shift_hours, warns):
    site = climate(weather=WeatherFile(file=str(saved(tmp_path, sam())), shift_hours=shift_hours))
    site.sky_kw_m2()
    assert any(note.endswith("site.weather.shift_hours = 0.") for note in site.log.notes) == warns


@pytest.mark.parametrize(
    ("columns", "words"), [((GHI, DNI * 0, DHI), "add up to"), ((GHI / 4, DNI / 4, DHI / 4), "its unit")]
)
def test_doubtful_irradiance_is_a_warning(tmp_path, columns, words):
    path = saved(tmp_path, table("time (UTC),GHI,DNI,DHI", columns))
    site = climate(weather=WeatherFile(file=str(path)), latitude=LATITUDE, longitude=LONGITUDE, time_zone=8)
    site.sky_kw_m2()
    (warning,) = [note for note in site.log.notes if note.startswith("Warning")]
    assert words in warning


def test_global_irradiance_is_split_by_the_true_zenith(tmp_path):
    ghi = weather(saved(tmp_path, sam())).quantities["ghi"]
    zenith_deg = Location(LATITUDE, LONGITUDE).get_solarposition(MIDDLES)["zenith"]
    _, _, dhi = completed({"ghi": ghi.values}, sun_for(ghi, LATITUDE, LONGITUDE))
    expected, is_up = erbs(GHI, zenith_deg, MIDDLES.tz_convert("UTC").day_of_year)["dhi"], zenith_deg < 86
    np.testing.assert_allclose(dhi[0][is_up], expected[is_up], rtol=1e-6)
