"""From a study's tables to the system and the arrays that the kernel runs on."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hesjax.engine.programs import as_arrays
from hesjax.errors import InputError, suggest
from hesjax.inputs.log import InputLog
from hesjax.inputs.reader import Reader
from hesjax.inputs.time.stamps import MONTHS
from hesjax.inputs.weather.site import read_climate
from hesjax.model.goal import Goal
from hesjax.model.strategies.peak_shaving import ceiling_name
from hesjax.model.system import PlantSignals, System
from hesjax.study.foresight import foresight_notes
from hesjax.study.settings import Settings
from hesjax.study.tables import Tables


@dataclass(frozen=True)
class Prepared:
    """Arrays only, in float64: no path or file is left in the system."""

    system: System
    signals: PlantSignals
    goal: Goal
    log: InputLog


def prepare(system: System, tables: Tables, settings: Settings) -> Prepared:
    strategy = system.dispatch.strategy
    if isinstance(strategy, str) and strategy.startswith("python:"):
        raise InputError(
            f"dispatch.strategy names the function {strategy.removeprefix('python:')}, which a file cannot hold. "
            'Give it from Python: study.set({"dispatch.strategy": function}).'
        )
    log = InputLog(stand_ins=[tables.stand_in] if tables.stand_in else [])
    wanted = {quantity for component in system.components.values() for quantity in component.weather_needed()}
    climate = read_climate(tables.site, wanted, log)
    origins = {path: setting.layer.origin for path, setting in settings.items() if not setting.is_taken_back}
    components, signals = OrderedDict(), PlantSignals()
    for path, component in system.components.items():
        reader = Reader(path, climate, system.dispatch.time_step_minutes, origins, signals)
        components[path], signals[path] = component.read_inputs(reader)
    _check_year_counts(log, system.economics.simulated_years)
    system = replace(system, components=components)
    _check_monthly_set_points(system, origins)
    if strategy == "optimal":
        log.note(*foresight_notes(system, tables.goal))
    system, signals, goal = as_arrays((system, signals, tables.goal), np.float64)
    return Prepared(system, signals, goal, log)


def _check_monthly_set_points(system: System, origins: Mapping[str, str]) -> None:
    """Their names depend on the tariff, so they can be checked only once that is read."""
    if system.value_at("dispatch.auto.ceiling_kw") is None:
        return
    is_billed = system.value_at("grid.tariff").demand.prices.any(axis=-1)
    ceilings = [
        ceiling_name(month, charge) for (month, charge), billed in np.ndenumerate(is_billed) if billed or not charge
    ]
    for key, known, most in ("ceiling_kw", ceilings, np.inf), ("monthly_charge_to_soc", MONTHS, 1):
        for name, value in (system.value_at(f"dispatch.auto.{key}") or {}).items():
            path = f"dispatch.auto.{key}.{name}"
            if name not in known:
                hint = suggest("", known) if known else "The tariff has no demand charge, so remove it."
                raise InputError(f"{origins[path]}: {path} is not a key. {hint}")
            if not 0 <= value <= most:
                raise InputError(
                    f"{origins[path]}: {path} must be {'from 0 to 1' if most == 1 else '0 or more'}, not {value:g}."
                )


def _check_year_counts(log: InputLog, simulated_years: int) -> None:
    for key, count in log.years.items():
        if count > simulated_years:
            raise InputError(
                f"{key} holds {count} years, but only {simulated_years} would be run. "
                f"Set economics.simulated_years = {count}, or choose one with {key}.year."
            )
