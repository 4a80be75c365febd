"""How to run a design, in plain sentences from which an operator could set a controller."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from hesjax.model.components.generator import Generator
from hesjax.model.strategies import strategy_of
from hesjax.model.strategies.auto import SAME_PRICE, UNSET
from hesjax.model.system import PlantSignals, System
from hesjax.report.blocks import number
from hesjax.study.plant_limits import PlantLimits

Points = dict[str, Any]
WITH_FORESIGHT = (
    "No rule runs the plant like this. Each step is planned with perfect foresight of the whole year, so the costs "
    "below are a bound on what a controller can earn."
)


def instructions(system: System, signals: PlantSignals) -> list[str]:
    """Empty for a user's own strategy. Equipment of size zero is not mentioned."""
    if callable(strategy := system.dispatch.strategy):
        return []
    if strategy == "optimal":
        return [WITH_FORESIGHT]
    site = Built(system, signals)
    own_rule = RULES[strategy](site, strategy_of(system.dispatch)[1]) if site.backup or strategy == "auto" else []
    return [*_before_backup(site), *own_rule, *_under_every_rule(site)]


class Built:
    """What a design builds, in words. Each is empty if there is none."""

    def __init__(self, system: System, signals: PlantSignals) -> None:
        self.system, self.limits = system, PlantLimits(system, signals, {})
        self.sets = {path: each for path, each in system.of_kind(Generator).items() if each.rated_kw > 0}
        self.battery = "the battery" if self.has("battery.capacity_kwh") else ""
        self.stores = _listed([self.battery, "the fuel cell" if self.has("fuel_cell.rated_kw") else ""])
        self.generator = "the generator" if len(self.sets) == 1 else "a generator" if self.sets else ""
        self.grid = "the grid" if self.has("grid.max_import_kw") else ""
        self.backup = _listed([self.grid, self.generator], "or")

    def value(self, path: str) -> float:
        return float(self.system.value_at(path) or 0)

    def has(self, path: str) -> bool:
        return self.value(path) > 0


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
        yield f"Never take the battery below {_percent(site.value('battery.min_soc'))} charge."
    if site.stores and not site.backup:
        yield f"Draw on {site.stores} for the load that renewables leave."


def _load_following(site: Built, points: Points) -> Iterator[str]:
    if not site.stores:
        yield f"Take the load that renewables leave from {site.backup}."
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield f"Take only what is still lacking from {site.backup}."
    if points.get("order") == "cheapest_first" and site.battery:
        ahead = _listed([site.grid, "a generator that runs anyway" if site.generator else ""], "or")
        yield f"Let {ahead} go before the battery while its kWh costs less than the battery's wear and charging."


def _cycle_charging(site: Built, points: Points) -> Iterator[str]:
    if not site.battery:
        yield from _load_following(site, points)
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield (f"When that falls short, let {site.backup} carry the load and charge the battery as fast as it can.")
    if points["stop_soc"] > site.value("battery.min_soc"):
        yield f"Keep this up until the battery reaches {_percent(points['stop_soc'])}."
    if points["order"] == "cheapest_first":
        yield "In the first step of such a run, do not charge if the battery's kWh is cheaper and it can still help."


def _battery_or_generator(site: Built, points: Points) -> Iterator[str]:
    if not site.stores:
        yield from _load_following(site, points)
        return
    yield f"Draw on {site.stores} only if that covers all the load that renewables leave."
    yield f"Otherwise let {site.backup} carry the load" + (", and rest the battery." if site.battery else ".")


def _set_points(site: Built, points: Points) -> Iterator[str]:
    if site.battery:
        limit_kw = points["discharge_limit_kw"]
        conditions = [
            "it can carry all of it",
            "" if limit_kw is None else f"that is no more than {_kw(limit_kw)}",
            f"its charge is above {_percent(points['discharge_above_soc'])}" if points["discharge_above_soc"] else "",
            f"that costs less than using {site.backup}",
        ]
        yield f"Let the battery carry the load that renewables leave if {_listed(conditions)}."
        yield f"Otherwise use {site.backup}, and the battery only for what is still lacking."
    else:
        yield from _load_following(site, points)
    if site.generator and points["start_threshold_kw"] > 0:
        yield f"Do not start {site.generator} for less than {_kw(points['start_threshold_kw'])}. That load goes unmet."
    if site.generator and site.battery:
        yield (
            f"While {site.generator} runs and the battery is at or below {_percent(points['charge_below_soc'])}, "
            f"also charge the battery, up to {_percent(points['max_soc'])}."
        )


def _auto(site: Built, stated: Points) -> Iterator[str]:
    points = UNSET | {name: float(stated[name]) for name in UNSET if stated[name] is not None}
    if site.stores and site.generator:
        then_grid = ", and then on the grid" if site.grid else ""
        yield f"Draw on {site.stores} for the load that renewables leave{then_grid}."
    elif site.backup:
        yield from _load_following(site, points)
    if site.grid and site.stores:
        yield from _auto_beside_grid(site, points)
    if site.generator:
        yield from _auto_generator_start(site, points)
    if site.generator and site.stores:
        yield from _auto_generator_run(site, points)
    if site.has("water.pump_kw") and points["pump_below_fraction"] > 0:
        yield f"While the water tank is under {_percent(points['pump_below_fraction'])} full, treat the pump as load."
    if site.has("load.deferrable_fraction") and points["backlog_limit_kwh"] < site.limits.most_backlog_kwh:
        yield f"Treat deferrable load as load where more than {number(points['backlog_limit_kwh'])} kWh of it waits."


def _auto_beside_grid(site: Built, points: Points) -> Iterator[str]:
    lowest_price = min(site.limits.import_prices, default=site.value("grid.import_price_per_kwh"))
    if points["discharge_price_per_kwh"] > site.limits.dearest_price * (1 + SAME_PRICE):
        yield f"But keep {site.stores} for load that the grid cannot carry, as in an outage."
    elif points["discharge_price_per_kwh"] > lowest_price:
        price = number(points["discharge_price_per_kwh"], 6)
        yield f"But use {site.stores} in place of the grid only while import costs {price} per kWh or more."
    if not site.battery:
        return
    if points["charge_price_per_kwh"] >= lowest_price and points["grid_charge_to_soc"] > 0:
        yield (
            f"While import costs {number(points['charge_price_per_kwh'], 6)} per kWh or less, charge the battery from "
            f"the grid to {_percent(points['grid_charge_to_soc'])}, and hold it there."
        )
    if points["backup_soc"] > 0:
        yield (
            f"Keep {_percent(points['backup_soc'])} of charge in the battery, from the grid at any price. Go below "
            "that only for load that the grid cannot carry, as in an outage."
        )


def _auto_generator_start(site: Built, points: Points) -> Iterator[str]:
    where = " to spare a generator" if site.grid else ""
    if site.stores and points["discharge_limit_kw"] < site.limits.peak_kw:
        yield f"Count on {site.stores} for no more than {_kw(points['discharge_limit_kw'])}{where}."
    if site.battery and points["start_below_soc"] > site.value("battery.min_soc"):
        yield f"Do not count on the battery{where} while it is below {_percent(points['start_below_soc'])}."
    beyond = " beyond what the grid can give" if site.grid else ""
    if points["start_threshold_kw"] > 0:
        rest = f"Take less than that from {site.stores} if possible, and else" if site.stores else "For less than that,"
        yield (
            f"Start {site.generator} when more than {_kw(points['start_threshold_kw'])} is lacking{beyond}. "
            f"{rest} leave the load unmet on purpose."
        )
    elif site.stores:
        yield f"Start {site.generator} as soon as any power is lacking{beyond}."
    if site.grid and (price := points["generator_price_per_kwh"]) <= site.limits.dearest_price * (1 + SAME_PRICE):
        when = f"While import costs {number(price, 6)} per kWh or more, run" if site.limits.import_prices else "Run"
        yield f"{when} the plant as if the grid were down, and import only what {site.generator} cannot give."


def _auto_generator_run(site: Built, points: Points) -> Iterator[str]:
    if points["assist_fraction"] == 0:
        yield f"Once {site.generator} has started, give it the whole load that renewables leave."
    elif points["assist_fraction"] < 1:
        share = _percent(1 - points["assist_fraction"])
        yield f"Once {site.generator} has started, also give it {share} of the load that {site.stores} would carry."
    else:
        yield f"Once {site.generator} has started, give it only what is lacking."
    if not site.battery:
        return
    if points["charge_below_soc"] > site.value("battery.min_soc"):
        full_soc = max(points["charge_to_soc"], points["run_until_soc"])
        charging = f", and let it charge the battery as fast as it can up to {_percent(full_soc)}"
        yield (
            f"But while it runs and the battery is below {_percent(points['charge_below_soc'])}, give it the whole load"
            f"{charging if full_soc > site.value('battery.min_soc') else ''}."
        )
    if points["run_until_soc"] > site.value("battery.min_soc"):
        or_grid = ", or the grid can carry the load" if site.grid else ""
        yield f"Keep it running and charging until the battery reaches {_percent(points['run_until_soc'])}{or_grid}."
    else:
        yield "Stop it as soon as the reason for its start has passed."


def _under_every_rule(site: Built) -> Iterator[str]:
    if site.grid and site.generator:
        cap = _kw(site.value("grid.max_import_kw"))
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
        yield f"Run {name} between {_kw(least_kw)} and {_kw(each.max_load_fraction * each.rated_kw)}{for_how_long}."
        schedules = site.limits.signals[path]
        if (must_run := schedules.get("must_run", np.zeros(1)) >= 0.5).any():
            yield f"Whatever else applies, keep {name} running {_when(must_run, f'{path}.must_run')}."
        if (barred := schedules.get("may_run", np.ones(1)) < 0.5).any():
            instead = f" Draw on {site.stores} then as far as needed." if site.stores else ""
            yield f"Never run {name} {_when(barred, f'{path}.may_run')}.{instead}"
    shares = {"load": "the load", "peak_load": "the year's peak load", "pv": "PV output", "wind": "wind output"}
    reserve = {what: site.value(f"reserve.{key}_fraction") for key, what in shares.items()}
    if parts := " plus ".join(f"{_percent(share)} of {what}" for what, share in reserve.items() if share):
        starting = f" Start {site.generator} whenever there would be less." if site.generator else ""
        yield f"The reserve of spare capacity is {parts}.{starting}"
    if site.backup and site.has("water.pump_kw"):
        supply = _listed(["a generator that runs anyway" if site.generator else "", site.grid], "or")
        yield f"Let {supply} pump to keep the water tank {_percent(site.value('water.critical_fraction'))} full."


RULES: dict[str, Callable[[Built, Points], Iterable[str]]] = {
    "load_following": _load_following,
    "cycle_charging": _cycle_charging,
    "battery_or_generator": _battery_or_generator,
    "set_points": _set_points,
    "auto": _auto,
}


def _when(is_marked: np.ndarray, path: str) -> str:
    """The hours of a schedule, if they are the same every day."""
    days = is_marked.reshape(len(is_marked) * 365, -1)
    if not (days == days[0]).all():
        return f"in the steps that {path} gives"
    minutes = np.flatnonzero(np.diff(days[0], prepend=False, append=False)) * 1440 // days.shape[1]
    clock = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    return _listed(f"from {start} to {end}" for start, end in zip(clock[::2], clock[1::2], strict=True))


def _listed(parts: Iterable[str], last_word: str = "and") -> str:
    *others, last = [part for part in parts if part] or [""]
    return f"{', '.join(others)} {last_word} {last}" if others else last


def _percent(fraction: Any) -> str:
    return f"{100 * float(fraction):.3g}%"


def _kw(power_kw: Any) -> str:
    return f"{number(float(power_kw))} kW"
