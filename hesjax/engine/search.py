"""Run searches on one device, in float32, pausing now and then to report progress."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from hesjax.engine.machine import Layout, StoppedError, Worker
from hesjax.engine.problem import Problem, over_scenarios, score
from hesjax.engine.programs import compiled, stacked
from hesjax.optimizers import driver
from hesjax.optimizers.base import Algorithm, Scores, Space

SECONDS_BETWEEN_PAUSES = 0.5
MOST_GENERATIONS_BETWEEN_PAUSES = 50


class Job(NamedTuple):
    """Some runs on one problem. Arrays only, so that it can travel to another machine."""

    problem: Problem
    space: Space
    params: Any
    seeds: np.ndarray


class Finalists(NamedTuple):
    """By run: the best design up to each generation, or with several objectives the last population."""

    designs: Any
    scores: Scores


def start_jobs(algorithm: Algorithm, space: Space, params: Any, seeds: Array) -> driver.Runs:
    return jax.vmap(partial(driver.start, algorithm))(space, params, seeds)


def advance_jobs(
    algorithm: Algorithm, layout: Layout, jobs: Job, runs: driver.Runs, generations: Array
) -> tuple[driver.Runs, Finalists]:
    """Advance every run of every job by these generations."""
    layout = layout.holding(jobs.problem.bytes_per_plan)

    def advance_job(pair: tuple[Job, driver.Runs]) -> tuple[driver.Runs, Finalists]:
        job, runs = pair
        runs = driver.advance(algorithm, partial(score, job.problem, layout), job.params, runs, generations)
        points, scores = (
            (runs.best, runs.scores) if job.space.objectives == 1 else (runs.state.parents, runs.state.scores)
        )
        return runs, Finalists(jax.vmap(jax.vmap(job.problem.domain.decode))(points), scores)

    return over_scenarios(advance_job, (jobs, runs), layout)


def search(
    algorithm: Algorithm, jobs: Sequence[Job], worker: Worker, on_generations: Callable[[int], None]
) -> list[Finalists]:
    """Run these jobs to the end. They must share one compiled program."""
    algorithm = replace(algorithm, params=None)  # the jobs carry them, as traced values
    generations = jobs[0].space.generations
    with jax.enable_x64(False):
        batch = jax.device_put(stacked(list(jobs)), worker.device)
        version = driver.version_of_algorithm(algorithm, jobs[0].space, jobs[0].params)
        start_args = batch.space, batch.params, batch.seeds
        runs = compiled(start_jobs, (algorithm,), start_args, worker.device, version=version)(*start_args)
        ahead = np.arange(MOST_GENERATIONS_BETWEEN_PAUSES, dtype=np.int32)
        advance = compiled(
            advance_jobs, (algorithm, worker.layout), (batch, runs, ahead), worker.device, version=version
        )
        done, stride = 0, 1
        while done < generations:
            if worker.stop.is_set():
                raise StoppedError
            began, stop = time.perf_counter(), min(done + min(stride, len(ahead)), generations)
            runs, finalists = jax.block_until_ready(
                advance(batch, runs, np.where(done + ahead < stop, done + ahead, -1))
            )
            on_generations(stop - done)
            stride = max(int(SECONDS_BETWEEN_PAUSES * (stop - done) / (time.perf_counter() - began + 1e-6)), 1)
            done = stop
    finalists = jax.tree.map(np.asarray, finalists)
    return [jax.tree.map(lambda leaf, index=index: leaf[index], finalists) for index in range(len(jobs))]
