"""How much to search: what the study states, or else rounds of runs until they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hesjax.assess.outcome import Outcome
from hesjax.engine.batches import tile_lanes
from hesjax.engine.prepared import PreparedScenario
from hesjax.model.dispatch.choice import strategy_of
from hesjax.optimizers.catalogue import Optimizer
from hesjax.results.optimum_result import AGREEMENT
from hesjax.search.agreement import SEARCH_LONGER, Agreement
from hesjax.search.tasks import Patience, Round, Task
from hesjax.study.assembly import ELITE_FRACTION
from hesjax.study.study import Study

RUNS_PER_ROUND = 4
FEWEST_AGREEING = 3
START_THRESHOLDS = ("dispatch.auto.run_until_soc", "dispatch.set_points.discharge_limit_kw")
SELF_ADAPTING = ("de", "cma_es")  # the others follow schedules that are laid out over the generations


class SearchPlan(NamedTuple):
    """How to search one sort of problem. Each pair holds a value for the first round and one for the last."""

    populations: tuple[int, int]
    patiences: tuple[int, int]  # in generations
    most_generations: int = 1000
    most_runs: int = 24
    close: float = AGREEMENT / 2  # runs that agree may all fall a little short, so they are held to less than is said
    elite_fraction: float | None = None  # of `de`, in place of its default
    most_runs_of_a_type: int | None = None  # among all system types, unless the study states a limit


FEW_VARIABLES = SearchPlan((16, 64), (20, 80))
# A store may pay only with the right set points. Small populations then agree, by chance, on doing without it.
SEVERAL_VARIABLES = SearchPlan((64, 64), (30, 80))
# Each of a tariff's forty or so set points gains little, so runs creep on for long.
MANY_VARIABLES = SearchPlan((64, 64), (400, 400), most_generations=3000, most_runs=8, close=AGREEMENT)
# Thresholds for starting a generator cut the cost into narrow valleys. A greedy run stays in a deep one that it finds.
THRESHOLDS = SearchPlan(
    (128, 128), (150, 150), most_runs=12, close=AGREEMENT, elite_fraction=0.02, most_runs_of_a_type=4
)
PLANNED_DISPATCH = SearchPlan((16, 32), (20, 40), most_generations=300, most_runs=8)


@dataclass(frozen=True)
class FixedEffort:
    runs: int
    population: int
    generations: int

    @classmethod
    def of(cls, optimizer: Optimizer) -> "FixedEffort":
        return cls(optimizer.runs, optimizer.population, optimizer.generations)

    @property
    def most_runs(self) -> int:
        return self.runs

    def next_round(self, task: Task, done: Mapping[int, Outcome]) -> Round | None:
        missing = [number for number in range(self.runs) if number not in done]
        return Round(task, missing, self.population, self.generations, None, 1 / self.runs) if missing else None

    def reusable(self, runs: int) -> int:
        """Say how many runs this search shares with an earlier one that was allowed another number of runs."""
        return min(runs, self.runs)

    def agreement(self, outcomes: Sequence[Outcome]) -> Agreement:
        return Agreement.of(outcomes)

    def stopped_by(self, outcomes: Sequence[Outcome]) -> str:
        return "budget"

    def for_a_type(self, is_hopeless: bool) -> "FixedEffort":
        return self


@dataclass(frozen=True)
class EffortAsNeeded:
    """Rounds of runs, until enough runs agree.

    Each further round waits longer for progress and has twice the population, after Auger and Hansen (2005).
    """

    plan: SearchPlan
    tile_lanes: int

    @property
    def most_runs(self) -> int:
        return self.plan.most_runs

    def next_round(self, task: Task, done: Mapping[int, Outcome]) -> Round | None:
        if len(done) >= self.most_runs or (done and self._agree(list(done.values()))):
            return None
        plan, growth = self.plan, 2 ** (len(done) // RUNS_PER_ROUND)
        population, patience = (min(first * growth, last) for first, last in (plan.populations, plan.patiences))
        runs = range(len(done), min(len(done) + RUNS_PER_ROUND, self.most_runs))
        stalled = Patience(patience, max(self.tile_lanes // population, 1))
        return Round(task, runs, population, plan.most_generations, stalled, 1 / self.most_runs)

    def reusable(self, runs: int) -> int:
        return min(runs, self.most_runs) // RUNS_PER_ROUND * RUNS_PER_ROUND

    def agreement(self, outcomes: Sequence[Outcome]) -> Agreement:
        return Agreement.of(outcomes, least=min(FEWEST_AGREEING, self.most_runs))

    def stopped_by(self, outcomes: Sequence[Outcome]) -> str:
        return "agreement" if self._agree(outcomes) else "limit"

    def for_a_type(self, is_hopeless: bool) -> "EffortAsNeeded":
        """Give the effort for one system type. A type that cannot meet the limits gets only one round."""
        most_runs = RUNS_PER_ROUND if is_hopeless else self.plan.most_runs_of_a_type or self.most_runs
        return replace(self, plan=self.plan._replace(most_runs=min(most_runs, self.most_runs)))

    def _agree(self, outcomes: Sequence[Outcome]) -> bool:
        """Say whether enough runs agree. Infeasible runs may agree on their violation, from the second round on."""
        best, close = min(outcomes, key=lambda outcome: outcome.rank), self.plan.close
        if best.feasible:
            near = sum(each.feasible and each.cost <= best.cost + close * abs(best.cost) for each in outcomes)
        else:
            near = (len(outcomes) > RUNS_PER_ROUND) * sum(
                each.violation <= best.violation * (1 + close) for each in outcomes
            )
        return near >= min(FEWEST_AGREEING, self.most_runs)


Effort = FixedEffort | EffortAsNeeded


def effort_of(study: Study, case: PreparedScenario, algorithm: str, dimensions: int) -> Effort:
    optimizer = study.tables.optimizer
    if not study.searches_as_needed:
        return FixedEffort.of(optimizer)
    plan = _plan_for(case, dimensions)
    if algorithm not in SELF_ADAPTING:
        patience = 10**9 if algorithm == "grid" else 60  # a grid may be going through all designs
        plan = SearchPlan(
            (optimizer.population,) * 2, (patience,) * 2, optimizer.generations, plan.most_runs, plan.close
        )
    if study.states("optimizer.population"):
        plan = plan._replace(populations=(optimizer.population,) * 2)
    plan = plan._replace(
        most_runs=optimizer.max_runs or plan.most_runs,
        most_generations=optimizer.max_generations or plan.most_generations,
        most_runs_of_a_type=optimizer.max_runs or plan.most_runs_of_a_type,
        elite_fraction=None if algorithm != "de" or study.states(ELITE_FRACTION) else plan.elite_fraction,
    )
    return EffortAsNeeded(plan, tile_lanes(case.system))


def cure_for_disagreement(study: Study) -> str:
    if not study.searches_as_needed:
        return SEARCH_LONGER
    if study.tables.optimizer.max_generations:  # more runs are of no use if each is cut short
        return "Raise optimizer.max_generations or optimizer.max_runs, or narrow the ranges."
    return "Raise optimizer.max_runs, or narrow the ranges."


def _plan_for(case: PreparedScenario, dimensions: int) -> SearchPlan:
    if strategy_of(case.system).foresight:
        return PLANNED_DISPATCH
    if any(path in case.variables for path in START_THRESHOLDS) and case.system.value_at("grid.tariff") is None:
        return THRESHOLDS
    if dimensions > 12:
        return MANY_VARIABLES
    has_set_points = any(path.startswith("dispatch.") for path in case.variables)
    return SEVERAL_VARIABLES if dimensions > 8 or has_set_points else FEW_VARIABLES
