"""Any of the algorithms, on any JAX function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.errors import InputError, suggest
from hesjax.optimizers import driver
from hesjax.optimizers.base import Algorithm, Scores, Space
from hesjax.optimizers.catalogue import DEFAULT_ALGORITHM, algorithm_from


class Minimum(NamedTuple):
    """The best of each run; every field has a leading axis of runs."""

    x: Array
    cost: Array
    violation: Array
    history: Array
    """The best point's cost after each generation."""


def minimize(
    function: Callable[[Array], Any],
    lower: Sequence[float],
    upper: Sequence[float],
    *,
    algorithm: Any = DEFAULT_ALGORITHM,
    params: Any = None,
    levels: Sequence[int] | None = None,
    population: int = 40,
    generations: int = 300,
    runs: int = 1,
    seed: int = 0,
) -> Minimum:
    """Minimize `function(x)`, which returns a cost, or `Scores(violation, cost)` with violation 0 where x is feasible.

    A dimension with n > 0 `levels` takes n evenly spaced values. `params` may be a dict of hyperparameters.
    """
    bounds = [np.atleast_1d(np.asarray(bound, float)) for bound in (lower, upper)]
    counts = np.zeros(len(bounds[0]), np.int32) if levels is None else np.asarray(levels, np.int32)
    are_alike = bounds[0].shape == bounds[1].shape == counts.shape
    if not (are_alike and np.isfinite(bounds).all() and (bounds[0] <= bounds[1]).all()):
        raise InputError("lower, upper and levels need one finite value per dimension, with no lower above its upper.")
    if population < 4 or generations < 1 or runs < 1:
        raise InputError("A search needs a population of at least 4, one generation and one run.")
    chosen = algorithm_from(algorithm)
    space = Space(dimensions=len(counts), population=population, generations=generations, levels=jnp.asarray(counts))
    seeds = driver.run_seeds(seed, range(runs))
    return _search(function, replace(chosen, params=None), space, with_params(chosen, params).params, seeds, *bounds)


def with_params(algorithm: Algorithm, changes: Any) -> Algorithm:
    defaults = algorithm.params
    if isinstance(changes, Mapping) and is_dataclass(defaults) and not isinstance(defaults, type):
        known = [field.name for field in fields(defaults)]
        for name in changes:
            if name not in known:
                raise InputError(f"{name} is no hyperparameter of this algorithm. {suggest(name, known)}")
        changes = replace(defaults, **changes)
    return algorithm if changes is None else replace(algorithm, params=changes)


@partial(jax.jit, static_argnums=(0, 1))
def _search(
    function: Callable[[Array], Any],
    algorithm: Algorithm,
    space: Space,
    params: Any,
    seeds: Array,
    lower: Array,
    upper: Array,
) -> Minimum:
    def decode(point: Array) -> Array:
        level = jnp.minimum(jnp.floor(point * space.levels), space.levels - 1)
        span, gaps = upper - lower, jnp.maximum(space.levels - 1, 1)
        return jnp.minimum(lower + jnp.where(space.levels > 0, level * (span / gaps), point * span), upper)

    def score(point: Array) -> Scores:
        value = function(decode(point))
        return Scores(*(jnp.asarray(part, float) for part in (value if isinstance(value, tuple) else (0.0, value))))

    runs = driver.advance(
        algorithm, jax.vmap(score), params, driver.start(algorithm, space, params, seeds), jnp.arange(space.generations)
    )
    violation, cost = runs.scores
    return Minimum(jax.vmap(decode)(runs.best[:, -1]), cost[:, -1], violation[:, -1], cost)
