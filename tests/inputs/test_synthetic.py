import numpy as np
import pytest
from scipy import stats

from hesjax.errors import InputError
from hesjax.inputs import synthetic
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.sun import sun_for
from hesjax.schema.sources import SyntheticLoad, SyntheticWeather
from tests.inputs.helpers import weather

GHI = (3.35, 4.28, 5.07, 5.95, 6.88, 7.32, 7.34, 6.93, 6.16, 4.85, 3.7, 3.01)
MONTHS = np.arange("2021-01", "2022-01", dtype="datetime64[h]").astype("datetime64[M]").astype(int) % 12


def by_month(hourly):
    return [hourly[month == MONTHS].mean() for month in range(12)]


def sun(latitude=32.78):
    there = sun_for(Years(np.zeros((1, 8760)), 0, 3.5), latitude, 58.78)
    return there.cos_zenith, there.extraterrestrial_w_m2


@pytest.mark.parametrize("seed", range(3))
def test_monthly_means_are_kept_and_seeds_differ(seed):
    def year(seed):
        means = SyntheticWeather(monthly_ghi_kwh_m2_day=GHI, monthly_temperature_c=GHI, monthly_wind_m_s=GHI, seed=seed)
        return [
            synthetic.synthetic_ghi_w_m2(means, *sun()) * 24 / 1000,
            synthetic.synthetic_temperature_c(means),
            synthetic.synthetic_wind_m_s(means),
            synthetic.synthetic_load_kw(SyntheticLoad(monthly_mean_kw=GHI, seed=seed)),
        ]

    for hourly, again, other in zip(year(seed), year(seed), year(seed + 1), strict=True):
        np.testing.assert_allclose(by_month(hourly), GHI, rtol=1e-9)
        assert np.array_equal(hourly, again) and not np.array_equal(hourly, other)


@pytest.mark.parametrize("file", ["ninja_weather_copenhagen_2014.csv", "open_meteo_rome_2020_2024_unixtime.csv"])
def test_sunlight_is_bounded_and_days_vary_as_real_ones_do(shared, file):
    """Neither site is among those that the spread was fitted to."""
    measured = weather(shared / "data" / "weather" / file)
    real, there = measured.quantities["ghi"].values[0], sun_for(measured.quantities["ghi"], *measured.location[:2])
    means = tuple(np.array(by_month(real)) * 24 / 1000)
    made = synthetic.synthetic_ghi_w_m2(
        SyntheticWeather(monthly_ghi_kwh_m2_day=means), there.cos_zenith, there.extraterrestrial_w_m2
    )
    top = there.extraterrestrial_w_m2 * np.maximum(there.cos_zenith, 0)
    assert (made >= 0).all() and (made <= 0.89 * top).all()
    real_days, made_days = (ghi.reshape(365, 24).sum(axis=1) / top.reshape(365, 24).sum(axis=1) for ghi in (real, made))
    assert made_days.std() == pytest.approx(real_days.std(), rel=0.2)
    real_persistence, made_persistence = (np.corrcoef(days[1:], days[:-1])[0, 1] for days in (real_days, made_days))
    assert made_persistence == pytest.approx(real_persistence, abs=0.2)


def test_wind_is_weibull_and_autocorrelated():
    speeds = synthetic.synthetic_wind_m_s(SyntheticWeather(monthly_wind_m_s=(5.07,) * 12, weibull_shape=1.95))
    shape, _, scale = stats.weibull_min.fit(speeds, floc=0)
    assert (shape, scale) == pytest.approx((1.95, 5.72), rel=0.04)
    assert np.corrcoef(speeds[1:], speeds[:-1])[0, 1] == pytest.approx(0.85, abs=0.02)


def test_polar_night_works_and_impossible_sun_is_refused():
    arctic = SyntheticWeather(monthly_ghi_kwh_m2_day=(0, 0, 0.8, 3, 5, 5.5, 4.5, 2.7, 1.1, 0.1, 0, 0))
    np.testing.assert_allclose(
        by_month(synthetic.synthetic_ghi_w_m2(arctic, *sun(78)) * 0.024), arctic.monthly_ghi_kwh_m2_day
    )
    with pytest.raises(InputError, match="more sun than a clear sky"):
        synthetic.synthetic_ghi_w_m2(SyntheticWeather(monthly_ghi_kwh_m2_day=GHI), *sun(-60))
