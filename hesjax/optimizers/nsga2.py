"""NSGA-II with constrained domination (Deb et al., 2002). The last front is thinned one point at a time."""

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, joined, take
from hesjax.optimizers.variation import Population, VariationParams, ask, init
from hesjax.schema.pytree import traced_table


@traced_table
class Nsga2Params(VariationParams):
    """NSGA-II, which `pareto` uses."""


def front_numbers(scores: Scores) -> Array:
    """Each point's front: 0 if nothing dominates it, 1 if only points of front 0 do, and so on."""
    violation, cost = scores
    no_worse, better = (cost[:, None] <= cost[None]).all(axis=2), (cost[:, None] < cost[None]).any(axis=2)
    is_earlier = jnp.arange(len(cost))[:, None] < jnp.arange(len(cost))[None]  # the first of equal points dominates
    dominates = (violation[:, None] < violation[None]) | (
        (violation[:, None] == violation[None]) & no_worse & (better | is_earlier)
    )

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        numbers, is_left = state
        is_left &= (dominates & is_left[:, None]).any(axis=0)
        return numbers + is_left, is_left

    everything = jnp.zeros(len(cost), jnp.int32), jnp.ones(len(cost), bool)
    return jax.lax.while_loop(lambda state: state[1].any(), peel, everything)[0]


def crowding(cost: Array, orders: Array, is_member: Array) -> Array:
    """Each member's crowding distance: the sum, over objectives, of the gap between its neighbours."""

    def along(values: Array, order: Array) -> Array:
        ordered, counts = values[order], is_member[order]
        below = jax.lax.cummax(jnp.where(counts, ordered, -jnp.inf))
        above = jax.lax.cummin(jnp.where(counts, ordered, jnp.inf), reverse=True)
        gaps = jnp.append(above[1:], jnp.inf) - jnp.append(-jnp.inf, below[:-1])
        room = jnp.nan_to_num(gaps / jnp.maximum(below[-1] - above[0], 1e-30), posinf=1e6)
        return jnp.zeros_like(room).at[order].set(room)

    return jax.vmap(along, (1, 1))(cost, orders).sum(axis=0)


def tell(key: Array, population: Population, candidates: Array, scores: Scores, params: Nsga2Params) -> Population:
    points, pooled = joined((candidates, scores), (population.parents, population.scores))
    count, numbers, orders = len(candidates), front_numbers(pooled), jnp.argsort(pooled.cost, axis=0)
    last = jnp.sort(numbers)[count - 1]

    def drop_most_crowded(is_kept: Array) -> Array:
        is_member = is_kept & (numbers == last)
        return is_kept.at[jnp.argmin(jnp.where(is_member, crowding(pooled.cost, orders, is_member), jnp.inf))].set(
            False
        )

    is_kept = jax.lax.while_loop(lambda is_kept: is_kept.sum() > count, drop_most_crowded, numbers <= last)

    def with_front(number: Array, room: Array) -> Array:
        is_member = is_kept & (numbers == number)
        return jnp.where(is_member, crowding(pooled.cost, orders, is_member), room)

    room = jax.lax.fori_loop(0, last + 1, with_front, jnp.zeros(len(numbers)))
    order = jnp.lexsort((-room, jnp.where(is_kept, numbers, len(numbers))))
    return Population(jnp.array(True), *take((points, pooled), order[:count]))


NSGA2 = Algorithm(init=init, ask=ask, tell=tell, params=Nsga2Params())
