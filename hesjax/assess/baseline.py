"""Supply by generators alone, against which a design's saving and payback are measured."""

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hesjax.assess.design_tables import payments_by_kind
from hesjax.assess.outcome import PreparedScenario
from hesjax.engine.batches import design_details
from hesjax.model.components.generator import Generator
from hesjax.model.design import Details
from hesjax.model.optimal.settings import NEVER_PER_KWH

SERVING_ALL = {
    "dispatch.set_points.start_threshold_kw": 0.0,
    "dispatch.auto.start_threshold_kw": 0.0,
    "dispatch.optimal.unmet_price_per_kwh": NEVER_PER_KWH,
}


def with_baseline(
    frames: dict[str, Any],
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
) -> dict[str, Any]:
    """Add the cheapest supply by the study's own generators that serves as much demand as the design does."""
    if not all(case.system.of_kind(Generator) for case in cases):
        return frames | {"baseline": None}
    options = zip(*(_ways_to_supply(case, design) for case in cases), strict=False)  # each for all scenarios
    baseline, flows = min(
        (_costed(option, weights, metrics) for option in options), key=lambda costed: costed[0]["npc"]
    )
    cash_flow = frames["cash_flow"].assign(generator_only=flows.sum(axis=1))
    extra_cost = (cash_flow["total"] - cash_flow["salvage"]) - (cash_flow["generator_only"] - flows["salvage"])
    baseline["saving"] = baseline["npc"] - metrics["npc"]
    return frames | {
        "cash_flow": cash_flow,
        "baseline": baseline | {"payback_years": _payback_years(extra_cost.to_numpy())},
    }


def _ways_to_supply(case: PreparedScenario, design: dict[str, float]) -> list["GeneratorsAlone"]:
    """The design's generators scaled together, or the first alone if it builds none.

    Of several, also their own sizes, each one alone, and each one resized beside the others.
    """
    sizes_kw = np.array([generator.rated_kw for generator in case.sized(design).of_kind(Generator).values()])
    none, each = np.zeros(len(sizes_kw)), np.eye(len(sizes_kw))
    in_proportion = sizes_kw / sizes_kw.sum() if sizes_kw.any() else each[0]
    ways = [(none, in_proportion)]
    if np.count_nonzero(sizes_kw) > 1:
        ways.append((sizes_kw, in_proportion))
        ways += [(kept_kw, one) for one in each[sizes_kw > 0] for kept_kw in (none, sizes_kw * (1 - one))]
    return [GeneratorsAlone(case, design, *way) for way in ways]


def _costed(
    supplies: Sequence["GeneratorsAlone"], weights: Sequence[float], metrics: dict[str, float]
) -> tuple[dict[str, float], pd.DataFrame]:
    """One way to supply all scenarios, at the least size that will do: its figures, and its payments by year."""
    added_kw = max(supply.least_added_kw(metrics) for supply in supplies)
    figures = {
        "generator_kw": added_kw + max(float(supply.kept_kw.sum()) for supply in supplies),
        "npc": 0.0,
        "fuel_l": 0.0,
    }
    flows = None
    for supply, weight in zip(supplies, weights, strict=True):
        details = supply.details(added_kw)
        payments = payments_by_kind(int(supply.system.economics.project_years), details) * weight
        flows = payments if flows is None else payments.add(flows, fill_value=0)
        figures |= {name: figures[name] + weight * details.metrics[name] for name in ("npc", "fuel_l")}
    return figures, flows


class GeneratorsAlone:
    """A design with all other supply at size zero, so that the study's own compiled program runs it.

    Each generator has its `kept_kw`, and its share of a rating that is added until they serve enough.
    """

    def __init__(
        self, case: PreparedScenario, design: dict[str, float], kept_kw: np.ndarray, shares: np.ndarray
    ) -> None:
        system = case.sized(design)
        self.deferrable_fraction = float(system.value_at("load.deferrable_fraction") or 0)
        components, self.signals = OrderedDict(), {}
        for path, component in system.components.items():
            components[path], self.signals[path] = component.in_baseline(case.signals[path])
        changes: dict[str, Any] = {"dispatch.strategy": "load_following"} if callable(system.dispatch.strategy) else {}
        changes |= {path: value for path, value in SERVING_ALL.items() if system.value_at(path) is not None}
        self.system = replace(system, components=components).with_values(changes)

        self.generators, self.kept_kw, self.shares = system.of_kind(Generator), kept_kw, shares

    def details(self, added_kw: float) -> Details:
        paths = [f"{path}.rated_kw" for path in self.generators]
        sizes_kw = dict(zip(paths, self.kept_kw + self.shares * added_kw, strict=True))
        return design_details(self.system.with_values(sizes_kw), self.signals)

    def least_added_kw(self, metrics: dict[str, float]) -> float:
        """The least added rating that leaves no more unserved than a design with these metrics."""
        waiting = self.deferrable_fraction
        unserved = metrics["unmet_fraction"] * (1 - waiting) + metrics["backlog_days"] / 365 * waiting
        max_loads = [generator.max_load_fraction for generator in self.generators.values()]
        kept_output_kw, max_load_fraction = float(self.kept_kw @ max_loads), float(self.shares @ max_loads)
        least_kw = max(self._least_output_kw(min(unserved, 1)) - kept_output_kw, 0.0) / max_load_fraction
        peak_kw = self._least_output_kw(0.0)
        demands = dict(filter(None, (each.extra_demand(peak_kw) for each in self.system.components.values())))

        def serves_the_rest(added_kw: float) -> bool:
            found = self.details(added_kw).metrics
            return all(found[name] <= metrics[name] + 1e-6 for name in demands)

        if not demands or serves_the_rest(least_kw):
            return least_kw
        enough_kw = least_kw + float(sum(demands.values())) / max_load_fraction
        for _ in range(16):
            middle_kw = (least_kw + enough_kw) / 2
            least_kw, enough_kw = (least_kw, middle_kw) if serves_the_rest(middle_kw) else (middle_kw, enough_kw)
        return enough_kw

    def _least_output_kw(self, unmet_fraction: float) -> float:
        """The level above which this share of the load lies, in the year that needs the most."""
        years_kw, growth = self.signals["load"]["series"], float(1 + self.system.value_at("load.growth_per_year"))
        most_kw = 0.0
        for year in range(self.system.economics.simulated_years):
            levels_kw = np.append(np.sort(years_kw[year % len(years_kw)])[::-1], 0) * growth**year
            above = np.cumsum(levels_kw) - levels_kw * np.arange(1, len(levels_kw) + 1)
            allowed = unmet_fraction * levels_kw.sum()
            most_kw = max(most_kw, float(np.interp(allowed, above, levels_kw) if allowed else levels_kw[0]))
        return most_kw


def _payback_years(extra_cost: np.ndarray) -> float | None:
    """When the extra outlay, not discounted and without salvage, is made good for the first time."""
    owed = np.cumsum(extra_cost)
    if owed[0] <= 0:
        return 0.0 if owed[-1] < 0 else None
    year = int(np.argmax(owed <= 0))
    return year - 1 + float(owed[year - 1] / -extra_cost[year]) if year else None
