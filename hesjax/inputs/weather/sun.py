"""The sun's position, the split of irradiance into beam and diffuse, and a check of the data's clock."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.note_taking import warn
from hesjax.inputs.time.years import COMMON_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, MONTH_OF_DAY, Years

SUSPECT_LAG_MINUTES, REFUSED_LAG_MINUTES = 20, 90
REFUSED_PLANE_LAG_MINUTES = 240  # the sunshine on a wall that faces east is centred about three hours early
LEAST_SHARE = 1 / 3  # of the beam, and of the diffuse irradiance, that the model of Erbs et al. expects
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


def check_against_the_sun(ghi: np.ndarray, sun: Sun, key: str, shift_hours: float) -> None:
    """Refuse irradiance that is hours from the sun, as by a wrong zone. Warn of a smaller shift, which may be real."""
    lag = lag_minutes(ghi, sun)
    if abs(lag) >= REFUSED_LAG_MINUTES:
        raise InputError(f"{key}: {_out_of_place(lag, key, shift_hours)}")
    if abs(lag) >= SUSPECT_LAG_MINUTES:
        warn(_out_of_place(lag, key, shift_hours))


def check_daylight(years: Years, longitude: float, key: str, shift_hours: float) -> None:
    """Refuse sunshine on a tilted plane that is centred further from noon than any way of facing it explains."""
    assert years.utc_offset_hours is not None
    minutes = years.start_minutes + (np.arange(years.values.shape[1]) + 0.5) * years.step_minutes
    hour_angles = 2 * np.pi * ((minutes - 60 * years.utc_offset_hours + 4 * longitude) / MINUTES_PER_DAY - 0.5)
    resultant = (years.values.mean(axis=0) * np.exp(1j * hour_angles)).mean()
    lag, has_a_daily_cycle = (
        np.angle(resultant) / (2 * np.pi) * MINUTES_PER_DAY,
        abs(resultant) > years.values.mean() / 2,
    )
    if years.step_minutes <= 60 and has_a_daily_cycle and abs(lag) >= REFUSED_PLANE_LAG_MINUTES:
        raise InputError(f"{key}: {_out_of_place(lag, key, shift_hours)}")


def _out_of_place(lag_minutes: float, key: str, shift_hours: float) -> str:
    cure_hours = round((shift_hours - lag_minutes / 60) * 4) / 4
    return (
        f"the sunshine comes {abs(lag_minutes):.0f} minutes {'after' if lag_minutes > 0 else 'before'} the sun at this "
        f"longitude and time zone. Check both, or set {key}.shift_hours = {cure_hours:g}."
    )


def is_beam_plausible(ghi: np.ndarray, dni: np.ndarray, dhi: np.ndarray, sun: Sun) -> bool:
    """Say whether beam and diffuse add up to the global irradiance in every year, with neither far too small."""
    beam, diffuse, whole = ((dni * np.maximum(sun.cos_zenith, 0)).sum(axis=1), dhi.sum(axis=1), ghi.sum(axis=1))
    usual_diffuse = completed({"ghi": ghi}, sun)[2].sum(axis=1)
    adds_up = np.abs(beam + diffuse - whole) <= CLOSURE_TOLERANCE * whole
    return bool(
        (adds_up & (beam >= LEAST_SHARE * (whole - usual_diffuse)) & (diffuse >= LEAST_SHARE * usual_diffuse)).all()
    )
