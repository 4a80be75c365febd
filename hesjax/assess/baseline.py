"""A design's saving and payback, against what the site would do without it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hesjax.assess.baseline_supply import IMPORT_CAP, PlainSupply, supplies_without
from hesjax.assess.outcome import PreparedScenario
from hesjax.assess.payments import Payments, Share
from hesjax.assess.returns import ROUNDING, returns
from hesjax.assess.whole_life import saving_in_later_years
from hesjax.engine.batches import design_details
from hesjax.words import listed


class Baseline(NamedTuple):
    """One way to supply all the scenarios."""

    supplies: Sequence[PlainSupply]
    figures: dict[str, Any]
    payments: Payments


def against_baseline(
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
    payments: Payments,
) -> tuple[Baseline | None, list[str]]:
    """The cheapest supply by the grid or by generators that serves as much as the design; and warnings."""
    options = [_costed(supplies, weights, metrics) for supplies in supplies_without(cases, design, metrics)]
    if not options:
        return None, []
    baseline = min(options, key=lambda option: option.figures["npc"])
    figures, saving = baseline.figures, baseline.figures["npc"] - metrics["npc"]
    figures["saving"] = saving if abs(saving) > ROUNDING * abs(metrics["npc"]) else 0.0
    figures |= returns(payments, baseline.payments.paid.sum(axis=1).to_numpy(), baseline.payments.without_salvage())
    in_later_years = saving_in_later_years(cases, weights, design, baseline.supplies, figures)
    return baseline, [*in_later_years, *_kept_sizes(cases[0], figures)]


def _costed(supplies: Sequence[PlainSupply], weights: Sequence[float], metrics: dict[str, float]) -> Baseline:
    shares = [Share(each.system, design_details(*each), weight) for each, weight in zip(supplies, weights, strict=True)]
    found = [share.details.metrics for share in shares]
    figures: dict[str, Any] = {
        "kind": "grid" if any(supply.import_kw for supply in supplies) else "generator",
        "generator_kw": max(float(supply.ratings_kw.sum()) for supply in supplies),
        **{name: float(np.dot(weights, [each[name] for each in found])) for name in ("npc", "fuel_l")},
        "unmet_fraction": max(each["unmet_fraction"] for each in found),
        "serves_as_much": all(  # with no generator to add, the grid may fall short
            supply.ratings_kw.size or _unserved_kwh(its) <= _unserved_kwh(metrics) * (1 + 1e-6)
            for supply, its in zip(supplies, found, strict=True)
        ),
    }
    return Baseline(supplies, figures, Payments.of(shares))


def _unserved_kwh(metrics: dict[str, float]) -> float:
    return metrics["unmet_kwh"] + metrics["backlog_kwh"]


def _kept_sizes(case: PreparedScenario, baseline: dict[str, Any]) -> Iterator[str]:
    """Such as a pump and tank that were sized for sunshine."""
    staying = [path for path, component in case.system.components.items() if not component.about.sizes]
    kept = [path for path in case.ranges if path.rpartition(".")[0] in staying and path != IMPORT_CAP]
    if kept and baseline["saving"] > 0:
        yield (
            f"Warning: the baseline keeps this design's {listed(kept)}, so the saving may be overstated. To find the "
            "baseline's own, run optimize without the renewables and stores."
        )
