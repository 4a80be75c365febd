"""The grey wolf optimizer (Mirjalili, Mirjalili and Lewis, 2014)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import (
    Algorithm,
    Coefficient,
    Scores,
    Space,
    best_first,
    is_better,
    joined,
    random_points,
    take,
    unscored,
)
from hesjax.schema.pytree import traced_table

LEADERS = 3  # alpha, beta and delta


@traced_table
class GwoParams:
    """The grey wolf optimizer."""

    initial_reach: Coefficient = 2.0
    """The first value of a, which falls to zero over the generations. Above 1, a wolf may move away from a leader."""


class Pack(NamedTuple):
    space: Space
    generation: Array  # how many have been scored
    positions: Array
    leaders: Array
    leader_scores: Scores


def init(key: Array, space: Space, params: GwoParams) -> Pack:
    positions = random_points(key, space)
    return Pack(space, jnp.int32(0), positions, positions[:LEADERS], unscored((LEADERS,)))


def share_done(pack: Pack) -> Array:
    """Give the share of the run that is done, which is zero at the first move."""
    return (pack.generation - 1) / pack.space.generations


def encircled(prey: Array, positions: Array, reach: Array, chances: Array) -> Array:
    """A point near the prey. The two chances draw the papers' A and C."""
    return prey - reach * (2 * chances[0] - 1) * jnp.abs(2 * chances[1] * prey - positions)


def moved(pack: Pack, params: GwoParams, chances: Array) -> Array:
    """Move each wolf toward the leaders. `chances` is [2, leaders, wolves, dimensions]."""
    reach = params.initial_reach * (1 - share_done(pack))
    return jnp.clip(encircled(pack.leaders[:, None], pack.positions[None], reach, chances).mean(axis=0), 0.0, 1.0)


def ask(key: Array, pack: Pack, params: GwoParams) -> tuple[Array, Pack]:
    chances = jax.random.uniform(key, (2, LEADERS, *pack.positions.shape))
    return jnp.where(pack.generation > 0, moved(pack, params, chances), pack.positions), pack


def tell(key: Array, pack: Pack, candidates: Array, scores: Scores, params: GwoParams) -> Pack:
    """The leaders have the three best scores so far. Wolves that tie count once."""
    pool = joined((pack.leaders, pack.leader_scores), (candidates, scores))
    points, ranked = take(pool, best_first(pool[1]))
    repeats = jnp.append(False, ~is_better(take(ranked, slice(-1)), take(ranked, slice(1, None))))
    return Pack(pack.space, pack.generation + 1, candidates, *take((points, ranked), jnp.argsort(repeats)[:LEADERS]))


GWO = Algorithm(init=init, ask=ask, tell=tell, params=GwoParams())
