"""The generation loop that all algorithms share. Each generation scores the candidates of all runs in one call."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, best_index, choose, is_better, take, unscored
from hesjax.tracing import splitting_the_loop, version_of_function

Objective = Callable[[Array], Scores]


class Runs(NamedTuple):
    """Independent runs of one algorithm. Every leaf has a leading axis of runs."""

    key: Array
    state: Any
    best: Array  # [generations, dimensions]: the best candidate up to each generation
    scores: Scores  # [generations]: their scores; with several objectives, only the first


def run_seeds(seed: int, runs: range, *identity: int) -> np.ndarray:
    """A seed for each run. It depends only on these arguments, so batching runs differently changes no result."""
    return np.array([np.random.SeedSequence(seed, spawn_key=(*identity, run)).generate_state(2) for run in runs])


def start(algorithm: Algorithm, space: Space, params: Any, seeds: Array) -> Runs:
    """Initialize one run per seed."""

    def start_one(seed: Array) -> Runs:
        state = algorithm.init(_keys(seed, 0)[0], space, params)
        state = jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(leaf)), state)  # no weak types in a carry
        return Runs(seed, state, jnp.zeros((space.generations, space.dimensions)), unscored((space.generations,)))

    return jax.vmap(start_one)(seeds)


def advance(algorithm: Algorithm, objective: Objective, params: Any, runs: Runs, generations: Array) -> Runs:
    """Run the generations with these indices. Negative ones are skipped, so padding avoids a recompilation."""

    def one_generation(generation: Array, runs: Runs) -> Runs:
        keys = jax.vmap(_keys, (0, None))(runs.key, generation + 1)
        candidates, state = jax.vmap(algorithm.ask, (0, 0, None))(keys[:, 0], runs.state, params)
        candidates = jnp.clip(jnp.nan_to_num(candidates), 0.0, 1.0)
        pooled = _nan_last(objective(candidates.reshape(-1, candidates.shape[-1])))
        scores = jax.tree.map(lambda leaf: leaf.reshape(candidates.shape[:2] + leaf.shape[1:]), pooled)
        state = jax.vmap(algorithm.tell, (0, 0, 0, 0, None))(keys[:, 1], state, candidates, scores, params)
        return jax.vmap(_record, (None, 0, 0, 0))(generation, runs._replace(state=state), candidates, scores)

    # JAX prunes unused results through scan and cond, but not through a while loop.
    def unless_skipped(runs: Runs, generation: Array) -> tuple[Runs, None]:
        generation = splitting_the_loop(generation)  # in one call, an argmin beside an argmax would abort JAX 0.10
        return jax.lax.cond(generation >= 0, one_generation, lambda _, runs: runs, generation, runs), None

    return jax.lax.scan(unless_skipped, runs, generations)[0]


def version_of_algorithm(algorithm: Algorithm, space: Space, params: Any) -> Hashable:
    """Changes with what a user's algorithm computes, so that an earlier program is not used again."""
    functions = algorithm.init, algorithm.ask, algorithm.tell
    if all(str(getattr(function, "__module__", "")).startswith("hesjax.optimizers.") for function in functions):
        return None

    def one_generation(space: Space, params: Any, seed: Array, scores: Scores) -> Any:
        key = _keys(seed, 0)[0]
        candidates, state = algorithm.ask(key, algorithm.init(key, space, params), params)
        return candidates, algorithm.tell(key, state, candidates, scores, params)

    scores = Scores(*np.zeros((2, space.population)))
    return version_of_function(one_generation, space, params, run_seeds(0, range(1))[0], scores)


def _keys(seed: Array, count: Any) -> Array:
    return jax.random.split(jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), count))


def _nan_last(scores: Scores) -> Scores:
    """Give infinite scores to candidates with a NaN, so that they rank last."""
    broken = jnp.isnan(scores.violation) | jnp.isnan(scores.cost).reshape(len(scores.cost), -1).any(axis=1)
    return choose(~broken, scores, jax.tree.map(lambda leaf: jnp.full_like(leaf, jnp.inf), scores))


def _record(generation: Array, run: Runs, candidates: Array, scores: Scores) -> Runs:
    """Store the best candidate so far as this generation's entry."""
    if scores.cost.ndim > 1:
        scores = scores._replace(cost=scores.cost[:, 0])
    leader = take((candidates, scores), best_index(scores))
    holder = take((run.best, run.scores), jnp.maximum(generation - 1, 0))
    winner = choose((generation == 0) | is_better(leader[1], holder[1]), leader, holder)
    best, scores = jax.tree.map(lambda past, new: past.at[generation].set(new), (run.best, run.scores), winner)
    return run._replace(best=best, scores=scores)
