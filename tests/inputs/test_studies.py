"""What is read reaches the results."""

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools, irradiance, solarposition

import hesjax
from hesjax.inputs.in_memory import InMemory
from tests.inputs.helpers import KW, TIMES, lines, refusal, saved
from tests.support import GENERATOR, SMALL_STUDY, run

PV = {"rated_kw": 1, "capital_per_kw": 1000, "tilt_deg": 40}


def load_kw(series, **site):
    study = {"load": {"series": series}, "generator": GENERATOR} | ({"site": site} if site else {})
    return np.asarray(hesjax.load_study(study).prepared().signals["load"]["series"]).ravel()


@pytest.mark.slow
def test_the_three_pvgis_files_give_the_same_yield_east_and_west(shared):
    names = ("pvgis_tmy_45N_8E.csv", "pvgis_tmy_45N_8E.json", "epw_pvgis_45N_8E.epw")
    files = [shared / "data" / "weather" / name for name in names]
    rows, _ = iotools.read_pvgis_tmy(files[0])
    sun = solarposition.get_solarposition(rows.index + pd.Timedelta(hours=0.1761), 45, 8).set_index(rows.index)
    yields, planes = {}, {}
    for azimuth_deg in 90, 180, 270:
        results = [run(1.0, site={"weather": str(file)}, pv=PV | {"azimuth_deg": azimuth_deg}) for file in files]
        yields[azimuth_deg] = results[0].metrics["pv_kwh"]
        for result in results[1:]:
            assert result.metrics["pv_kwh"] == pytest.approx(yields[azimuth_deg], rel=0.005)
            np.testing.assert_allclose(result.hourly["pv_kw"], results[0].hourly["pv_kw"], atol=0.002)
        light = (rows.dni, rows.ghi, rows.dhi, irradiance.get_extra_radiation(rows.index.day_of_year.to_numpy()))
        plane = irradiance.get_total_irradiance(40, azimuth_deg, sun.zenith, sun.azimuth, *light, model="reindl")
        planes[azimuth_deg] = plane.poa_global.sum()
    # A clock error that all three shared would raise one side and lower the other.
    assert yields[90] / yields[270] == pytest.approx(planes[90] / planes[270], rel=0.03)


@pytest.mark.slow
def test_weather_in_utc_and_in_utc_plus_8_gives_the_same_design(tmp_path):
    sun = solarposition.get_solarposition(TIMES.tz_localize("Etc/GMT-8") + pd.Timedelta(minutes=30), 30, 120)
    ghi = (np.maximum(np.cos(np.radians(sun.zenith.to_numpy())), 0) * (500 + 8 * KW)).round()
    study = hesjax.load_study(saved(tmp_path, [SMALL_STUDY.replace("output_per_kw", "# ")], name="study.toml"))

    def best(hours, suffix):
        stamps = (TIMES + pd.Timedelta(hours=hours - 8)).strftime(f"%Y-%m-%dT%H:%M{suffix}")
        path = saved(tmp_path, ["time,ghi,temperature", *lines(stamps, ghi, KW / 2)], name=f"{hours}.csv")
        site = {"site.weather": str(path), "site.latitude": 30, "site.longitude": 120, "site.time_zone": 8}
        return hesjax.optimize(study.set(site | {"optimizer.generations": 10}))

    utc, local = best(0, "Z"), best(8, "+08:00")
    assert utc.design == pytest.approx(local.design) and utc.design["pv.rated_kw"] > 1
    assert np.argmax(utc.hourly["pv_kw"].to_numpy().reshape(365, 24).sum(axis=0)) in (11, 12)
    assert any("no unit for column 'ghi'" in note for note in utc.notes)


def test_pandas_objects():
    np.testing.assert_allclose(load_kw(pd.Series(KW * 1000, TIMES, name="load (W)")), KW)
    np.testing.assert_allclose(load_kw(pd.Series(KW, TIMES.to_period())), KW)
    np.testing.assert_allclose(load_kw(pd.Series(KW, TIMES.tz_localize("UTC")), time_zone=3), np.roll(KW, 3))
    in_rome = TIMES.tz_localize("Etc/GMT-1").tz_convert("Europe/Rome")
    np.testing.assert_allclose(load_kw(pd.Series(KW, in_rome), time_zone="Europe/Rome"), KW)
    frame = pd.DataFrame({"time": TIMES, "a": KW, "b": KW + 1})
    np.testing.assert_allclose(load_kw({"values": frame, "column": "b"}), KW + 1)
    typical = pd.Series(KW, TIMES).groupby([TIMES.hour.rename("hour"), TIMES.month.rename("month")])
    np.testing.assert_allclose(load_kw(typical.mean()), typical.transform("mean"))


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(KW / 3, TIMES.tz_localize("Etc/GMT-1").tz_convert("Europe/Rome")),
        pd.Series(KW / 3, TIMES, "float32"),
        pd.DataFrame({"date": TIMES.normalize(), "hour": TIMES.hour + 1, "status": 1, "kWh": KW / 3}),
        pd.DataFrame({"load": ["W", *KW]}),
        KW.reshape(365, 24) / 3,
    ],
    ids=["zoned", "float32", "date and hour", "a row of units", "a row for each day"],
)
def test_data_in_memory_gives_the_very_figures_of_the_file_that_a_run_folder_keeps(tmp_path, data):
    path = saved(tmp_path, InMemory.of(data, "load.series").text.splitlines())
    np.testing.assert_array_equal(load_kw(data, time_zone=2), load_kw(path, time_zone=2))


def test_data_in_memory_is_a_snapshot_with_the_name_that_stored_sweeps_know():
    array = np.arange(24) / 4
    series = pd.Series(array, TIMES[:24].tz_localize("UTC"), name="kW")
    assert [repr(InMemory.of(data, "")) for data in (array, series)] == ["data-d6b062212271", "data-afae45f30c80"]
    study = hesjax.load_study({"load": {"series": array}})
    array[:] = 1
    np.testing.assert_array_equal(study.prepared().signals["load"]["series"][0, :24], np.arange(24) / 4)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pd.Series(KW, TIMES)[:5000], "less than a year"),
        (pd.Series(KW, TIMES).mask(np.arange(8760) == 9, -1), "row 10, column 'values': -1 kW"),
        (pd.Series(KW).mask(np.arange(8760) == 9), "row 10, column 'values' is blank"),
        (pd.Series(KW).mask(np.arange(8760) == 0, np.inf), "row 1,"),
        (pd.Series(KW, TIMES.where(np.arange(8760) != 9)), "row 10, column 'time'"),
        (np.full(24, np.nan), "no column of numbers"),
        (np.ma.masked_greater(KW, 49), "is blank"),
        (np.zeros(3_000_001), "over the limit"),
    ],
)
def test_data_in_memory_passes_the_same_checks(data, words):
    message = refusal(load_kw, data)
    assert "load.series" in message and words in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    (tmp_path / "données").mkdir()
    saved(tmp_path / "données", KW)
    rows = ["[load]", r"series = 'données\data.csv'", "[generator]", *(f"{k} = {v}" for k, v in GENERATOR.items())]
    study = hesjax.load_study(saved(tmp_path, rows, encoding, "\r\n", "study.toml"))
    np.testing.assert_allclose(np.ravel(study.prepared().signals["load"]["series"]), KW)


def test_a_study_names_columns_and_units(tmp_path):
    path = saved(tmp_path, ["Luft,Ebene", *lines(KW + 273.15, KW / 50)])
    weather = {"file": str(path), "columns": {"poa": "Ebene", "temperature": "Luft"}}
    weather["units"] = {"poa": "kW/m2", "temperature": "K"}
    study = {"load": {"series": 1.0}, "site": {"weather": weather}, "pv": {"rated_kw": 1, "capital_per_kw": 1}}
    signals = hesjax.load_study(study).prepared().signals["pv"]
    np.testing.assert_allclose([np.ravel(signals["plane_kw_m2"]), np.ravel(signals["air_c"])], [KW / 50, KW])
