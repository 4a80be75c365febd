"""Files as they were downloaded, against their manifest and pvlib's readers."""

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools
from python_calamine import CalamineWorkbook

from hesjax.inputs.files import locate
from tests.inputs.helpers import series, weather
from tests.support import command

FACTS = {
    "latitude": "latitude",
    "longitude": "longitude",
    "annual_ghi_kWh_m2": "ghi_kwh_m2",
    "annual_poa_kWh_m2": "poa_kwh_m2",
    "mean_temp_C": "mean_temperature_c",
    "mean_wind_m_s": "mean_wind_m_s",
    "annual_load_kWh": "energy_kwh",
    "peak_kW": "peak_kw",
}
# An EPW's irradiance is placed 30 minutes before its stamp; by the manifest, these belong 60 before it, or at it.
SHIFT_HOURS = {"Aqiq": -0.5, "Dhahran": -0.5, "Riyadh": -0.5, "Wajh": 0.5}
OPTIONS = {
    "homer": ["--as", "weather"],
    "microgridspy": ["--column", "1", "--unit", "W"],
    "rts_gmlc": ["--column", "1", "--unit", "MW"],
}
FILES = [
    *("epw_pvgis", "pvgis_tmy_45N_8E.csv", "pvgis_tmy_45N_8E.json", "pvgis_hourly", "psm3_30min", "psm3_tmy"),
    *("sam_csv", "malta", "open_meteo", "ninja_pv", "ninja_weather", "Tabriz"),
    *("reopt", "sharedsolar", "e-redes", "ouessant", *OPTIONS, *SHIFT_HOURS),
]


@pytest.fixture(scope="module")
def entry(shared):
    manifest = pd.read_csv(shared / "data" / "MANIFEST.csv")

    def find(name):
        ((_, row),) = manifest[manifest.file.str.contains(name, regex=False)].iterrows()
        return shared / "data" / row.file, row.dropna()

    return find


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_inspect_gives_the_manifests_totals_and_warns_only_of_wrong_clocks(entry, name):
    path, stated = entry(name)
    facts = command("inspect", path, *OPTIONS.get(name, []), "--json").json
    if name == "ouessant":  # a load, with the weather beside it
        facts = command("inspect", path, "--as", "weather", "--json").json | facts
    expected = {fact: stated[column] for column, fact in FACTS.items() if column in stated}
    assert expected and {fact: facts[fact] for fact in expected} == pytest.approx(expected, rel=0.005)
    warnings = [note for note in facts["notes"] if note.startswith("Warning")]
    if name not in SHIFT_HOURS:
        assert warnings == []
        return
    (warning,) = warnings
    assert warning.endswith(f"site.weather.shift_hours = {SHIFT_HOURS[name]}.")
    cured = command("inspect", path, "--set", f"shift_hours={SHIFT_HOURS[name]}")
    assert cured.status == 0 and "Warning" not in cured.err


@pytest.mark.parametrize("name", ["ninja_pv", "ninja_wind"])
def test_capacity_factors(entry, name):
    path, stated = entry(name)
    facts = command("inspect", path, "--column", "electricity", "--json").json
    assert facts["capacity_factor"] == pytest.approx(stated.capacity_factor, rel=0.005)


@pytest.mark.parametrize(("name", "reason"), [("chicago", "no all-sky irradiance"), ("ramp", "not one year")])
def test_files_that_cannot_serve_are_refused(entry, name, reason):
    path, _ = entry(name)
    ran = command("inspect", path, "--json")
    assert (ran.status, ran.out) == (2, "") and path.name in ran.err and reason in ran.err


def test_a_month_is_repeated_when_the_study_says_so(entry):
    path, stated = entry("ramp")
    kw = series(path, unit="W", step_minutes=1, fill="repeat").years.values[0]
    assert kw[43200:86400].sum() / 60 == pytest.approx(stated.annual_load_kWh)


def test_inspect_shows_a_table_and_its_assumptions(entry):
    ran = command("inspect", entry("malta")[0])
    assert all(word in ran.out for word in ("NASA POWER", "ALLSKY_SFC_SW_DWN in Wh/m2", "step_minutes"))
    assert "complete years: 2025; used: 2025" in ran.err


def test_in_plane_irradiance_is_not_called_horizontal_when_its_column_is_named(entry):
    facts = command("inspect", entry("pvgis_hourly")[0], "--as", "weather", "--column", "G(i)", "--json").json
    assert "poa_kwh_m2" in facts and "ghi_kwh_m2" not in facts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "read", "first_utc_minute", "wind_height_m"),
    [
        ("Tabriz", iotools.read_epw, -180, 10),
        ("epw_pvgis", iotools.read_epw, 0.1761 * 60 - 30, 10),
        ("pvgis_tmy_45N_8E.csv", iotools.read_pvgis_tmy, 0.1761 * 60 - 30, 10),
        ("pvgis_tmy_45N_8E.json", iotools.read_pvgis_tmy, 0.1761 * 60 - 30, 10),
        ("pvgis_hourly", iotools.read_pvgis_hourly, 9 - 30, 10),
        ("psm3_30min", iotools.read_nsrdb_psm4, 420 - 15, 2),
        ("psm3_tmy", iotools.read_nsrdb_psm4, 420, 2),
        ("pvlib:703165TY.csv", iotools.read_tmy3, 540, 10),
    ],
)
def test_every_step_is_pvlibs_and_at_the_right_time(entry, name, read, first_utc_minute, wind_height_m):
    path = locate(name) if ":" in name else entry(name)[0]
    ours, theirs = weather(path), read(path)[0].rename(columns={"temp_air": "temperature", "poa_global": "poa"})
    assert len(ours.quantities) >= 3 and ours.wind_height_m == wind_height_m
    for quantity, years in ours.quantities.items():
        np.testing.assert_allclose(years.values[0], theirs[quantity])
        assert years.on_clock(0).start_minutes == pytest.approx(first_utc_minute, abs=0.01)


def test_malta_is_its_complete_year(entry):
    path, _ = entry("malta")
    rows = pd.read_csv(path, skiprows=18).query("YEAR == 2025")
    np.testing.assert_allclose(weather(path).quantities["ghi"].on_clock(0).resampled(60), [rows.ALLSKY_SFC_SW_DWN])


def test_open_meteo_stamps_end_their_hour(entry):
    path, _ = entry("open_meteo")
    rows = pd.read_csv(path, skiprows=3)
    in_2022 = pd.to_datetime(rows.time - 3600, unit="s").dt.year == 2022
    ghi = weather(path, year=2022).quantities["ghi"].on_clock(0).resampled(60)
    np.testing.assert_allclose(ghi, [rows.iloc[:, 3][in_2022]])


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"time_zone": "Europe/Lisbon"}])
def test_the_smart_meter_keeps_every_quarter_hour_across_both_clock_changes(entry, keys):
    path, stated = entry("e-redes")
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[8:]
    kw = np.array([row[3] for row in rows])
    repeated = next(index for index, row in enumerate(rows) if row[1:3] == ["2024/10/27", "01:00"])
    kw[repeated : repeated + 8] = kw[repeated + np.array([0, 2, 4, 6, 1, 3, 5, 7])]  # the two hours are interleaved
    quarters_before_first = (255 * 24 - 1) * 4  # midnight of 13 September, summer time
    years = series(path, **keys).years.on_clock(0)
    np.testing.assert_allclose(years.resampled(15)[0], np.roll(kw, quarters_before_first))
    assert years.hourly_sum == pytest.approx(stated.annual_load_kWh, abs=0.001)
