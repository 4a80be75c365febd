import pandas as pd
import pytest

from hesjax.inputs.log import InputLog
from hesjax.inputs.turbine import read_power_curve
from hesjax.schema.sources import PowerCurve
from tests.inputs.helpers import refusal, saved


def points(path, **keys):
    curve = read_power_curve(PowerCurve(file=str(path), **keys), "wind.power_curve", InputLog())
    return curve.speed_m_s + curve.power_kw


@pytest.mark.parametrize("file", ["BergeyExcel10_8.9kW_7.csv", "EntegrityEW50_50kW_15.csv"])
def test_measured_curves_keep_every_point(shared, file):
    rows = pd.read_csv(path := shared / "data" / "turbines" / file)
    assert points(path) == pytest.approx((*rows.iloc[:, 0], *rows.iloc[:, 1]))


def test_one_of_several_turbines(shared):
    path = shared / "data" / "turbines" / "DERIVED_AOC_15_50_from_SAM_library.csv"
    for name, rows in pd.read_csv(path).groupby("name"):
        assert name in refusal(points, path)
        assert points(path, name=name) == pytest.approx((*rows.wind_speed_m_s, *rows.power_kW))


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        (["5 0.5", "10 2", "15 3"], {}),
        (["Power (W);Speed (km/h)", "500;18", "2.000;36", "3.000;54"], {"decimal": ","}),
        (["Speed,Power coefficient,Output (W)", "5,0.3,500", "10,0.4,2000", "15,0.2,3000"], {}),
    ],
)
def test_typed_curves(tmp_path, rows, keys):
    assert points(saved(tmp_path, rows), **keys) == pytest.approx((5, 10, 15, 0.5, 2, 3))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["speed,power", "5,1", "4,2", "6,3"], "must rise"),
        (["speed,power", "4,1", "5,", "6,3"], "row 3 has a blank"),
        (["speed,power", "?,0", "4,1", "5,2", "6,3", "7,3"], "row 2"),
        (["speed,power", "3,O.5", "4,1", "5,2", "6,3", "7,3"], "row 2"),
        (["speed,power", "3,0.5", "4,1", "5,2", "6,3", "7,stop"], "row 6"),
        (["speed,A (kW),B (kW)", "4,1,2", "5,2,3", "6,3,4"], "several columns of power"),
    ],
)
def test_refusals(tmp_path, rows, words):
    assert words in refusal(points, saved(tmp_path, rows))
