"""The artificial bee colony (Karaboga and Basturk, 2007).

The population is the number of food sources. Employed bees and onlookers fly in turns, so a cycle is two generations.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, choose, is_better, random_points, take, unscored
from hesjax.schema.keys import Positive
from hesjax.schema.pytree import traced_table


@traced_table
class AbcParams:
    """The artificial bee colony."""

    limit: Positive = 100.0
    """A food source is abandoned after so many visits in a row that did not improve it."""


class Hive(NamedTuple):
    generation: Array
    sources: Array
    scores: Scores
    failures: Array  # by source
    visited: Array  # by bee, its source
    is_scout: Array  # by bee


def init(key: Array, space: Space, params: AbcParams) -> Hive:
    count = space.population
    counts = jnp.zeros(count, int)
    return Hive(jnp.int32(0), random_points(key, space), unscored((count,)), counts, counts, jnp.zeros(count, bool))


def attraction(scores: Scores) -> Array:
    """How strongly each source draws onlookers. One that breaks a limit has no fitness."""
    fitness = jnp.where(scores.cost >= 0, 1 / (1 + jnp.abs(scores.cost)), 1 - scores.cost) * (scores.violation == 0)
    return 0.1 + 0.9 * fitness / jnp.maximum(fitness.max(), 1e-30)


def neighbours(sources: Array, visited: Array, chances: Array) -> Array:
    """Each bee moves its source along one variable. Its chances pick that, another source, and the step."""
    count, dimensions = sources.shape
    own, other = sources[visited], sources[(visited + 1 + (chances[1] * (count - 1)).astype(int)) % count]
    is_changed = jnp.arange(dimensions)[None] == (chances[0] * dimensions).astype(int)[:, None]
    return jnp.clip(own + is_changed * (2 * chances[2][:, None] - 1) * (own - other), 0.0, 1.0)


def ask(key: Array, hive: Hive, params: AbcParams) -> tuple[Array, Hive]:
    onlooker_key, move_key, scout_key = jax.random.split(key, 3)
    bees, are_employed = jnp.arange(len(hive.sources)), hive.generation % 2 == 1
    chosen = jax.random.choice(onlooker_key, bees, bees.shape, p=attraction(hive.scores))
    visited = jnp.where(are_employed | (hive.generation == 0), bees, chosen)
    leaves = are_employed & (bees == jnp.argsort(-hive.failures)[0]) & (hive.failures >= params.limit)
    is_scout = leaves | (hive.generation == 0)
    nearby = neighbours(hive.sources, visited, jax.random.uniform(move_key, (3, len(bees))))
    candidates = choose(is_scout, jax.random.uniform(scout_key, nearby.shape), nearby)
    return candidates, hive._replace(visited=visited, is_scout=is_scout)


def tell(key: Array, hive: Hive, candidates: Array, scores: Scores, params: AbcParams) -> Hive:
    """Replace each source by its visitors' best find, if that find is better or comes from a scout."""
    count = len(candidates)
    by_source = jnp.lexsort((scores.cost, scores.violation, hive.visited))
    visits = jnp.bincount(hive.visited, length=count)
    best = by_source[jnp.minimum(jnp.cumsum(visits) - visits, count - 1)]
    found = take((candidates, scores), best)
    is_replaced = (visits > 0) & (is_better(found[1], hive.scores) | hive.is_scout[best])
    sources, scores = choose(is_replaced, found, (hive.sources, hive.scores))
    failures = jnp.where(is_replaced, 0, hive.failures + visits)
    return hive._replace(generation=hive.generation + 1, sources=sources, scores=scores, failures=failures)


ABC = Algorithm(init=init, ask=ask, tell=tell, params=AbcParams())
