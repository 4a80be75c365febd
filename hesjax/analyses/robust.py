"""One design for all scenarios, and how each scenario's own best design fares in the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hesjax.analyses.sampling import rough_miss_probability, sensitivity_of
from hesjax.analyses.sweep_cells import executions_in, solve_cells
from hesjax.assess.design_fields import design_fields
from hesjax.assess.outcome import Outcome, judge, shares
from hesjax.engine.loops import Execution
from hesjax.engine.prepared import PreparedScenario
from hesjax.errors import InputError
from hesjax.model.registry import is_size
from hesjax.notes import Note
from hesjax.report.progress import Progress
from hesjax.results.provenance import merged
from hesjax.results.sensitivity_result import Sensitivity
from hesjax.schema.variables import Variable, joined
from hesjax.search.workers import Workers
from hesjax.study.own_baseline import OwnBaseline, own_baseline
from hesjax.study.scenario_studies import ScenarioStudies
from hesjax.study.study import Study

MOST_SCENARIOS = 1000
ROBUST = "robust"


class Ensemble:
    """A study's scenarios as one problem."""

    def __init__(self, study: Study, combine: str) -> None:
        if combine not in ("mean", "worst"):
            raise InputError(f"robust is mean or worst, not {combine!r}.")
        if not study.scenarios:
            raise InputError(f"A robust design needs scenarios, and {study.name} has none. Add [scenarios.grid].")
        if study.scenarios.count > MOST_SCENARIOS:
            raise InputError(
                f"A robust design takes up to {MOST_SCENARIOS:,} scenarios, not {study.scenarios.count:,}."
            )
        total_weight = sum(scenario.weight for scenario in study.scenarios)
        if total_weight == 0:
            raise InputError("Every scenario has weight 0. Give at least one a weight.")
        self.study, self.combine, self.scenarios = study, combine, list(study.scenarios)
        cases, studies = [], ScenarioStudies(study)
        for scenario in self.scenarios:
            case = studies.of(scenario)[1]
            cases.append(replace(case, weight=scenario.weight / total_weight, name=scenario.name))
        self.variables = _joint_variables(cases)
        self.cases = [_with_set_points(case, self.variables) for case in cases]
        if len({(case.goal.metric, case.goal.sign) for case in self.cases}) > 1:
            raise InputError("A robust design needs one goal, but the scenarios differ. Set the goal outside them.")
        self.log = merged(case.log for case in cases)

    def fields(self, best: Outcome, own_designs: Mapping[str, dict[str, float]]) -> tuple[dict[str, Any], list[Note]]:
        """Give the fields of a `RobustOptimum` that describe its design, and any warnings on its saving."""
        cases, goal, outcomes = self.cases, self.cases[0].goal, self._outcomes(best.design)
        worst = _worst(outcomes)
        weights = shares(cases, [outcome.metrics for outcome in outcomes], self.combine).tolist()
        fields, on_saving = design_fields(cases, best, self.own_baseline(best.design), weights, worst)
        rows = [
            {"weight": case.weight, "feasible": each.feasible, **each.metrics}
            for case, each in zip(cases, outcomes, strict=True)
        ]
        cross = self._cross({ROBUST: best.design} | dict(own_designs))
        return fields | {
            "robust": self.combine,
            "shown_scenario": cases[worst].name,
            "scenarios": pd.DataFrame(rows, pd.Index([case.name for case in cases], name="scenario")),
            "cross": cross,
            "risk": _risk(cross, np.array([case.weight for case in cases]), goal.metric, goal.sign),
        }, on_saving

    def own_baseline(self, design: dict[str, float]) -> OwnBaseline | None:
        return own_baseline(self.study, (self.fixed_in(number, design) for number in range(len(self.cases))))

    def _outcomes(self, design: dict[str, float]) -> list[Outcome]:
        return [judge([case], design) for case in self.cases]

    def fixed_in(self, number: int, design: dict[str, float]) -> Study:
        """Give the study of one scenario, with this design fixed."""
        own = {path: value for path, value in design.items() if path in self.cases[number].variables}
        return self.study.in_scenario(self.scenarios[number]).set(own)

    def sensitivity(self, design: dict[str, float], device: str | None) -> tuple[Sensitivity | None, list[Note]]:
        """Sample the goal in its worst scenario, and the limits in the one where they are likeliest to break."""

        def within(number: int) -> tuple[Sensitivity | None, list[Note]]:
            return sensitivity_of(self.fixed_in(number, design), design, device=device)

        def chance(number: int) -> tuple[float, bool]:
            is_limited = self.cases[number].goal.limited
            return rough_miss_probability(self.fixed_in(number, design), device) if is_limited else 0.0, number == worst

        worst = _worst(self._outcomes(design))
        (found, notes), riskiest = within(worst), max(range(len(self.cases)), key=chance)
        if found and riskiest != worst and (its := within(riskiest)[0]):
            found = replace(found, miss_probability=its.miss_probability, limits=its.limits)
        costliest, riskiest_name = self.cases[worst].name, self.cases[riskiest].name
        where = f"The risks to the goal are those of scenario {costliest}, and to the limits of {riskiest_name}."
        return found, [*notes, *[Note(where)] * bool(found)]

    def own_designs(self, workers: Workers, progress: bool) -> tuple[dict[str, dict[str, float]], set[Execution]]:
        """Each scenario's own best design, and how they were searched."""
        if not self.variables:
            return {}, set()
        with Progress("Searching each scenario", len(self.cases), progress) as meter:
            cells = {each.number: each.cell for each in solve_cells(self.study, workers, meter)}
        absent = {path: _if_absent(variable) for path, variable in self.variables.items()}
        solved = {number: cell for number, cell in cells.items() if "design" in cell}
        designs = {
            f"best for {case.name}": absent | self._fixed_by(case) | solved[number]["design"]
            for number, case in enumerate(self.cases)
            if number in solved
        }
        return designs, {each for cell in solved.values() for each in executions_in(cell)}

    def _fixed_by(self, case: PreparedScenario) -> dict[str, float]:
        values = {path: case.system.value_at(path) for path in self.variables if path not in case.variables}
        return {path: float(value) for path, value in values.items() if value is not None}

    def _cross(self, designs: Mapping[str, dict[str, float]]) -> pd.DataFrame:
        goal = self.cases[0].goal
        shown = list(dict.fromkeys([goal.metric, *goal.at_most, *goal.at_least]))
        rows = []
        for name, design in designs.items():
            for case in self.cases:
                outcome = judge([case], design)
                figures = {metric: outcome.metrics.get(metric, 0.0) for metric in shown}
                rows.append({"design": name, "scenario": case.name, "feasible": outcome.feasible, **figures, **design})
        return pd.DataFrame(rows)


def _worst(outcomes: Sequence[Outcome]) -> int:
    return int(np.argmax([outcome.cost for outcome in outcomes]))


def _joint_variables(cases: Sequence[PreparedScenario]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for case in cases:
        for path, variable in case.variables.items():
            earlier = variables.setdefault(path, variable)
            if earlier.neutral is not None and variable.neutral is not None:
                variables[path] = joined(earlier, variable)
            elif earlier != variable:
                raise InputError(f"A robust design needs one range for {path}, but scenario {case.name} has another.")
    return variables


def _with_set_points(case: PreparedScenario, variables: Mapping[str, Variable]) -> PreparedScenario:
    """Give every scenario the same set points, since one controller runs in all of them."""
    unset = {
        path
        for path, each in variables.items()
        if each.neutral is not None and _is_taken(case, path) and case.system.value_at(path) is None
    }
    return replace(
        case, variables={path: each for path, each in variables.items() if path in {*case.variables, *unset}}
    )


def _is_taken(case: PreparedScenario, path: str) -> bool:
    """Whether a set point is one of the scenario's strategy, and the table that would hold it is there."""
    is_its_own = path.startswith(f"dispatch.{case.system.dispatch.strategy}.")
    return is_its_own and case.system.value_at(path.rpartition(".")[0]) is not None


def _if_absent(variable: Variable) -> float:
    """Give the value of a variable in a scenario that does not search it: size zero, or a set point at rest."""
    if variable.neutral is not None:
        return variable.neutral
    return 0.0 if is_size(variable.path) else variable.lower


def _risk(cross: pd.DataFrame, weights: np.ndarray, metric: str, sign: float) -> pd.DataFrame:
    """Each design's spread over the scenarios. Scenarios with 90% of the weight are no worse than P90."""
    rows = {}
    for name, table in cross.groupby("design", sort=False):
        costs = sign * table[metric].to_numpy()
        p50, p90 = sign * _quantiles(costs, weights, [0.5, 0.9])
        rows[name] = {
            "mean": sign * weights[weights > 0] @ costs[weights > 0],
            "p50": p50,
            "p90": p90,
            "worst": sign * costs.max(),
            "miss_probability": float(weights[~table["feasible"].to_numpy()].sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")


def _quantiles(costs: np.ndarray, weights: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """For each share, the least cost that this share of the weight does not exceed."""
    reached = np.array(shares) - 1e-12  # nine weights of 0.1 sum to just under 0.9
    return np.quantile(np.where(np.isnan(costs), np.inf, costs), reached, weights=weights, method="inverted_cdf")
