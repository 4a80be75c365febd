import numpy as np
import pytest

import hesjax


def test_weibull_fit_and_capacity_factor():
    """Against equation 4 of Mohamed et al. (2016), which is exact for a quadratic curve when k = 2."""
    speeds = 7 * np.sqrt(-np.log((np.arange(8760) + 0.5) / 8760))
    study = hesjax.load_study("yanbu").set({"site.wind_speed": speeds, "site.wind_height_m": 50, "site.altitude_m": 0})
    found = hesjax.wind_resource(study)
    cut_in, rated, cut_out = (np.array([3, 12, 25]) / 7) ** 2
    expected = (np.exp(-cut_in) - np.exp(-rated)) / (rated - cut_in) - np.exp(-cut_out)
    assert (found["weibull_shape"], found["weibull_scale_m_s"]) == pytest.approx((2, 7), rel=1e-3)
    assert (found["capacity_factor"], found["weibull_capacity_factor"]) == pytest.approx((expected,) * 2, rel=1e-3)
