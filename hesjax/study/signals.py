"""From a study's tables to the system and the arrays that the kernel runs on."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from math import lcm
from typing import Any

import jax
import numpy as np

from hesjax.engine.devices import host_device
from hesjax.engine.programs import as_arrays
from hesjax.errors import InputError
from hesjax.inputs.log import InputLog
from hesjax.inputs.reader import Reader
from hesjax.inputs.weather.site import read_climate
from hesjax.model.components.wind import Wind
from hesjax.model.goal import Goal
from hesjax.model.plant import Plant
from hesjax.model.system import PlantSignals, System
from hesjax.notes import Note
from hesjax.study.foresight import foresight_notes
from hesjax.study.named_set_points import check_named_set_points
from hesjax.study.settings import Settings
from hesjax.study.tables import Tables
from hesjax.study.user_code import FileFunction, not_allowed
from hesjax.tracing import version_of_function


@dataclass(frozen=True)
class Prepared:
    """Arrays only, in float64: no path or file is left in the system."""

    system: System
    signals: PlantSignals
    goal: Goal
    log: InputLog

    def up_to_date(self) -> "Prepared":
        """With a user's strategy as it is now: in a notebook, what it refers to may have changed since the last run."""
        if not callable(self.system.dispatch.strategy):
            return self
        with jax.enable_x64(True), jax.default_device(host_device()):
            version = version_of_function(_first_step, self.system, self.signals)
        return replace(self, system=replace(self.system, strategy_version=version))


def _first_step(system: System, signals: PlantSignals) -> Any:
    plant = Plant(system, jax.tree.map(lambda data: data[0], signals))
    return plant.step(plant.initial(), jax.tree.map(lambda data: data[0, 0], signals), signals["load"]["series"][0, 0])


def prepare(system: System, tables: Tables, settings: Settings) -> Prepared:
    return with_notes_on_numbers(read_inputs(system, tables, settings))


def read_inputs(system: System, tables: Tables, settings: Settings) -> Prepared:
    strategy = system.dispatch.strategy
    if isinstance(strategy, str) and strategy.startswith("python:"):
        raise InputError(
            f"dispatch.strategy names the function {strategy.removeprefix('python:')}, which a file cannot hold. "
            'Give it from Python: study.set({"dispatch.strategy": function}).'
        )
    if isinstance(strategy, str) and ":" in strategy:
        raise InputError(f"{settings['dispatch.strategy'].layer.origin}: {not_allowed(strategy)}")
    log = InputLog(stand_ins=[tables.stand_in] if tables.stand_in else [])
    if isinstance(strategy, FileFunction):
        log.hashes[str(strategy.file)] = strategy.sha256
    wanted = {quantity for component in system.components.values() for quantity in component.weather_needed()}
    hub_heights_m = {wind.hub_height_m for wind in system.of_kind(Wind).values() if not wind.output_per_kw}
    climate = read_climate(tables.site, wanted, log, hub_heights_m)
    origins = {path: setting.layer.origin for path, setting in settings.items() if not setting.is_taken_back}
    components, signals = OrderedDict(), PlantSignals()
    for path, component in system.components.items():
        reader = Reader(path, climate, system.dispatch.time_step_minutes, origins, signals)
        components[path], signals[path] = component.read_inputs(reader)
    if wanted and system.dispatch.time_step_minutes > 60:
        log.note_long_steps(system.dispatch.time_step_minutes)
    log.check_summer_time(tables.site.time_zone)
    _check_year_counts(log, system.economics.simulated_years)
    system = replace(system, components=components, cycle_years=lcm(*map(len, jax.tree.leaves(signals))))
    check_named_set_points(system, origins)
    looks_back = (rates := system.value_at("grid.tariff")) and rates.lookback_shares is not None
    if looks_back and system.economics.simulated_years == 1 < system.economics.project_years:
        log.note(
            "Warning: the tariff looks back on earlier peaks, and the one simulated year has none before it. So later "
            "years' bills are understated. Set economics.simulated_years = 2."
        )
    system, signals, goal = as_arrays((system, signals, tables.goal), np.float64)
    return Prepared(system, signals, goal, log)


def with_notes_on_numbers(inputs: Prepared) -> Prepared:
    """Unlike those on reading the inputs, these depend on numbers that a search could vary."""
    system = inputs.system
    notes = [note for path, unit in system.components.items() for note in unit.warnings_on(inputs.signals[path])]
    notes += foresight_notes(system, inputs.goal) if system.dispatch.strategy == "optimal" else ()
    return (
        replace(inputs, log=replace(inputs.log, notes=[*inputs.log.notes, *map(Note.read, notes)])) if notes else inputs
    )


def _check_year_counts(log: InputLog, simulated_years: int) -> None:
    for key, count in log.years.items():
        if count > simulated_years:
            raise InputError(
                f"{key} holds {count} years, but only {simulated_years} would be run. "
                f"Set economics.simulated_years = {count}, or choose one with {key}.year."
            )
