"""Judge a design in float64, in one scenario or in several."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hesjax.engine.batches import design_details, designs_details
from hesjax.errors import InputError
from hesjax.model.component import Shortfall
from hesjax.model.design import Details
from hesjax.model.goal import Goal
from hesjax.model.registry import is_size, metric_named
from hesjax.model.system import PlantSignals, System
from hesjax.study.set_point_ranges import set_point_ranges
from hesjax.study.signals import Prepared
from hesjax.study.study import Study
from hesjax.study.variables import Variable


@dataclass(frozen=True)
class PreparedScenario:
    """One scenario, as arrays."""

    system: System
    signals: PlantSignals
    goal: Goal
    variables: dict[str, Variable]  # what a search varies: the study's ranges, and the strategy's set points
    ranges: dict[str, Variable]  # the study's ranges, also those that have since been given one value
    pieces: dict[str, tuple[str, float]]  # by unit, the name and size of the pieces that it is bought in
    currency: str  # empty if the study names none
    weight: float = 1.0
    name: str | None = None

    @classmethod
    def of(cls, study: Study, objectives: Collection[str] = (), prepared: Prepared | None = None) -> "PreparedScenario":
        prepared = prepared or study.prepared().up_to_date()
        inputs = prepared.system, prepared.signals, prepared.goal
        variables = study.variables | set_point_ranges(*inputs, study.variables, objectives)
        ranges = study.former_ranges() | study.variables
        steps = {path.rpartition(".")[0]: each.step for path, each in ranges.items() if is_size(path)}
        pieces = {path: unit.piece(steps.get(path)) for path, unit in study.system.components.items()}
        bought = {path: piece for path, piece in pieces.items() if piece}
        return cls(*inputs, variables, ranges, bought, study.tables.economics.currency or "")

    def require_variables(self, study_name: str) -> None:
        if not self.variables:
            raise InputError(f"{study_name} has no range to search. Give a key one, such as {{ min = 0, max = 100 }}.")

    def sized(self, design: Mapping[str, float]) -> System:
        """A set point that the design leaves out stays unset."""
        return self.system.with_values({path: design[path] for path in self.variables if path in design})

    def details(self, design: Mapping[str, float]) -> Details:
        return design_details(self.sized(design), self.signals)

    def whole_life(self, design: Mapping[str, float]) -> Details:
        """As if every year of the project were simulated."""
        return design_details(self.sized(design), self.signals, int(self.system.economics.project_years))

    def shortfalls(self, metrics: Mapping[str, float]) -> list[Shortfall]:
        return [shortfall for kind in self.system.kinds for shortfall in kind.shortfalls(metrics)]

    def broken_limits(self, details: Details) -> list[dict[str, Any]]:
        """The limits that the design breaks in any simulated year, with no tolerance."""
        broken = []
        for kind, sign, limits in ("at_most", 1, self.goal.at_most), ("at_least", -1, self.goal.at_least):
            for metric, limit in limits.items():
                yearly = details.in_each_year(metric)
                year = int(np.argmax(sign * yearly))
                if not sign * yearly[year] <= sign * limit:
                    where: dict[str, Any] = {"year": year + 1} if np.ptp(np.nan_to_num(yearly)) else {}
                    where |= {"scenario": self.name} if self.name else {}
                    broken.append(
                        {"metric": metric, "kind": kind, "limit": float(limit), "value": float(yearly[year]), **where}
                    )
        return broken


@dataclass(frozen=True)
class Outcome:
    design: dict[str, float]
    metrics: dict[str, float]
    broken_limits: list[dict[str, Any]]
    cost: float  # the goal's metric, negated if it is maximized

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    @property
    def violation(self) -> float:
        if self.feasible:
            return 0.0
        excesses = (abs(each["value"] - each["limit"]) / (abs(each["limit"]) or 1) for each in self.broken_limits)
        return float(np.nan_to_num(sum(excesses), nan=np.inf))

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, np.inf if np.isnan(self.cost) else self.cost

    def gives(self, metrics: Mapping[str, float]) -> bool:
        shared = [name for name in metrics if name in self.metrics]
        return np.allclose([self.metrics[name] for name in shared], [metrics[name] for name in shared], equal_nan=True)

    def row(self) -> dict[str, Any]:
        return {"feasible": self.feasible, **self.design, **self.metrics}


def shares(cases: Sequence[PreparedScenario], metrics: Sequence[Mapping[str, float]], combine: str) -> np.ndarray:
    """Each scenario's share of the combined metrics: its weight, or 1 for the one that fares worst."""
    goal = cases[0].goal
    if combine == "worst":
        return np.eye(len(cases))[np.argmax([goal.sign * each[goal.metric] for each in metrics])]
    return np.array([case.weight for case in cases]) if len(cases) > 1 else np.ones(1)


def _weighted(name: str, weights: np.ndarray, values: list[float]) -> float:
    """A unit's life or efficiency is averaged over the scenarios in which it has one, and all else over all."""
    if "." in name and metric_named(name).unit in ("years", "fraction") and weights @ np.not_equal(values, 0):
        weights = weights * np.not_equal(values, 0) / (weights @ np.not_equal(values, 0))
    return sum(float(weight) * value for weight, value in zip(weights, values, strict=True) if weight)


def judge(cases: Sequence[PreparedScenario], design: dict[str, float], combine: str = "mean") -> Outcome:
    return judge_all(cases, [design], combine)[0]


def judge_all(
    cases: Sequence[PreparedScenario], designs: Sequence[dict[str, float]], combine: str = "mean"
) -> list[Outcome]:
    """Simulate each design in each scenario."""
    metrics: list[list[dict[str, float]]] = [[] for _ in designs]
    broken: list[list[dict[str, Any]]] = [[] for _ in designs]
    for case in cases if designs else ():
        for number, details in enumerate(designs_details([case.sized(each) for each in designs], case.signals)):
            metrics[number].append(details.metrics)
            broken[number] += case.broken_limits(details)
    goal = cases[0].goal
    combined = [each[0] if len(cases) == 1 else _combined(cases, each, combine) for each in metrics]
    return [
        Outcome(design, its_metrics, its_broken, goal.sign * its_metrics[goal.metric])
        for design, its_metrics, its_broken in zip(designs, combined, broken, strict=True)
    ]


def _combined(cases: Sequence[PreparedScenario], by_case: list[dict[str, float]], combine: str) -> dict[str, float]:
    """Reliability is that of the worst scenario."""
    weights, goal = shares(cases, by_case, combine), cases[0].goal
    names = dict.fromkeys(name for each in by_case for name in each)
    by_case = [dict.fromkeys(names, 0.0) | each for each in by_case]  # a unit that a scenario lacks does nothing there
    combined = {name: _weighted(name, weights, [each[name] for each in by_case]) for name in names}
    worst = {name: max(each[name] for each in by_case) for name in names if metric_named(name).over_years == "worst"}
    worst.pop(goal.metric, None)
    return combined | worst
