"""What a user should know before trusting a design."""

from collections.abc import Iterable, Iterator, Mapping

from hesjax.assess.outcome import PreparedScenario
from hesjax.study.variables import Variable

DEPLETION_SHARE = 0.005


def bound_findings(variables: Mapping[str, Variable], design: Mapping[str, float]) -> Iterator[str]:
    for path, value in design.items():
        if side := variables[path].bound_reached(value):
            bound = variables[path].highest if side == "upper" else variables[path].lower
            yield f"Warning: {path} ends on its {side} bound, {bound:g}. A wider range may hold a better design."


def metric_findings(
    case: PreparedScenario, metrics: Mapping[str, float], objectives: Iterable[str] = ()
) -> Iterator[str]:
    """Warn when a design is cheap because it leaves demand unserved, or runs its stores down."""
    limited = {*case.goal.at_most, *(objectives or [case.goal.metric])}
    if metrics["depletion_fraction"] > DEPLETION_SHARE:
        yield (
            f"Warning: the stores end the year depleted by {metrics['depletion_fraction']:.1%} of the load, energy "
            "that later years will not have. Limit goal.at_most.depletion_fraction, or start them lower."
        )
    if case.system.economics.lost_load_price_per_kwh is not None:
        limited.add("unmet_kwh")  # a price holds it down as a limit would
    for kind in case.system.kinds:
        yield from kind.warnings(metrics, limited)
