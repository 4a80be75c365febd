"""How to run a design, in plain sentences from which an operator could set a controller."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hesjax.assess.auto_instructions import auto
from hesjax.assess.plant_words import Built, Points, daily_hours, kw, load_following, percent
from hesjax.model.strategies import strategy_of
from hesjax.model.system import PlantSignals, System
from hesjax.words import listed, number

WITH_FORESIGHT = (
    "No rule runs the plant like this. Each step is planned with perfect foresight of the whole year, so the costs "
    "below are a bound on what a controller can earn."
)


def instructions(system: System, signals: PlantSignals, currency: str) -> list[str]:
    """Empty for a user's own strategy. Equipment of size zero is not mentioned."""
    if callable(strategy := system.dispatch.strategy):
        return []
    if strategy == "optimal":
        return [WITH_FORESIGHT]
    site = Built(system, signals, currency)
    own_rule = RULES[strategy](site, strategy_of(system.dispatch)[1]) if site.backup or strategy == "auto" else []
    return [*_before_backup(site), *own_rule, *_under_every_rule(site)]


def _before_backup(site: Built) -> Iterator[str]:
    uses = {
        "battery.capacity_kwh": "the battery",
        "electrolyzer.rated_kw": "the electrolyzer",
        "water.pump_kw": "the pump",
        "load.deferrable_fraction": "deferrable load",
        "grid.max_export_kw": "export",
    }
    if takers := [taker for path, taker in uses.items() if site.has(path)]:
        yield f"Serve the load from any renewable output first. Send a surplus to {', then '.join(takers)}."
    if site.battery and site.has("battery.min_soc"):
        yield f"Never take the battery below {percent(site.value('battery.min_soc'))} charge."
    if site.stores and not site.backup:
        yield f"Draw on {site.stores} for the load that renewables leave."


def _cycle_charging(site: Built, points: Points) -> Iterator[str]:
    if not site.battery:
        yield from load_following(site, points)
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield (f"When that falls short, let {site.backup} carry the load and charge the battery as fast as it can.")
    if points["stop_soc"] > site.value("battery.min_soc"):
        yield f"Keep this up until the battery reaches {percent(points['stop_soc'])}."
    if points["order"] == "cheapest_first":
        yield "In the first step of such a run, do not charge if the battery's kWh is cheaper and it can still help."


def _battery_or_generator(site: Built, points: Points) -> Iterator[str]:
    if not site.stores:
        yield from load_following(site, points)
        return
    yield f"Draw on {site.stores} only if that covers all the load that renewables leave."
    yield f"Otherwise let {site.backup} carry the load" + (", and rest the battery." if site.battery else ".")


def _set_points(site: Built, points: Points) -> Iterator[str]:
    if site.battery:
        limit_kw = points["discharge_limit_kw"]
        conditions = [
            "it can carry all of it",
            "" if limit_kw is None else f"that is no more than {kw(limit_kw)}",
            f"its charge is above {percent(points['discharge_above_soc'])}" if points["discharge_above_soc"] else "",
            f"that costs less than using {site.backup}",
        ]
        yield f"Let the battery carry the load that renewables leave if {listed(conditions)}."
        yield f"Otherwise use {site.backup}, and the battery only for what is still lacking."
    else:
        yield from load_following(site, points)
    if site.generator and points["start_threshold_kw"] > 0:
        yield f"Do not start {site.generator} for less than {kw(points['start_threshold_kw'])}. That load goes unmet."
    if site.generator and site.battery:
        yield (
            f"While {site.generator} runs and the battery is at or below {percent(points['charge_below_soc'])}, "
            f"also charge the battery, up to {percent(points['max_soc'])}."
        )


def _under_every_rule(site: Built) -> Iterator[str]:
    if site.grid and site.generator:
        cap = kw(site.value("grid.max_import_kw"))
        yield (
            f"The grid gives up to {cap}. Also run {site.generator} in its place where an hour of fuel, O&M and wear "
            "costs less than the import that it saves."
        )
    if len(site.sets) > 1:
        yield (
            "Start the cheapest combination of generators that can give the power that they are started for, and load "
            "the cheapest kWh first. Start no further one only to charge the battery or to pump."
        )
    for path, each in site.sets.items():
        name, least_kw = path if len(site.sets) > 1 else "the generator", each.min_load_fraction * each.rated_kw
        for_how_long = f", for at least {number(float(each.min_run_minutes))} minutes" if each.min_run_minutes else ""
        yield f"Run {name} between {kw(least_kw)} and {kw(each.max_load_fraction * each.rated_kw)}{for_how_long}."
        schedules = site.limits.signals[path]
        if (must_run := schedules.get("must_run", np.zeros(1)) >= 0.5).any():
            yield f"Whatever else applies, keep {name} running {_when(must_run, f'{path}.must_run')}."
        if (barred := schedules.get("may_run", np.ones(1)) < 0.5).any():
            instead = f" Draw on {site.stores} then as far as needed." if site.stores else ""
            yield f"Never run {name} {_when(barred, f'{path}.may_run')}.{instead}"
    shares = {"load": "the load", "peak_load": "the year's peak load", "pv": "PV output", "wind": "wind output"}
    reserve = {what: site.value(f"reserve.{key}_fraction") for key, what in shares.items()}
    if parts := " plus ".join(f"{percent(share)} of {what}" for what, share in reserve.items() if share):
        starting = f" Start {site.generator} whenever there would be less." if site.generator else ""
        yield f"The reserve of spare capacity is {parts}.{starting}"
    if site.backup and site.has("water.pump_kw"):
        supply = listed(["a generator that runs anyway" if site.generator else "", site.grid], "or")
        yield f"Let {supply} pump to keep the water tank {percent(site.value('water.critical_fraction'))} full."


RULES: dict[str, Callable[[Built, Points], Iterable[str]]] = {
    "load_following": load_following,
    "cycle_charging": _cycle_charging,
    "battery_or_generator": _battery_or_generator,
    "set_points": _set_points,
    "auto": auto,
}


def _when(is_marked: np.ndarray, path: str) -> str:
    """The hours of a schedule, if they are the same every day."""
    days = is_marked.reshape(len(is_marked) * 365, -1)
    if not (days == days[0]).all():
        return f"in the steps that {path} gives"
    return daily_hours(days[0])
