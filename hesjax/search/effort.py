"""How much to search: what the study states, or else rounds of runs until they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hesjax.assess.agreement import Agreement
from hesjax.assess.outcome import Outcome, PreparedScenario
from hesjax.engine.scoring import tile_lanes
from hesjax.engine.stopping import Patience
from hesjax.optimizers.catalogue import Optimizer
from hesjax.study.study import Study

RUNS_PER_ROUND = 4
FEWEST_AGREEING = 3
CLOSE = 5e-4  # half the tolerance that results speak of, since agreeing runs may all fall a little short
MOST_POPULATION = 64
SELF_ADAPTING = ("de", "cma_es")  # the others follow schedules that are laid out over the generations
SETS_OF_RULES = 12  # with more variables than this, most are thresholds, and the cost has many narrow valleys


class Round(NamedTuple):
    """Runs that can be made side by side."""

    runs: Sequence[int]
    population: int
    generations: int  # at most, if there is a patience
    patience: Patience | None = None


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

    def next_round(self, done: Mapping[int, Outcome]) -> Round | None:
        missing = [number for number in range(self.runs) if number not in done]
        return Round(missing, self.population, self.generations) if missing else None

    def reusable(self, runs: int) -> int:
        """How many of the first runs of a search with another limit on them are also this one's."""
        return min(runs, self.runs)

    def agreement(self, outcomes: Sequence[Outcome]) -> Agreement:
        return Agreement.of(outcomes)

    def stopped_by(self, outcomes: Sequence[Outcome]) -> str:
        return "budget"


@dataclass(frozen=True)
class EffortAsNeeded:
    """Each further round is more patient, and has twice the population (after Auger and Hansen, 2005)."""

    most_runs: int
    least_runs: int
    generations: int
    populations: tuple[int, int]  # the first and the greatest
    patiences: tuple[int, int]  # likewise, in generations
    tile_lanes: int

    def next_round(self, done: Mapping[int, Outcome]) -> Round | None:
        if len(done) >= self.most_runs or (len(done) >= self.least_runs and _agree(list(done.values()))):
            return None
        growth, end = 2 ** (len(done) // RUNS_PER_ROUND), max(len(done) + RUNS_PER_ROUND, self.least_runs)
        population, patience = (min(first * growth, most) for first, most in (self.populations, self.patiences))
        together = max(self.tile_lanes // population, 1)
        return Round(
            range(len(done), min(end, self.most_runs)), population, self.generations, Patience(patience, together)
        )

    def reusable(self, runs: int) -> int:
        return min(runs, self.most_runs) // RUNS_PER_ROUND * RUNS_PER_ROUND

    def agreement(self, outcomes: Sequence[Outcome]) -> Agreement:
        return Agreement.of(outcomes, least=min(FEWEST_AGREEING, self.most_runs))

    def stopped_by(self, outcomes: Sequence[Outcome]) -> str:
        return "agreement" if _agree(outcomes) else "limit"


Effort = FixedEffort | EffortAsNeeded


def _agree(outcomes: Sequence[Outcome]) -> bool:
    """Where no design is feasible, the runs may still agree on how near they can come, after a second round."""
    best = min(outcomes, key=lambda outcome: outcome.rank)
    if best.feasible:
        near = [each.feasible and each.cost <= best.cost + CLOSE * abs(best.cost) for each in outcomes]
    else:
        near = [len(outcomes) > RUNS_PER_ROUND and each.violation <= best.violation * (1 + CLOSE) for each in outcomes]
    return sum(near) >= FEWEST_AGREEING


def effort_of(study: Study, case: PreparedScenario, algorithm: str, dimensions: int) -> Effort:
    optimizer = study.tables.optimizer
    if not study.searches_as_needed:
        return FixedEffort.of(optimizer)
    is_planned, is_rugged = case.system.dispatch.strategy == "optimal", dimensions > SETS_OF_RULES
    if algorithm not in SELF_ADAPTING:
        populations, generations = (optimizer.population,) * 2, optimizer.generations
        patiences = (generations if algorithm == "grid" else 60,) * 2  # a grid may be going through all designs
    elif is_planned:
        populations, patiences, generations = (16, 32), (15, 30), 300
    else:
        first = 64 if is_rugged else 32 if dimensions > 8 else 16
        populations, patiences, generations = (
            (first, MOST_POPULATION),
            (80 if is_rugged else 30 if dimensions > 8 else 20, 80),
            1000,
        )
    if study.states("optimizer.population"):
        populations = (optimizer.population,) * 2
    return EffortAsNeeded(
        most_runs=optimizer.max_runs or (8 if is_planned else 24),
        least_runs=RUNS_PER_ROUND,
        generations=optimizer.max_generations or generations,
        populations=populations,
        patiences=patiences,
        tile_lanes=tile_lanes(case.system),
    )
