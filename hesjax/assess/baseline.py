"""A design's saving and payback, against what the site would do without it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hesjax.assess.baseline_supply import IMPORT_CAP, Supply, supplies_without
from hesjax.assess.design_tables import payments_by_kind
from hesjax.assess.outcome import PreparedScenario
from hesjax.assess.whole_life import saving_in_later_years
from hesjax.engine.batches import design_details
from hesjax.model.components.generator import Generator
from hesjax.report.blocks import listed

ROUNDING = 1e-9  # of a cost


class Option(NamedTuple):
    """One way to supply all the scenarios."""

    supplies: Sequence[Supply]
    figures: dict[str, Any]
    payments: pd.DataFrame  # by year and kind


def with_baseline(
    frames: dict[str, Any],
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
) -> tuple[dict[str, Any], list[str]]:
    """Add the cheapest supply by the grid or by generators that serves as much as the design. Also gives warnings."""
    options = [_costed(supplies, weights, metrics) for supplies in supplies_without(cases, design, metrics)]
    if not options:
        return frames | {"baseline": None}, []
    supplies, baseline, payments = min(options, key=lambda option: option.figures["npc"])
    cash_flow = frames["cash_flow"].assign(baseline=payments.sum(axis=1))
    if all(case.system.of_kind(Generator) for case in cases):
        cash_flow["generator_only"] = cash_flow["baseline"]  # the first release's name for it
    own_costs, its_costs = cash_flow["total"] - cash_flow["salvage"], cash_flow["baseline"] - payments["salvage"]
    saving = baseline["npc"] - metrics["npc"]
    baseline["saving"] = saving if abs(saving) > ROUNDING * abs(metrics["npc"]) else 0.0
    baseline["payback_years"] = payback_years(own_costs.to_numpy(), its_costs.to_numpy())
    findings = [*saving_in_later_years(cases, weights, design, supplies, baseline), *_kept_sizes(cases[0], baseline)]
    return frames | {"cash_flow": cash_flow, "baseline": baseline}, findings


def _costed(supplies: Sequence[Supply], weights: Sequence[float], metrics: dict[str, float]) -> Option:
    figures: dict[str, Any] = {
        "kind": "grid" if any(supply.import_kw for supply in supplies) else "generator",
        "generator_kw": max(float(supply.ratings_kw.sum()) for supply in supplies),
        **dict.fromkeys(["npc", "fuel_l", "unmet_fraction"], 0.0),
        "serves_as_much": True,
    }
    payments = None
    for supply, weight in zip(supplies, weights, strict=True):
        details = design_details(*supply)
        its_payments = payments_by_kind(int(supply.system.economics.project_years), details) * weight
        payments = its_payments if payments is None else its_payments.add(payments, fill_value=0)
        figures |= {name: figures[name] + weight * details.metrics[name] for name in ("npc", "fuel_l")}
        figures["unmet_fraction"] = max(figures["unmet_fraction"], details.metrics["unmet_fraction"])
        if not supply.ratings_kw.size:  # with no generator to add, the grid may fall short
            figures["serves_as_much"] &= _unserved_kwh(details.metrics) <= _unserved_kwh(metrics) * (1 + 1e-6)
    return Option(supplies, figures, payments)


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


def payback_years(costs: np.ndarray, baseline_costs: np.ndarray) -> float | None:
    """When the design gets ahead for good, by its costs from year 0 on. None if it does not end ahead."""
    owed, rounding = np.cumsum(costs - baseline_costs), ROUNDING * np.abs(costs).sum()
    if owed[-1] >= -rounding:
        return None
    behind = np.flatnonzero(owed > rounding)
    return float(behind[-1] + owed[behind[-1]] / -np.diff(owed)[behind[-1]]) if len(behind) else 0.0
