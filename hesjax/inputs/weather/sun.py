"""The sun's position, the split of irradiance into beam and diffuse, and a check of the data's clock."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from hesjax.inputs.note_taking import warn
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, MONTH_OF_DAY, Years

SUN_CHECK_MINUTES = 20
CLOSURE_TOLERANCE = 0.1


class Sun(NamedTuple):
    """The sun's position at the middle of each step."""

    zenith_deg: np.ndarray  # apparent
    true_zenith_deg: np.ndarray  # without refraction
    azimuth_deg: np.ndarray
    hour_angle_rad: np.ndarray
    day_of_year: np.ndarray
    extraterrestrial_w_m2: np.ndarray  # normal to the rays

    @property
    def cos_zenith(self) -> np.ndarray:
        return np.cos(np.radians(self.zenith_deg))


def sun_for(years: Years, latitude: float, longitude: float) -> Sun:
    assert years.utc_offset_hours is not None
    return _sun(latitude, longitude, years.start_minutes - years.utc_offset_hours * 60, years.step_minutes)


@lru_cache(maxsize=8)
def _sun(latitude: float, longitude: float, utc_start_minutes: float, step_minutes: int) -> Sun:
    from pvlib import irradiance, solarposition  # slow to import, and not needed by a study without weather

    minutes = utc_start_minutes + (np.arange(MINUTES_PER_YEAR // step_minutes) + 0.5) * step_minutes
    times = pd.Timestamp(COMMON_YEAR, 1, 1, tz="UTC") + pd.to_timedelta(minutes, "min")
    position = solarposition.get_solarposition(times, latitude, longitude)
    solar_minutes = minutes + 4 * longitude + position["equation_of_time"].to_numpy()
    day_of_year = times.day_of_year.to_numpy()
    return Sun(
        position["apparent_zenith"].to_numpy(),
        position["zenith"].to_numpy(),
        position["azimuth"].to_numpy(),
        2 * np.pi * (solar_minutes / MINUTES_PER_DAY - 0.5),
        day_of_year,
        np.asarray(irradiance.get_extra_radiation(day_of_year)),
    )


def completed(known: dict[str, np.ndarray], sun: Sun) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """GHI, DNI and DHI from GHI alone (Erbs et al., 1982), or from any two of them."""
    from pvlib import irradiance

    ghi, dni, dhi = known.get("ghi"), known.get("dni"), known.get("dhi")
    up = np.maximum(sun.cos_zenith, 0)
    if dni is not None:
        if dhi is None:
            dhi = np.maximum(known["ghi"] - dni * up, 0)
        return dhi + dni * up if ghi is None else ghi, dni, dhi
    assert ghi is not None
    if dhi is None:
        dhi = np.stack([irradiance.erbs(year, sun.true_zenith_deg, sun.day_of_year)["dhi"] for year in ghi])
    # Near the horizon, dividing by cos(zenith) magnifies noise. So DNI is capped, and the rest counts as diffuse.
    dni = np.where(sun.zenith_deg <= 87, np.clip((ghi - dhi) / np.maximum(up, 1e-3), 0, sun.extraterrestrial_w_m2), 0)
    return ghi, dni, ghi - dni * up


def sky_terms_kw_m2(ghi: np.ndarray, dni: np.ndarray, dhi: np.ndarray, sun: Sun) -> dict[str, np.ndarray]:
    """The parts of the HDKR model (Reindl et al., 1990) that are the same for every tilt and azimuth."""
    anisotropy = np.minimum(dni / sun.extraterrestrial_w_m2, 1)
    beam = dni + dhi * anisotropy / np.maximum(sun.cos_zenith, np.cos(np.radians(89)))
    isotropic = dhi * (1 - anisotropy)
    beam_share = np.divide(np.maximum(dni * sun.cos_zenith, 0), ghi, out=np.zeros_like(beam), where=ghi > 0)
    zenith, azimuth = np.radians(sun.zenith_deg), np.radians(sun.azimuth_deg)
    terms = {
        "beam_east": beam * np.sin(zenith) * np.sin(azimuth),
        "beam_north": beam * np.sin(zenith) * np.cos(azimuth),
        "beam_up": beam * np.cos(zenith),
        "isotropic": isotropic,
        "horizon": isotropic * np.sqrt(beam_share),
        "ghi": ghi,
    }
    return {name: term / 1000 for name, term in terms.items()}


def lag_minutes(ghi: np.ndarray, sun: Sun) -> float:
    """How far the irradiance lags the sun, from each month's clearest days, which are symmetric about solar noon."""
    by_day = ghi.reshape(len(ghi), 365, -1)
    daily = by_day.sum(axis=2)
    bright = np.array([np.quantile(daily[:, month == MONTH_OF_DAY], 0.8) for month in range(12)])
    clear_days = by_day * (daily >= bright[MONTH_OF_DAY])[..., None]
    resultant = (clear_days * np.exp(1j * sun.hour_angle_rad).reshape(1, 365, -1)).sum()
    return float(np.angle(resultant)) / (2 * np.pi) * MINUTES_PER_DAY


def check_against_the_sun(light: Mapping[str, np.ndarray], sun: Sun, key: str, shift_hours: float) -> None:
    """Warn if `ghi` is shifted against the sun, as by a wrong zone, or if `dni` and `dhi` do not add up to it."""
    ghi, lag = light["ghi"], lag_minutes(light["ghi"], sun)
    if abs(lag) >= SUN_CHECK_MINUTES:
        cure_hours = round((shift_hours - lag / 60) * 4) / 4
        warn(
            f"the irradiance comes {abs(lag):.0f} minutes {'after' if lag > 0 else 'before'} the sun at this "
            f"longitude and time zone. Check both, or set {key}.shift_hours = {cure_hours:g}."
        )
    if "dni" in light and "dhi" in light and ghi.any():
        share = (light["dhi"] + light["dni"] * np.maximum(sun.cos_zenith, 0)).sum() / ghi.sum()
        if abs(share - 1) > CLOSURE_TOLERANCE:
            warn(
                f"in {key}, beam and diffuse add up to {share:.0%} of the global irradiance, and the PV yield "
                "uses them. Check the columns and time zone, or give the global irradiance alone as site.ghi."
            )
