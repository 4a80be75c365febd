"""From a study's tables to a prepared scenario: read its data, and check what only that data shows."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from math import lcm

import jax
import numpy as np

from hesjax.engine.prepared import PreparedScenario
from hesjax.engine.programs import as_arrays
from hesjax.errors import InputError
from hesjax.inputs.log import InputLog
from hesjax.inputs.reader import Reader
from hesjax.inputs.weather.site import read_climate
from hesjax.model.components.wind import Wind
from hesjax.model.dispatch.choice import check_entries, strategy_of
from hesjax.model.registry import is_size
from hesjax.model.system import PlantSignals, System
from hesjax.notes import warning
from hesjax.schema.variables import Variable
from hesjax.study.settings import Settings
from hesjax.study.tables import Tables
from hesjax.study.user_code import FileFunction, not_allowed


def read_inputs(
    system: System, tables: Tables, settings: Settings, variables: dict[str, Variable], former: Mapping[str, Variable]
) -> PreparedScenario:
    """Read the data, which no searchable number changes. `former` are ranges that have since been fixed."""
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
    ranges = {**former, **variables}
    steps = {path.rpartition(".")[0]: each.step for path, each in ranges.items() if is_size(path)}
    pieces = {path: piece for path, each in system.components.items() if (piece := each.piece(steps.get(path)))}
    system = replace(system, components=components, cycle_years=lcm(*map(len, jax.tree.leaves(signals))))
    check_entries(system, origins)
    looks_back = (rates := system.value_at("grid.tariff")) and rates.lookback_shares is not None
    if looks_back and system.economics.simulated_years == 1 < system.economics.project_years:
        log.note(
            warning(
                "the tariff looks back on earlier peaks, and the one simulated year has none before it. So later "
                "years' bills are understated. Set economics.simulated_years = 2."
            )
        )
    system, signals, goal = as_arrays((system, signals, tables.goal), np.float64)
    return PreparedScenario(system, signals, goal, log, variables, ranges, pieces, tables.economics.currency or "")


def completed(as_read: PreparedScenario) -> PreparedScenario:
    """Add what depends on searchable numbers: further notes, and the ranges of the strategy's set points."""
    system = as_read.system
    notes = [note for path, unit in system.components.items() for note in unit.warnings_on(as_read.signals[path])]
    notes += strategy_of(system).notes(system, as_read.goal)
    return replace(as_read, log=replace(as_read.log, notes=[*as_read.log.notes, *notes])).with_set_points()


def _check_year_counts(log: InputLog, simulated_years: int) -> None:
    for key, count in log.years.items():
        if count > simulated_years:
            raise InputError(
                f"{key} holds {count} years, but only {simulated_years} would be run. "
                f"Set economics.simulated_years = {count}, or choose one with {key}.year."
            )
