"""What a user should know before trusting a design."""

from collections.abc import Iterable, Iterator, Mapping

from hesjax.assess.outcome import PreparedScenario
from hesjax.study.variables import Variable

DEPLETION_SHARE = 0.005
UNSERVED_SHARE = 0.05


def bound_findings(variables: Mapping[str, Variable], design: Mapping[str, float]) -> Iterator[str]:
    for path, value in design.items():
        if side := variables[path].bound_reached(value):
            bound = variables[path].highest if side == "upper" else variables[path].lower
            yield f"Warning: {path} ends on its {side} bound, {bound:g}. A wider range may hold a better design."


def metric_findings(
    case: PreparedScenario, metrics: Mapping[str, float], objectives: Iterable[str] = ()
) -> Iterator[str]:
    """Cheapness that comes from not doing the job."""
    limited = {*case.goal.at_most, *(objectives or [case.goal.metric])}
    if metrics["depletion_fraction"] > DEPLETION_SHARE:
        yield (
            f"Warning: the stores end the year depleted by {metrics['depletion_fraction']:.1%} of the load, energy "
            "that later years will not have. Limit goal.at_most.depletion_fraction, or start them lower."
        )
    is_priced = case.system.economics.lost_load_price_per_kwh is not None
    reliability = {"unmet_kwh", "unmet_fraction", "unmet_hours_fraction", "elf", "longest_outage_hours"}
    if metrics["unmet_fraction"] > UNSERVED_SHARE and not is_priced and not limited & reliability:
        yield (
            f"Warning: {metrics['unmet_fraction']:.0%} of the load goes unmet, and nothing limits or prices that. "
            "Set goal.at_most.unmet_fraction."
        )
    if metrics["unmet_water_fraction"] > UNSERVED_SHARE and "unmet_water_fraction" not in limited:
        yield (
            f"Warning: {metrics['unmet_water_fraction']:.0%} of the water demand goes unmet. "
            "Set goal.at_most.unmet_water_fraction to limit that."
        )
    if metrics["backlog_days"] > 365 * UNSERVED_SHARE and not any("backlog" in name for name in limited):
        yield (
            f"Warning: {metrics['backlog_days']:.0f} days of the deferrable load still wait at the end of the year. "
            "Set goal.at_most.backlog_days to limit that."
        )
