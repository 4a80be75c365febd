"""Tournaments, simulated binary crossover and polynomial mutation (Deb and Agrawal, 1995)."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from hesjax.optimizers.base import Coefficient, Scores, Space, random_points
from hesjax.schema.keys import Fraction, Real

DistributionIndex = Annotated[Real, Field(ge=0, le=1000)]


@dataclass(frozen=True, kw_only=True)
class VariationParams:
    crossover_probability: Fraction = 0.9
    """Chance that a child has two parents."""
    crossover_index: DistributionIndex = 15.0
    """The higher, the nearer children stay to their parents."""
    mutations_per_child: Coefficient = 1.0
    """Mean number of variables that mutate."""
    mutation_index: DistributionIndex = 20.0
    """The higher, the smaller the mutations."""


class Population(NamedTuple):
    has_begun: Array
    parents: Array  # best first
    scores: Scores


def init(key: Array, space: Space, params: VariationParams) -> Population:
    worst = jnp.full(space.population, jnp.inf, float)
    cost = worst if space.objectives == 1 else jnp.full((space.population, space.objectives), jnp.inf, float)
    return Population(jnp.array(False), random_points(key, space), Scores(worst, cost))


def crossed(first: Array, second: Array, chance: Array, index: Real) -> Array:
    """Simulated binary crossover. Of its two children, returns the one nearer the first parent."""
    spread = jnp.where(chance <= 0.5, 2 * chance, 1 / (2 * (1 - chance))) ** (1 / (index + 1))
    return (first + second) / 2 + spread * (first - second) / 2


def mutation_step(chance: Array, index: Real) -> Array:
    size = 1 - (2 * jnp.minimum(chance, 1 - chance)) ** (1 / (index + 1))
    return jnp.where(chance < 0.5, -size, size)


def ask(key: Array, population: Population, params: VariationParams) -> tuple[Array, Population]:
    count, dimensions = population.parents.shape
    pairing_key, chance_key = jax.random.split(key)
    winners = jax.random.randint(pairing_key, (2, 2, count), 0, count).min(axis=0)  # a lower index is a better parent
    mother, father = population.parents[winners]
    mates, mixes, swaps, spread, mutates, size = jax.random.uniform(chance_key, (6, count, dimensions))
    near, far = jnp.where(swaps < 0.5, mother, father), jnp.where(swaps < 0.5, father, mother)
    is_crossed = (mates[:, :1] < params.crossover_probability) & (mixes < 0.5)
    children = jnp.where(is_crossed, crossed(near, far, spread, params.crossover_index), mother)
    # A child identical to its parent would waste an evaluation, so it always mutates.
    is_copy = (children == mother).all(axis=1, keepdims=True)
    is_forced = is_copy & (mutates == mutates.min(axis=1, keepdims=True)) & (params.mutations_per_child > 0)
    is_mutated = (mutates < params.mutations_per_child / dimensions) | is_forced
    children += jnp.where(is_mutated, mutation_step(size, params.mutation_index), 0.0)
    return jnp.where(population.has_begun, jnp.clip(children, 0.0, 1.0), population.parents), population
