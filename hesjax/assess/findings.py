"""What a user should know before trusting a design."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from hesjax.assess.outcome import PreparedScenario
from hesjax.assess.set_points import is_idle
from hesjax.model.components.generator import Generator
from hesjax.study.study import Study
from hesjax.study.variables import Variable

DEPLETION_SHARE = 0.005


def range_findings(
    cases: Sequence[PreparedScenario], variables: Mapping[str, Variable], designs: Sequence[dict[str, float]]
) -> Iterator[str]:
    """Name the searched set points that have no effect, and the other values that end on a bound."""
    for path, variable in variables.items():
        if is_idle(cases, variable, designs):
            yield f"{path} is searched, but has no effect on this design, so its value means nothing."
            continue
        for side in dict.fromkeys(filter(None, (variable.bound_reached(design[path]) for design in designs))):
            bound = variable.highest if side == "upper" else variable.lower
            yield f"Warning: {path} ends on its {side} bound, {bound:g}. A wider range may hold a better design."


def strategy_findings(study: Study) -> Iterator[str]:
    """Say so where the default rule may be what makes the best design dear."""
    system, strategy = study.system, study.settings.get("dispatch.strategy")
    has_backup = system.of_kind(Generator) or system.value_at("grid.max_import_kw") is not None
    if (strategy is None or strategy.is_taken_back) and "battery" in system.components and has_backup:
        yield (
            'The study names no strategy, so load following was assumed. dispatch.strategy = "auto" also searches '
            "how to run the plant, and may cost less."
        )
    rates = study.prepared().system.value_at("grid.tariff")
    is_blind = system.dispatch.strategy not in ("auto", "optimal") and not callable(system.dispatch.strategy)
    if is_blind and rates and rates.demand.prices.any() and "battery" in system.components:
        yield (
            f"Warning: {system.dispatch.strategy} does not shave the peaks that the tariff bills, so the battery is "
            'worth more than it seems. Set dispatch.strategy = "auto".'
        )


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
    limited |= set(case.system.economics.prices_by_metric)  # a price holds a metric down as a limit would
    for kind in case.system.kinds:
        yield from kind.warnings(metrics, limited)
