"""Run searches on one worker, in float32. A generation is two compiled calls: one scores, and one updates the runs."""

from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import jax
import numpy as np

from hesjax.engine.loops import Execution
from hesjax.engine.machine import Worker, in_threads
from hesjax.engine.runs import Runs, Settings, as_table, table_rows
from hesjax.engine.scoring import Objective, Scorer
from hesjax.engine.stopping import Patience, Watch
from hesjax.optimizers.base import Algorithm


class Job(NamedTuple):
    """Some runs on one objective."""

    objective: Objective
    settings: Settings
    patience: Patience | None  # None if the runs take all their generations


class Found(NamedTuple):
    """What one run has found. Each row is a violation, the costs, and a design."""

    bests: np.ndarray  # up to each generation
    last: np.ndarray | None  # with several objectives, the last population
    seconds: float
    executions: frozenset[Execution]


class Search:
    """Jobs of one algorithm and one size of space, with no more runs than there is room for.

    `found` holds at any time, so a search that is stopped still gives its best so far.
    """

    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], worker: Worker) -> None:
        self.space, self.sizes = jobs[0].settings.space, [len(job.settings.seeds) for job in jobs]
        self.rows = table_rows(sum(self.sizes), self.space.population, worker.layout)
        owners = np.repeat(np.arange(len(jobs)), np.multiply(self.sizes, self.space.population))
        makers: list[Callable[[], Any]] = [
            partial(Scorer, [job.objective for job in jobs], owners, self.rows, worker),
            partial(Runs, algorithm, [job.settings for job in jobs], self.rows, worker),
        ]
        self.scorer, self.runs = in_threads(_in_float32, makers, 2)  # so that they compile side by side
        self.watch = Watch([job.patience for job in jobs], self.sizes)
        self.bests: list[np.ndarray] = []  # by generation
        self.generations = np.zeros(sum(self.sizes), int)  # that each run has taken
        self.seconds = np.zeros(sum(self.sizes))  # each run's share of the time of the cores that worked on it
        self.last: np.ndarray | None = None

    def run(self, on_generation: Callable[[np.ndarray], None]) -> None:
        """`on_generation` is told which runs took part in it."""
        count, population = len(self.generations), self.space.population
        is_running = np.ones(count, bool)
        with jax.enable_x64(False):
            candidates = self.runs.candidates(0)
            for generation in range(1, self.space.generations + 1):
                began = perf_counter()
                scored = self.scorer(candidates)
                helped = (perf_counter() - began) * (min(self.scorer.threads, len(self.scorer.calls)) - 1)
                candidates = self.runs.candidates(generation, scored)
                self.bests.append(np.asarray(self.runs.slots.best)[:count].copy())
                self.generations += is_running
                self.seconds += is_running * ((perf_counter() - began + helped) / is_running.sum())
                on_generation(is_running)
                if self.watch.is_due(generation):
                    goes_on = self.watch.goes_on(generation, self.bests[-1], self.runs.slots.has_gathered)
                    if (is_running & ~goes_on).any():
                        if not (is_running := is_running & goes_on).any():
                            return
                        self.runs.choose(is_running)
                        self.scorer.choose(np.repeat(is_running, population))
            if self.space.objectives > 1:
                scored, places = self.scorer(as_table(np.asarray(self.runs.slots.state.parents), self.rows))
                self.last = np.asarray(scored)[places[: count * population].reshape(count, population)]

    @property
    def found(self) -> list[list[Found]]:
        """By job and run."""
        bests = np.stack(self.bests, axis=1)
        runs = (
            (bests[run, :count], None if self.last is None else self.last[run], self.seconds[run])
            for run, count in enumerate(self.generations.tolist())
        )
        executions = map(self.scorer.executions, range(len(self.sizes)))
        return [
            [Found(*next(runs), its) for _ in range(size)] for size, its in zip(self.sizes, executions, strict=True)
        ]


def _in_float32(make: Callable[[], Any]) -> Any:
    with jax.enable_x64(False):
        return make()
