"""How well a turbine suits a site."""

from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.log import InputLog
from hesjax.inputs.weather.site import read_climate
from hesjax.inputs.weather.weibull import weibull_fit, weibull_speeds_m_s
from hesjax.study.signals import power_curve_of
from hesjax.study.study import StudyLike, load_study


def wind_resource(study: StudyLike) -> dict[str, Any]:
    """Describe the wind at hub height, and how well the study's turbine uses it.

    Args:
        study: A `Study` with a wind speed and a turbine's power curve, or anything that `load_study` takes.

    Returns:
        A dict of `mean_speed_m_s`, `weibull_shape`, `weibull_scale_m_s`, `capacity_factor`,
        `weibull_capacity_factor` (from the fitted distribution) and `stand_in`. The capacity factors are at the
        site's air density, before derating.

    Example:
        >>> import hesjax
        >>> wind = hesjax.wind_resource("ardabil")
        >>> 0 < wind["capacity_factor"] < 1
        True
    """
    tables, log = load_study(study).tables, InputLog()
    wind = tables.wind
    if wind is None or wind.output_per_kw is not None:
        raise InputError("wind_resource needs a study with a wind speed, and a [wind] table with a power curve.")
    climate = read_climate(tables.site, ["wind_speed"], log)
    speed, height_m = climate.wind()
    hub_speeds, curve = wind.hub_speed_m_s(speed.values, height_m), power_curve_of(wind, log)
    shape, scale_m_s = weibull_fit(hub_speeds)

    def capacity_factor(speeds_m_s: np.ndarray) -> float:
        return float(wind.per_kw(speeds_m_s, climate.altitude_m(), curve).mean())

    return {
        "mean_speed_m_s": float(hub_speeds.mean()),
        "weibull_shape": shape,
        "weibull_scale_m_s": scale_m_s,
        "capacity_factor": capacity_factor(hub_speeds),
        "weibull_capacity_factor": capacity_factor(weibull_speeds_m_s(shape, scale_m_s)) if shape > 0 else np.nan,
        "stand_in": log.stand_ins,
    }
