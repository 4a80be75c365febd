"""The optimizers' side of a search: a compiled update of many runs, which knows nothing of the model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.engine.machine import Layout, Worker
from hesjax.engine.packing import row_of, stacked, with_row
from hesjax.engine.programs import compiled
from hesjax.optimizers import driver
from hesjax.optimizers.base import Algorithm, Scores, Space, best_index, is_better, take

GATHERED = 0.01  # a run has gathered once a quarter of its candidates cost no further than this share from its best


class Settings(NamedTuple):
    """The part of some runs that never changes. Every leaf has a first axis of runs."""

    space: Space
    params: Any
    seeds: Any


class Slots(NamedTuple):
    """The state of some runs, with a first axis of runs. A scored row is a violation, the costs, and then a design."""

    state: Any
    candidates: Any
    best: Any  # the best scored row so far
    has_gathered: Any


def room_for_runs(population: int, layout: Layout) -> int:
    return max(layout.batch_lanes // population, 1)


def table_rows(runs: int, population: int, layout: Layout) -> int:
    """The length of the table of candidates. On a CPU it is fixed, so that any batch fits the same programs."""
    return 1 << (runs * population - 1).bit_length() if layout.is_parallel else max(layout.batch_lanes, population)


def empty_slots(algorithm: Algorithm, settings: Settings) -> Slots:
    """Give slots of zeros, with a state of the shape that it has between `ask` and `tell`."""

    def first_asked(space: Space, params: Any, seed: Array) -> Slots:
        state = driver.initial_state(algorithm, space, params, seed)
        candidates, state = driver.asked(algorithm, params, seed, jnp.int32(0), state)
        return Slots(state, candidates, jnp.zeros(1 + space.objectives + space.dimensions), jnp.array(False))

    return jax.tree.map(
        lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), jax.eval_shape(jax.vmap(first_asked), *settings)
    )


def update_runs(
    algorithm: Algorithm,
    layout: Layout,
    settings: Settings,
    slots: Slots,
    generation: Array,
    scored: Array,
    places: Array,
    order: Array,
    count: Array,
) -> tuple[Slots, Array]:
    """Tell the first `count` runs in `order` how the generation before scored, and give the next table of candidates.

    `places` says which row of `scored` belongs to each row of that table.
    """
    population = settings.space.population
    places = places[: len(order) * population].reshape(-1, population)

    def update(slots: Slots, index: Array) -> Slots:
        (space, params, seed), (state, candidates, best, _) = jax.tree.map(partial(row_of, index), (settings, slots))
        rows = scored[places[index]]
        scores = Scores(rows[:, 0], rows[:, 1 : 1 + space.objectives] if space.objectives > 1 else rows[:, 1])
        state = jax.lax.cond(
            generation > 0,
            lambda: driver.told(algorithm, params, seed, generation - 1, state, candidates, scores),
            lambda: driver.initial_state(algorithm, space, params, seed),
        )
        candidates, state = driver.asked(algorithm, params, seed, generation, state)
        leader = rows[best_index(Scores(rows[:, 0], rows[:, 1]))]
        best = jnp.where((generation <= 1) | is_better(Scores(*leader[:2]), Scores(*best[:2])), leader, best)
        has_gathered = (abs(rows[:, 1] - best[1]) <= GATHERED * abs(best[1])).mean() >= 0.25
        return Slots(state, candidates, best, has_gathered)

    def update_in_place(turn: Array, slots: Slots) -> Slots:
        index = row_of(turn, order)
        return jax.tree.map(partial(with_row, index), slots, update(slots, index))

    if layout.is_parallel:
        slots = jax.vmap(partial(update, slots))(jnp.arange(len(order)))
    else:
        slots = jax.lax.fori_loop(0, count, update_in_place, slots)
    return slots, as_table(slots.candidates, len(scored))


def as_table(points: Any, rows: int) -> Any:
    """Flatten points [runs, population, dimensions] into a table of so many rows."""
    table = points.reshape(-1, points.shape[-1])
    return (np if isinstance(table, np.ndarray) else jnp).pad(table, ((0, rows - len(table)), (0, 0)))


def settings_by_slot(spaces: Sequence[Space], params: Sequence[Any], seeds: Sequence[Any], rows: int) -> Settings:
    """Lay out some tasks' settings, with a seed for each of their runs. The slots that are left over repeat them."""
    slots, owners = rows // spaces[0].population, np.repeat(np.arange(len(seeds)), list(map(len, seeds)))
    by_task = stacked(spaces, len(spaces)), stacked(params, len(params), np.float32)
    by_slot = take(by_task, np.resize(owners, slots))
    return Settings(by_slot[0], by_slot[1], np.resize(np.concatenate(seeds), (slots, 2)))


class Runs:
    """Runs of one algorithm on a device. They fill the first `count` slots."""

    def __init__(self, algorithm: Algorithm, settings: Settings, count: int, rows: int, worker: Worker) -> None:
        algorithm, self.device = replace(algorithm, params=None), worker.device
        self.settings = jax.device_put(settings, self.device)
        with jax.default_device(self.device):
            version = driver.version_of_algorithm(algorithm, *take(settings[:2], 0))
        self.slots = compiled(empty_slots, (algorithm,), (self.settings,), self.device, False, version)(self.settings)
        self.choose(np.ones(count, bool))
        self.unscored = np.zeros((rows, self.slots.best.shape[1]), np.float32), np.zeros(rows, np.int32)
        args = self.settings, self.slots, np.int32(0), *self.unscored, *self.order
        self.program = compiled(update_runs, (algorithm, worker.layout), args, self.device, False, version)

    def choose(self, is_running: np.ndarray) -> None:
        running = np.flatnonzero(is_running).astype(np.int32)
        self.order = np.resize(running, len(self.settings.seeds)), np.array(len(running), np.int32)

    def start_from(self, points: np.ndarray) -> Array:
        """Give the first candidates, with these points [runs, population, dimensions] where they are not NaN."""
        self.candidates(0)
        candidates = np.array(self.slots.candidates)
        candidates[: len(points)] = np.where(np.isnan(points), candidates[: len(points)], points)
        self.slots = self.slots._replace(candidates=jax.device_put(candidates, self.device))
        return jax.device_put(as_table(candidates, len(self.unscored[1])), self.device)

    def candidates(self, generation: int, scores_before: tuple[Any, Any] | None = None) -> Array:
        args = self.settings, self.slots, np.int32(generation), *(scores_before or self.unscored), *self.order
        self.slots, table = self.program(*args)
        return table
