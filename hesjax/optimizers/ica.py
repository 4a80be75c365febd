"""The imperialist competitive algorithm (Atashpaz-Gargari and Lucas, 2007).

A country is a candidate, and an empire is an imperialist with its colonies. Each country stores the index of its
imperialist, and an imperialist stores its own, so the arrays keep their shape as empires grow and fall.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from hesjax.optimizers.base import Algorithm, Coefficient, Scores, Space, best_first, choose, random_points
from hesjax.schema.keys import Fraction, In, Real
from hesjax.schema.pytree import traced_table


@traced_table
class IcaParams:
    """The imperialist competitive algorithm."""

    imperialist_fraction: Annotated[Real, Field(gt=0, le=0.5), In("fraction")] = 0.1
    """Share of the countries that begin as imperialists."""
    assimilation: Coefficient = 2.0
    """A colony moves up to this many times the distance to its imperialist, beta."""
    deviation_deg: Annotated[Real, Field(ge=0, le=90), In("degrees")] = 45.0
    """Greatest angle by which it strays from that line, gamma."""
    revolution_probability: Fraction = 0.1
    """Chance that a colony redraws one variable instead."""
    colony_weight: Fraction = 0.1
    """What the colonies' mean cost counts for in an empire's total, xi."""


class World(NamedTuple):
    has_begun: Array
    position: Array
    ruler: Array


def init(key: Array, space: Space, params: IcaParams) -> World:
    return World(jnp.array(False), random_points(key, space), jnp.arange(space.population))


def assimilated(colony: Array, imperialist: Array, chances: Array, aside: Array, params: IcaParams) -> Array:
    """Move a colony toward its imperialist. `chances` sets the distance and angle, `aside` the way it deviates."""
    toward = imperialist - colony
    distance = jnp.linalg.norm(toward)
    aside -= toward * (aside @ toward) / jnp.maximum(distance**2, 1e-30)
    aside *= distance / jnp.maximum(jnp.linalg.norm(aside), 1e-4)  # it is zero in one dimension
    angle = jnp.radians(params.deviation_deg) * (2 * chances[1] - 1)
    return colony + params.assimilation * chances[0] * (jnp.cos(angle) * toward + jnp.sin(angle) * aside)


def ask(key: Array, world: World, params: IcaParams) -> tuple[Array, World]:
    chance_key, aside_key, redraw_key = jax.random.split(key, 3)
    count, dimensions = world.position.shape
    chances = jax.random.uniform(chance_key, (count, 4))
    aside = jax.random.normal(aside_key, (count, dimensions))
    moved = jax.vmap(assimilated, (0, 0, 0, 0, None))(
        world.position, world.position[world.ruler], chances, aside, params
    )
    is_redrawn = jnp.arange(dimensions)[None] == (chances[:, 2:3] * dimensions).astype(int)
    revolted = jnp.where(is_redrawn, jax.random.uniform(redraw_key, (count, dimensions)), world.position)
    moved = choose(chances[:, 3] < params.revolution_probability, revolted, jnp.clip(moved, 0.0, 1.0))
    return choose(world.has_begun & (world.ruler != jnp.arange(count)), moved, world.position), world


def scalar_costs(scores: Scores, rank: Array) -> Array:
    """Costs scaled to lie in [0, 1]; infeasible countries follow above 1, by rank."""
    is_usable = (scores.violation == 0) & jnp.isfinite(scores.cost)
    least, most = jnp.where(is_usable, scores.cost, jnp.inf).min(), jnp.where(is_usable, scores.cost, -jnp.inf).max()
    return jnp.where(is_usable, (scores.cost - least) / jnp.maximum(most - least, 1e-30), 1 + (rank + 1) / len(rank))


def powers(costs: Array, is_imperialist: Array) -> Array:
    """Each imperialist's share of power, in proportion to how far its cost lies below the worst one's."""
    lead = jnp.where(is_imperialist, jnp.where(is_imperialist, costs, -jnp.inf).max() - costs + 1e-9, 0.0)
    return lead / lead.sum()


def founded(key: Array, costs: Array, rank: Array, params: IcaParams) -> Array:
    """Form the first empires: the best countries get colonies at random by their power, at least one each."""
    count = len(costs)
    empires = jnp.clip(jnp.round(params.imperialist_fraction * count), 1, count // 2).astype(int)
    is_imperialist = rank < empires
    turn = jnp.argsort(jnp.argsort(jnp.where(is_imperialist, 2.0, jax.random.uniform(key, (count,)))))
    share = (turn - empires + 0.5) / jnp.maximum(count - 2 * empires, 1)
    by_power = jnp.searchsorted(jnp.cumsum(powers(costs, is_imperialist)), jnp.minimum(share, 1 - 1e-5))
    return jnp.where(is_imperialist, jnp.arange(count), jnp.where(turn < empires, jnp.argsort(rank)[turn], by_power))


def competed(ruler: Array, costs: Array, chances: Array, params: IcaParams) -> Array:
    """Give the worst colony of the weakest empire to a rival. If it was the last, the imperialist goes too."""
    countries = jnp.arange(len(ruler))
    is_imperialist = ruler == countries
    colonies = jax.ops.segment_sum(1 - is_imperialist.astype(int), ruler, len(ruler))
    colony_costs = jax.ops.segment_sum(jnp.where(is_imperialist, 0.0, costs), ruler, len(ruler))
    totals = costs + params.colony_weight * colony_costs / jnp.maximum(colonies, 1)
    weakest = jnp.argmax(jnp.where(is_imperialist, totals, -jnp.inf))
    is_rival = is_imperialist & (countries != weakest)
    winner = jnp.argmax(jnp.where(is_rival, powers(totals, is_imperialist) - chances, -jnp.inf))
    prize = jnp.argmax(jnp.where((ruler == weakest) & ~is_imperialist, costs, -jnp.inf))
    changes_hands = jnp.where(colonies[weakest] <= 1, ruler == weakest, countries == prize)
    return jnp.where(changes_hands & is_rival.any(), winner, ruler)


def tell(key: Array, world: World, candidates: Array, scores: Scores, params: IcaParams) -> World:
    founding_key, contest_key = jax.random.split(key)
    order = best_first(scores)
    rank = jnp.argsort(order)
    costs = scalar_costs(scores, rank)
    ruler = order[jax.ops.segment_min(rank, world.ruler, len(rank))[world.ruler]]  # an empire's best country leads it
    ruler = competed(ruler, costs, jax.random.uniform(contest_key, rank.shape), params)
    ruler = jnp.where(world.has_begun, ruler, founded(founding_key, costs, rank, params))
    return World(jnp.array(True), candidates, ruler.astype(world.ruler.dtype))


ICA = Algorithm(init=init, ask=ask, tell=tell, params=IcaParams())
