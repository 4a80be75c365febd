"""From a study's tables to the system and the arrays that the kernel runs on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hesjax.engine.programs import as_arrays
from hesjax.errors import InputError
from hesjax.inputs import quantities
from hesjax.inputs.log import InputLog
from hesjax.inputs.synthetic import synthetic_load_kw
from hesjax.inputs.time.years import Years
from hesjax.inputs.turbine import read_power_curve
from hesjax.inputs.weather.reading import SUNLIGHT
from hesjax.inputs.weather.site import Climate, read_climate
from hesjax.model.components.pv import Pv
from hesjax.model.components.wind import Wind
from hesjax.model.goal import Goal
from hesjax.model.records import Signals, Sky
from hesjax.model.system import System
from hesjax.schema.pytree import value_at, with_values
from hesjax.schema.sources import PowerCurve, Series, SyntheticLoad
from hesjax.study.settings import Settings
from hesjax.study.tables import Tables

# The keys that may hold a series, with the signal that each feeds.
SERIES_KEYS = {
    "load.series": ("load_kw", quantities.POWER),
    "pv.output_per_kw": ("pv_per_kw", quantities.OUTPUT_PER_KW),
    "wind.output_per_kw": ("wind_per_kw", quantities.OUTPUT_PER_KW),
    "grid.import_price_per_kwh": ("import_price", quantities.PRICE),
    "grid.export_price_per_kwh": ("export_price", quantities.PRICE),
    "grid.availability": ("grid_available", quantities.AVAILABILITY),
    "water.demand_m3_per_day": ("water_m3_per_day", quantities.WATER),
}


@dataclass(frozen=True)
class Prepared:
    """Arrays only, in float64: no path or file is left in the system."""

    system: System
    signals: Signals
    goal: Goal
    log: InputLog


def prepare(tables: Tables, settings: Settings) -> Prepared:
    strategy = tables.dispatch.strategy
    if isinstance(strategy, str) and strategy.startswith("python:"):
        raise InputError(
            f"dispatch.strategy names the function {strategy.removeprefix('python:')}, which a file cannot hold. "
            'Give it from Python: study.set({"dispatch.strategy": function}).'
        )
    system, log, step_minutes = tables.system, InputLog(), tables.dispatch.time_step_minutes
    log.stand_ins += [tables.stand_in] if tables.stand_in else []
    pv = system.pv if system.pv and system.pv.output_per_kw is None else None
    wind = system.wind if system.wind and system.wind.output_per_kw is None else None
    wanted = [*(SUNLIGHT if pv else ()), *(["temperature"] if pv and pv.model != "low_light" else [])]
    climate = read_climate(tables.site, [*wanted, *(["wind_speed"] if wind else [])], log)

    signals: dict[str, Any] = {}
    for path, (name, quantity) in SERIES_KEYS.items():
        source = value_at(system, path)
        if isinstance(source, SyntheticLoad):
            log.label(source, "The load is synthesised from monthly means.")
            signals[name] = Years(synthetic_load_kw(source)[None]).resampled(step_minutes)
        elif isinstance(source, Series):
            years = log.series(source, quantity, path, tables.site.time_zone)
            _refuse_unscaled_shape(path, source, years)
            signals[name] = log.on_site_clock(years, climate.utc_offset_hours).resampled(step_minutes)
            system = with_values(system, {path: None})
            if name == "grid_available" and not np.isin(signals[name].round(9), years.values.round(9)).all():
                log.note(
                    f"Warning: some outages of {path} fill only part of a step, and so merely lower the grid's caps. "
                    "Shorten dispatch.time_step_minutes to see the load that they leave unmet."
                )
    if pv:
        pv, sunlight = _sunlight(pv, climate, step_minutes, settings)
        system, signals = replace(system, pv=pv), signals | sunlight
    if wind:
        output = wind_output_per_kw(wind, climate)
        signals["wind_per_kw"] = output.holding(np.maximum(output.values, 0)).resampled(step_minutes)
        if (output.values < 0).any():
            signals["standby_per_kw"] = output.holding(np.maximum(-output.values, 0)).resampled(step_minutes)
    _check_year_counts(log, tables.economics.simulated_years)
    system, arrays, goal = as_arrays((system, Signals(**signals), tables.goal), np.float64)
    return Prepared(system, arrays, goal, log)


def _refuse_unscaled_shape(path: str, source: Series, years: Years) -> None:
    is_normalised = abs(years.values[0].sum() - 1) < 1e-4 and source.annual_kwh is None and source.scale == 1
    if path == "load.series" and is_normalised:
        raise InputError(
            f"{path} sums to 1 over the year, so it is a shape. Set {path}.annual_kwh to the yearly energy."
        )


def _sunlight(pv: Pv, climate: Climate, step_minutes: int, settings: Settings) -> tuple[Pv, dict[str, Any]]:
    def by_step(years: Years) -> Any:
        values = years.resampled(min(step_minutes, 60))
        return values if step_minutes <= 60 else values.reshape(len(values), -1, step_minutes // 60)

    signals: dict[str, Any] = {} if pv.model == "low_light" else {"air_c": by_step(climate.air_c())}
    if plane := climate.plane_kw_m2():
        for path in "pv.tilt_deg", "pv.azimuth_deg", "pv.albedo":
            if path in settings and settings[path].value not in (None, "none"):
                raise InputError(
                    f"{settings[path].layer.origin}: {path} has no effect, since the irradiance is already in the "
                    f'plane of the array. Set {path} = "none", or give horizontal irradiance.'
                )
        climate.log.note("The irradiance is in the plane of the array, so it keeps that plane's tilt and azimuth.")
        return pv, signals | {"plane_kw_m2": by_step(plane)}
    signals["sky"] = Sky(**{name: by_step(term) for name, term in climate.sky_kw_m2().items()})
    latitude, _ = climate.place()
    tilt_deg = abs(latitude) if pv.tilt_deg is None else pv.tilt_deg
    azimuth_deg = (180.0 if latitude >= 0 else 0.0) if pv.azimuth_deg is None else pv.azimuth_deg
    return replace(pv, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg), signals


def power_curve_of(wind: Wind, log: InputLog) -> PowerCurve | None:
    if wind.power_curve is None:
        return None
    curve, sha256 = read_power_curve(wind.power_curve, "wind.power_curve")
    assert curve.power_kw and curve.speed_m_s
    log.label(wind.power_curve)
    if wind.power_curve.file and sha256:
        log.hashes[wind.power_curve.file] = sha256
    if not 0.5 <= max(curve.power_kw) / wind.turbine_kw <= 2:
        raise InputError(
            f"wind.power_curve peaks at {max(curve.power_kw):g} kW, but wind.turbine_kw is {wind.turbine_kw:g}. "
            "Set that to one turbine's nameplate rating, and check the curve's unit."
        )
    if curve.power_kw[-1] > 0 and curve.speed_m_s[-1] < 25 and wind.cut_out_m_s is None:
        log.note(
            f"wind.power_curve ends at {curve.speed_m_s[-1]:g} m/s; its last power is held up to 25 (wind.cut_out_m_s)."
        )
    return curve


def wind_output_per_kw(wind: Wind, climate: Climate) -> Years:
    """At the wind data's own step: the curve of a mean speed is not the mean of the curve."""
    speed, height_m = climate.wind()
    if speed.step_minutes > 60:
        climate.log.note("Warning: wind speeds averaged over more than an hour misstate the output. Use hourly data.")
    altitude_m = climate.altitude_m() if wind.air_density_ratio is None else 0.0
    hub_speed = wind.hub_speed_m_s(speed.values, height_m)
    return speed.holding(wind.per_kw(hub_speed, altitude_m, power_curve_of(wind, climate.log)))


def _check_year_counts(log: InputLog, simulated_years: int) -> None:
    for key, count in log.years.items():
        if count > simulated_years:
            raise InputError(
                f"{key} holds {count} years, but only {simulated_years} would be run. "
                f"Set economics.simulated_years = {count}, or choose one with {key}.year."
            )
