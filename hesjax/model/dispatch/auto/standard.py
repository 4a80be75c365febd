"""The usual ways to run a plant, as set points of `auto`."""

from collections.abc import Iterator, Mapping

from hesjax.model.dispatch.auto.ranges import PREFIX
from hesjax.model.dispatch.strategy import Setting, UpToTheLimits
from hesjax.schema.variables import Variable

CYCLE_CHARGING = {"assist_fraction": 0, "charge_below_soc": 1}
# Each value is a place in the set point's range, from 0 to 1. A setting is tried if its first set point can act.
SETTINGS: tuple[dict[str, float], ...] = (
    {"pump_below_fraction": 0.5},
    {"backlog_limit_kwh": 0},
    {"backlog_limit_kwh": 0.4},
    {"discharge_price_per_kwh": 1},
    *({"charge_price_per_kwh": at, "grid_charge_to_soc": 1, "monthly_charge_to_soc": 1} for at in (0, 0.4)),
    {"charge_price_per_kwh": 0, "grid_charge_to_soc": 0.5, "monthly_charge_to_soc": 0.5},
    {"discharge_price_per_kwh": 0.6},
    *({"backup_soc": at} for at in (0.5, 1)),
    *({"ceiling_kw": at, "backup_soc": 0.9} for at in (0.85, 0.7, 0.55)),
    {"generator_price_per_kwh": 0},
    {"charge_below_soc": 1, "assist_fraction": 0},
    *({"run_until_soc": at, **CYCLE_CHARGING} for at in (0.45, 0.8)),
    {"start_below_soc": 0.4},
    {"discharge_limit_kw": 0.3},
)


def standard_settings(ranges: Mapping[str, Variable]) -> Iterator[Setting]:
    names = {path: path.removeprefix(PREFIX).partition(".")[0] for path in ranges}
    for setting in SETTINGS:
        if next(iter(setting)) in names.values():
            yield {path: ranges[path].at(setting[name]) for path, name in names.items() if name in setting}
    if threshold := ranges.get(PREFIX + "start_threshold_kw"):
        yield UpToTheLimits(threshold, halvings=5)
