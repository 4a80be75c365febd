"""Search in float32, then confirm each run's winner in float64."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hesjax.assess.outcome import Outcome, PreparedScenario, judge, judge_all
from hesjax.engine.loops import Execution
from hesjax.engine.machine import StoppedError, Worker, in_threads
from hesjax.engine.problem import Problem
from hesjax.engine.programs import signature
from hesjax.engine.runs import Settings
from hesjax.engine.scoring import Objective
from hesjax.engine.search import Found, Job, Search
from hesjax.optimizers.base import Algorithm, Space
from hesjax.optimizers.catalogue import Optimizer, algorithm_from
from hesjax.optimizers.driver import run_seeds
from hesjax.optimizers.functions import with_params
from hesjax.results.migration import UNRECORDED
from hesjax.search.effort import Effort, EffortAsNeeded, Round, effort_of
from hesjax.study.study import Study
from hesjax.study.variables import Variable, domain_of

FLOAT32_MARGIN = 1e-5  # above the usual error of a year's sums, and far below any difference that matters


@dataclass(frozen=True)
class Task:
    """Runs of one algorithm on one problem. It holds arrays and no file names, so any machine can run it."""

    cases: tuple[PreparedScenario, ...]
    variables: tuple[Variable, ...]
    algorithm: Algorithm
    effort: Effort
    seed: int
    identity: int = 0
    combine: str = "mean"
    objectives: tuple[tuple[str, float], ...] = ()  # each metric and its sign, for a front; empty means the goal
    keeps_best_so_far: bool = False  # if it is stopped

    @property
    def by_path(self) -> dict[str, Variable]:
        return {variable.path: variable for variable in self.variables}

    def objective(self) -> Objective:
        goal, domain = self.cases[0].goal, domain_of(self.variables)
        objectives = self.objectives or ((goal.metric, goal.sign),)
        # Whole units seldom land within rounding of a limit, but may sit exactly on one.
        margin = 0.0 if all(variable.levels for variable in self.variables) else FLOAT32_MARGIN
        problems = []
        for case in self.cases:
            paths = tuple(variable.path if variable.path in case.variables else None for variable in self.variables)
            problems.append(Problem(case.system, case.signals, case.goal, domain, margin, paths, objectives))
        weights = None if self.combine == "worst" else np.array([case.weight for case in self.cases])
        return Objective(tuple(problems), weights)

    def design_at(self, searched: np.ndarray) -> dict[str, float]:
        return {each.path: each.meant_by(value) for each, value in zip(self.variables, searched.tolist(), strict=True)}


def chosen_algorithm(optimizer: Optimizer, choice: Any = None) -> tuple[str, Algorithm]:
    """The algorithm's name, and the algorithm with the study's hyperparameters."""
    choice = optimizer.algorithm if choice is None else choice
    algorithm = algorithm_from(choice)
    if isinstance(choice, str):
        return choice, replace(algorithm, params=getattr(optimizer, choice, None))
    return getattr(choice, "__name__", "a custom algorithm"), algorithm


def task_of(
    study: Study, cases: Sequence[PreparedScenario] = (), variables: Mapping[str, Variable] = {}, choice: Any = None
) -> Task:
    """The search that a study asks for. By default of the study itself, over its own variables, by its algorithm."""
    cases, optimizer = tuple(cases) or (PreparedScenario.of(study),), study.tables.optimizer
    (name, algorithm), searched = chosen_algorithm(optimizer, choice), tuple((variables or cases[0].variables).values())
    effort = effort_of(study, cases[0], name, len(searched))
    if isinstance(effort, EffortAsNeeded) and effort.plan.elite_fraction:
        algorithm = with_params(algorithm, {"elite_fraction": effort.plan.elite_fraction})
    return Task(cases, searched, algorithm, effort, optimizer.seed)


@dataclass(frozen=True)
class Run:
    number: int
    outcomes: list[Outcome]  # its winner, or its front
    improvements: np.ndarray  # rows of evaluations, violation and cost
    evaluations: int
    seconds: float = np.nan  # of one core
    executions: frozenset[Execution] = frozenset()

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[0]


class Piece(NamedTuple):
    """Some of a round's runs, for one worker."""

    task: Task
    round: Round

    @property
    def share(self) -> float:
        """Of the most that its task may take."""
        return len(self.round.runs) / self.task.effort.most_runs

    @property
    def kind(self) -> Hashable:
        """Pieces of one kind can be searched together, and take about as long."""
        task, system = self.task, self.task.cases[0].system
        sizes = self.round.population, self.round.generations, len(task.variables), len(task.objectives)
        work = system.dispatch.strategy, system.dispatch.time_step_minutes, system.economics.simulated_years
        return replace(task.algorithm, params=None), signature(task.algorithm.params), sizes, work, len(task.cases)

    def job(self) -> Job:
        task = self.task
        space = Space(
            dimensions=len(task.variables),
            population=self.round.population,
            generations=self.round.generations,
            levels=np.array([variable.levels for variable in task.variables], np.int32),
            objectives=len(task.objectives) or 1,
        )
        seeds = run_seeds(task.seed, self.round.runs, task.identity)
        return Job(task.objective(), Settings(space, task.algorithm.params, seeds), self.round.patience)


def solve(pieces: Sequence[Piece], worker: Worker, on_progress: Callable[[float], None]) -> list[list[Run]]:
    """Search pieces of one kind together. Progress adds up to their shares."""
    search = Search(pieces[0].task.algorithm, [piece.job() for piece in pieces], worker)
    steps = np.array(
        [1 / each.task.effort.most_runs / each.round.generations for each in pieces for _ in each.round.runs]
    )
    try:
        search.run(lambda is_running: on_progress(steps @ is_running))
    except StoppedError:
        if not (search.bests and pieces[0].task.keeps_best_so_far):
            raise
    on_progress(sum(piece.share for piece in pieces) - steps @ search.generations)
    return [_confirmed(piece, found, worker) for piece, found in zip(pieces, search.found, strict=True)]


def _confirmed(piece: Piece, found: list[Found], worker: Worker) -> list[Run]:
    task, population = piece.task, piece.round.population
    improved = [_improvements(each.bests) for each in found]
    searched = [
        [each.bests[at[-1], 2:]] if each.last is None else np.unique(each.last[:, 1 + len(task.objectives) :], axis=0)
        for each, at in zip(found, improved, strict=True)
    ]
    judged = _judged(task, [design for designs in searched for design in designs], worker)
    runs = []
    for number, (bests, _, seconds, executions), at, designs in zip(
        piece.round.runs, found, improved, searched, strict=True
    ):
        outcomes = [next(judged) for _ in designs]
        if not task.objectives:
            outcomes = [_winner(task, outcomes[0], bests[at[:-1][::-1]])]
        history = np.column_stack([(at + 1) * population, bests[at, :2]])
        runs.append(Run(number, outcomes, history, len(bests) * population, seconds, executions))
    return runs


def _improvements(bests: np.ndarray) -> np.ndarray:
    """The generations whose best is better than all before."""
    return np.flatnonzero(np.append(True, (bests[1:, :2] != bests[:-1, :2]).any(axis=1)))


def _judged(task: Task, searched: list[np.ndarray], worker: Worker) -> Iterator[Outcome]:
    def judge_some(first: int) -> list[Outcome]:
        if worker.stop.is_set() and not task.keeps_best_so_far:
            raise StoppedError
        return judge_all(task.cases, [*map(task.design_at, searched[first : first + size])], task.combine)

    threads = worker.threads()
    size = min(-(-len(searched) // threads), 32)
    return (outcome for some in in_threads(judge_some, range(0, len(searched), size), threads) for outcome in some)


def _winner(task: Task, best: Outcome, earlier: np.ndarray) -> Outcome:
    """The run's best design in float64. Earlier bests are tried too, since rounding may push one over a limit."""
    for row in earlier:
        violation, cost = row[:2].tolist()
        if violation > 0 or (best.feasible and best.cost <= cost + FLOAT32_MARGIN * abs(cost)):
            break
        best = min(best, judge(task.cases, task.design_at(row[2:]), task.combine), key=lambda outcome: outcome.rank)
    return best


def executions_of(runs: Iterable[Run]) -> set[Execution]:
    return {execution for run in runs for execution in run.executions}


def stored_executions(part: Mapping[str, Any]) -> frozenset[Execution]:
    """Those of a stored run or cell."""
    return frozenset(Execution(*each) for each in part.get("executions", [[UNRECORDED]]))


def convergence_table(runs: Sequence[Run], sign: float) -> pd.DataFrame:
    rows = np.concatenate([run.improvements for run in runs])
    return pd.DataFrame(
        {
            "run": np.repeat([run.number for run in runs], [len(run.improvements) for run in runs]),
            "evaluations": rows[:, 0].astype("int64"),
            "feasible": rows[:, 1] == 0,
            "best": sign * rows[:, 2],
        }
    )
