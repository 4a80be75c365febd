"""What a site would do without the design, and the design's saving and payback against that.

The baseline takes from the grid where there is one, and from generators for the rest. Everything else is put at size
zero, so that the study's own compiled program runs it, by the same rules.
"""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hesjax.assess.money import ROUNDING, Payments, Share, returns
from hesjax.assess.whole_life import saving_in_later_years
from hesjax.engine.prepared import PreparedScenario
from hesjax.model.components.generator import Generator
from hesjax.model.dispatch.choice import baseline_changes
from hesjax.model.system import PlantSignals
from hesjax.notes import Note, warning
from hesjax.words import listed

IMPORT_CAP = "grid.max_import_kw"


class Baseline(NamedTuple):
    """One way to supply the site without the design, in all the scenarios."""

    supplies: Sequence[PreparedScenario]
    figures: dict[str, Any]
    payments: Payments


def against_baseline(
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
    payments: Payments,
) -> tuple[Baseline | None, list[Note]]:
    """Give the cheapest supply by grid or generators that serves as much as the design, and any warnings."""
    options = [_costed(supplies, weights, metrics) for supplies in supplies_without(cases, design, metrics)]
    if not options:
        return None, []
    baseline = min(options, key=lambda option: option.figures["npc"])
    figures, saving = baseline.figures, baseline.figures["npc"] - metrics["npc"]
    figures["saving"] = saving if abs(saving) > ROUNDING * abs(metrics["npc"]) else 0.0
    figures |= returns(payments, baseline.payments.paid.sum(axis=1).to_numpy(), baseline.payments.without_salvage())
    in_later_years = saving_in_later_years(cases, weights, design, baseline.supplies, figures)
    return baseline, [*in_later_years, *_kept_sizes(cases[0], figures)]


def _costed(supplies: Sequence[PreparedScenario], weights: Sequence[float], metrics: dict[str, float]) -> Baseline:
    shares = [Share(each.system, each.details(), weight) for each, weight in zip(supplies, weights, strict=True)]
    found = [share.details.metrics for share in shares]
    figures: dict[str, Any] = {
        "kind": "grid" if any(_import_kw(supply) for supply in supplies) else "generator",
        "generator_kw": max(float(_ratings_kw(supply).sum()) for supply in supplies),
        **{name: float(np.dot(weights, [each[name] for each in found])) for name in ("npc", "fuel_l")},
        "unmet_fraction": max(each["unmet_fraction"] for each in found),
        "serves_as_much": all(  # with no generator to add, the grid may fall short
            _ratings_kw(supply).size or _unserved_kwh(its) <= _unserved_kwh(metrics) * (1 + 1e-6)
            for supply, its in zip(supplies, found, strict=True)
        ),
    }
    return Baseline(supplies, figures, Payments.of(shares))


def _unserved_kwh(metrics: dict[str, float]) -> float:
    return metrics["unmet_kwh"] + metrics["backlog_kwh"]


def _kept_sizes(case: PreparedScenario, baseline: dict[str, Any]) -> Iterator[Note]:
    """Warn where the baseline keeps sizes that suit the design, such as a pump that was sized for sunshine."""
    staying = [path for path, component in case.system.components.items() if not component.about.sizes]
    kept = [path for path in case.ranges if path.rpartition(".")[0] in staying and path != IMPORT_CAP]
    if kept and baseline["saving"] > 0:
        yield (
            warning(
                f"the baseline keeps this design's {listed(kept)}, so the saving may be overstated. To find the "
                "baseline's own, run optimize without the renewables and stores."
            )
        )


def _import_kw(supply: PreparedScenario) -> float:
    return float(supply.system.value_at(IMPORT_CAP) or 0)


def _ratings_kw(supply: PreparedScenario) -> np.ndarray:
    return np.array([generator.rated_kw for generator in supply.system.of_kind(Generator).values()])


def _is_grid_or_generators_alone(supply: PreparedScenario) -> bool:
    others = (each for each in supply.system.components.values() if not isinstance(each, Generator))
    has_others = any(getattr(each, size) for each in others for size in each.about.sizes)
    return bool(_import_kw(supply)) != _ratings_kw(supply).any() and not has_others


class Need(NamedTuple):
    power_kw: np.ndarray  # [years, steps]
    may_lack: np.ndarray  # [years]: the sum of it over the steps that may go unserved

    def least_supply_kw(self) -> float:
        """Give the least supply that leaves no more than `may_lack` unserved, in every year."""
        most_kw = 0.0
        for year_kw, may_lack in zip(np.maximum(self.power_kw, 0.0), self.may_lack, strict=True):
            levels_kw = np.append(np.sort(year_kw)[::-1], 0)
            above = np.cumsum(levels_kw) - levels_kw * np.arange(1, len(levels_kw) + 1)
            most_kw = max(most_kw, float(np.interp(may_lack, above, levels_kw) if may_lack > 0 else levels_kw[0]))
        return most_kw


def supplies_without(
    cases: Sequence[PreparedScenario], design: dict[str, float], metrics: dict[str, float]
) -> Iterator[list[PreparedScenario]]:
    """List the ways to serve as much as a design with these metrics does. Each covers all the scenarios."""
    for keeps_backlog in (False, True) if metrics["backlog_kwh"] else (False,):
        sites = [BareSite(case, design, metrics, keeps_backlog) for case in cases]
        if not all(_import_kw(site.supply) or site.generators for site in sites):
            return
        for ways in zip(*(site.ways_to_size() for site in sites), strict=False):
            added_kw = max(site.least_added_kw(*way) for site, way in zip(sites, ways, strict=True))
            yield [site.sized(kept + shares * added_kw) for site, (kept, shares) in zip(sites, ways, strict=True)]
    as_designed = [replace(case, system=case.sized(design)) for case in cases]
    if all(
        _is_grid_or_generators_alone(own) and bool(_import_kw(own)) == bool(_import_kw(site.supply))
        for own, site in zip(as_designed, sites, strict=True)
    ):
        yield as_designed  # it cannot save on itself


class BareSite:
    """One scenario without the design's plant, which must still serve as much of each demand.

    With no surplus to wait for, a deferrable load is served at once. As much of it as the design leaves waiting is
    either left waiting too, or shed at the peaks, where it counts as unmet.
    """

    def __init__(
        self, case: PreparedScenario, design: dict[str, float], metrics: dict[str, float], keeps_backlog: bool
    ) -> None:
        system, self.metrics, self.ranges = case.sized(design), metrics, case.ranges
        changes = baseline_changes(system)
        years, firm = system.economics.simulated_years, 1 - (system.value_at("load.deferrable_fraction") or 0)
        left_waiting = min(metrics["backlog_kwh"] / (years * metrics["load_kwh"] or 1), 1 - firm)
        waiting, shed = (left_waiting, 0.0) if keeps_backlog else (0.0, left_waiting)
        if firm < 1:
            changes["load.deferrable_fraction"] = waiting
        growth = (1 + system.value_at("load.growth_per_year")) ** np.arange(years)[:, None]
        load_kw = _in_turn(case.signals["load"]["series"], years) * growth
        unmet = metrics["unmet_fraction"] * firm
        self.loads = [
            Need(load_kw * part, load_kw.sum(axis=1) * lack)
            for part, lack in ((firm, unmet), (1 - waiting, unmet + shed))
        ]
        self.peak_kw = float(load_kw.max() * (1 - waiting))
        self.grid_share = _in_turn(case.signals.get("grid", {}).get("availability", np.ones((1, 1))), years)
        demands = (each.extra_demand(self.peak_kw) for each in system.components.values())
        self.other_demands_kw: dict[str, Any] = dict(filter(None, demands))  # by the metric of their unmet share

        if IMPORT_CAP in self.ranges and system.value_at(IMPORT_CAP) is not None:
            changes[IMPORT_CAP] = self._least_import_cap_kw()
        system, components, signals = system.with_values(changes), OrderedDict(), PlantSignals()
        for path, component in system.components.items():
            components[path], signals[path] = component.in_baseline(case.signals[path])
        self.supply = replace(case, system=replace(system, components=components), signals=signals)
        self.generators = system.of_kind(Generator)

    @property
    def owned_kw(self) -> np.ndarray:
        """Give the rating that the site owns already: that of a generator with one stated size and no price."""
        is_owned = [
            each.capital_per_kw == 0 and f"{path}.rated_kw" not in self.ranges for path, each in self.generators.items()
        ]
        return _ratings_kw(self.supply) * is_owned

    def ways_to_size(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """List the ways to size the generators: the kW that each keeps, and its share of what is added as needed.

        Each generator stands alone, or all share equally; one that is fixed at size zero does only if all are. Where
        the design builds several, they are also scaled together, or keep their sizes with all or one of them enlarged.
        """
        sizes_kw = _ratings_kw(self.supply)
        none, each = np.zeros(len(sizes_kw)), np.eye(len(sizes_kw))
        is_on_offer = [
            bool(kw) or f"{path}.rated_kw" in self.ranges for path, kw in zip(self.generators, sizes_kw, strict=True)
        ]
        on_offer = each[is_on_offer] if any(is_on_offer) else each
        ways = [(none, one) for one in on_offer] or [(none, none)]
        if len(on_offer) > 1:
            ways.append((none, on_offer.mean(axis=0)))
        if np.count_nonzero(sizes_kw) > 1:
            ways += [(kept_kw, sizes_kw / sizes_kw.sum()) for kept_kw in (none, sizes_kw)]
            ways += [(sizes_kw * (1 - one), one) for one in each[sizes_kw > 0]]
        return [(np.maximum(kept_kw, self.owned_kw), shares) for kept_kw, shares in ways]

    def sized(self, least_kw: np.ndarray) -> PreparedScenario:
        """Give the supply with generators of at least these ratings, in the sizes that the study offers."""
        paths = [f"{path}.rated_kw" for path in self.generators]
        sizes_kw = {path: self._on_offer(path, kw) for path, kw in zip(paths, least_kw, strict=False)}
        return replace(self.supply, system=self.supply.system.with_values(sizes_kw))

    def least_added_kw(self, kept_kw: np.ndarray, shares: np.ndarray) -> float:
        if not self.generators:
            return 0.0
        max_loads = [generator.max_load_fraction for generator in self.generators.values()]
        supplied_kw = _import_kw(self.supply) * self.grid_share + kept_kw @ max_loads
        least_kw = max(Need(kw - supplied_kw, may_lack).least_supply_kw() for kw, may_lack in self.loads)
        least_kw = least_kw / float(shares @ max_loads) if least_kw > 1e-6 * self.peak_kw else 0.0

        def serves_the_rest(added_kw: float) -> bool:
            found = self.sized(kept_kw + shares * added_kw).details().metrics
            return all(found[name] <= self.metrics[name] + 1e-6 for name in self.other_demands_kw)

        if not self.other_demands_kw or serves_the_rest(least_kw):
            return least_kw
        enough_kw = least_kw + float(sum(self.other_demands_kw.values())) / float(shares @ max_loads)
        for _ in range(16 if len(shares) == 1 else 6):  # a fleet has many ways to try
            middle_kw = (least_kw + enough_kw) / 2
            least_kw, enough_kw = (least_kw, middle_kw) if serves_the_rest(middle_kw) else (middle_kw, enough_kw)
        return enough_kw

    def _least_import_cap_kw(self) -> float:
        """Give the import cap that the site needs, where the study searches the cap and its range allows it."""
        is_up = self.grid_share > 0
        while_up = (Need(kw * is_up, may_lack - (kw * ~is_up).sum(axis=1)) for kw, may_lack in self.loads)
        least_kw = max(need.least_supply_kw() for need in while_up) + sum(self.other_demands_kw.values())
        return min(self._on_offer(IMPORT_CAP, least_kw), self.ranges[IMPORT_CAP].highest)

    def _on_offer(self, path: str, least: float) -> float:
        return self.ranges[path].rounded_up(float(least)) if path in self.ranges and least > 0 else least


def _in_turn(data_years: np.ndarray, years: int) -> np.ndarray:
    return data_years[np.arange(years) % len(data_years)]
