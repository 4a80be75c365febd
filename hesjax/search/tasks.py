"""Search in float32, then confirm each run's winner in float64."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from hesjax.assess.outcome import Outcome, PreparedScenario, judge
from hesjax.engine.machine import Layout, StoppedError, Worker, even_size
from hesjax.engine.problem import Problem, ScenarioStack
from hesjax.engine.programs import as_arrays, signature, stacked
from hesjax.engine.search import Finalists, Job, search
from hesjax.optimizers.base import Algorithm, Scores, Space
from hesjax.optimizers.catalogue import Optimizer, algorithm_from
from hesjax.optimizers.driver import run_seeds
from hesjax.study.variables import Variable, domain_of

FLOAT32_MARGIN = 1e-5  # above the usual error of a year's sums, and far below any difference that matters


@dataclass(frozen=True)
class Task:
    """Runs of one algorithm on one problem. It holds arrays and no file names, so any machine can run it."""

    cases: tuple[PreparedScenario, ...]
    variables: tuple[Variable, ...]
    algorithm: Algorithm
    optimizer: Optimizer
    runs: range
    identity: int = 0
    combine: str = "mean"
    objectives: tuple[tuple[str, float], ...] = ()  # each metric and its sign, for a front; empty means the goal

    @property
    def evaluations_per_run(self) -> int:
        return self.optimizer.population * self.optimizer.generations if self.variables else 0

    @property
    def wanted_runs(self) -> range:
        return range(self.runs.start, min(self.runs.stop, self.optimizer.runs))

    @property
    def evaluations(self) -> int:
        return self.evaluations_per_run * len(self.wanted_runs)

    def pieces(self, layout: Layout, workers: int) -> Iterator["Task"]:
        """Split the runs into equal batches that fit a worker."""
        lanes = self.optimizer.population * (len(self.cases) if layout.scenarios_side_by_side else 1)
        size = even_size(len(self.runs), layout.batch_lanes // lanes, workers)
        for first in range(0, len(self.runs) if self.variables else 1, size):
            yield replace(self, runs=range(first, first + size))  # the last is padded, so that all share one program

    def job(self) -> Job:
        goal, optimizer = self.cases[0].goal, self.optimizer
        objectives = self.objectives or ((goal.metric, goal.sign),)
        # Whole units seldom land within rounding of a limit, but may sit exactly on one.
        margin = 0.0 if all(variable.levels for variable in self.variables) else FLOAT32_MARGIN
        problem = Problem(self._groups(), domain_of(self.variables), np.array(margin), objectives, self.combine)
        space = Space(
            dimensions=len(self.variables),
            population=optimizer.population,
            generations=optimizer.generations,
            levels=np.array([variable.levels for variable in self.variables], np.int32),
            objectives=len(objectives),
        )
        seeds = run_seeds(optimizer.seed, self.runs, self.identity)
        return Job(as_arrays(problem, np.float32), space, as_arrays(self.algorithm.params, np.float32), seeds)

    def _groups(self) -> tuple[ScenarioStack, ...]:
        alike: dict[Hashable, list[ScenarioStack]] = {}
        for case in self.cases:
            paths = tuple(variable.path if variable.path in case.variables else None for variable in self.variables)
            scenario = ScenarioStack(case.system, case.signals, case.goal, np.array(case.weight), paths)
            alike.setdefault(signature(scenario), []).append(scenario)
        return tuple(stacked(group) for group in alike.values())


def chosen_algorithm(optimizer: Optimizer, choice: Any = None) -> tuple[str, Algorithm]:
    """The algorithm's name, and the algorithm with the study's hyperparameters."""
    choice = optimizer.algorithm if choice is None else choice
    algorithm = algorithm_from(choice)
    if isinstance(choice, str):
        return choice, replace(algorithm, params=getattr(optimizer, choice, None))
    return getattr(choice, "__name__", "a custom algorithm"), algorithm


@dataclass(frozen=True)
class Run:
    number: int
    outcomes: list[Outcome]  # its winner, or its front
    improvements: np.ndarray  # rows of evaluations, violation and cost

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[0]


def solve(tasks: Sequence[Task], worker: Worker, on_evaluations: Callable[[int], None]) -> list[list[Run]]:
    """Neighbouring tasks that differ only in numbers are searched together."""
    solved: list[list[Run]] = []
    jobs = [(task, task.job() if task.variables else None) for task in tasks]
    for _, group in groupby(jobs, lambda pair: (replace(pair[0].algorithm, params=None), signature(pair[1]))):
        alike, their_jobs = zip(*group, strict=True)
        if their_jobs[0] is None:
            solved += [[Run(0, [judge(task.cases, {}, task.combine)], np.empty((0, 3)))] for task in alike]
            continue
        finalists = search(alike[0].algorithm, their_jobs, worker, partial(_count, alike, on_evaluations))
        solved += [_confirmed(task, found, worker) for task, found in zip(alike, finalists, strict=True)]
    return solved


def _count(tasks: Sequence[Task], on_evaluations: Callable[[int], None], generations: int) -> None:
    on_evaluations(generations * sum(len(task.wanted_runs) * task.optimizer.population for task in tasks))


def _confirmed(task: Task, finalists: Finalists, worker: Worker) -> list[Run]:
    runs = []
    for index, number in enumerate(task.wanted_runs):
        if worker.stop.is_set():
            raise StoppedError
        designs, scores = finalists.designs[index], Scores(*(leaf[index] for leaf in finalists.scores))
        if task.objectives:
            runs.append(Run(number, [_judged(task, design) for design in np.unique(designs, axis=0)], np.empty((0, 3))))
            continue
        history = np.column_stack([np.arange(1, len(designs) + 1) * task.optimizer.population, *scores])
        improved = np.flatnonzero(np.append(True, (history[1:, 1:] != history[:-1, 1:]).any(axis=1)))
        runs.append(Run(number, [_winner(task, designs[improved][::-1], history[improved][::-1])], history[improved]))
    return runs


def _judged(task: Task, searched: np.ndarray) -> Outcome:
    design = {each.path: each.meant_by(float(value)) for each, value in zip(task.variables, searched, strict=True)}
    return judge(task.cases, design, task.combine)


def _winner(task: Task, designs: np.ndarray, history: np.ndarray) -> Outcome:
    """The run's best design in float64. Earlier bests are tried too, since rounding may push one over a limit."""
    best = _judged(task, designs[0])
    for design, (_, violation, cost) in zip(designs[1:], history[1:], strict=True):
        if violation > 0 or (best.feasible and best.cost <= cost + FLOAT32_MARGIN * abs(cost)):
            break
        best = min(best, _judged(task, design), key=lambda outcome: outcome.rank)
    return best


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
