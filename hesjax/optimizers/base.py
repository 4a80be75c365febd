"""The interface that every optimizer has, and feasibility-first ranking (Deb, 2000)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from hesjax.schema.keys import Real

T = TypeVar("T")
Coefficient = Annotated[Real, Field(ge=0, le=10)]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Space:
    """The unit cube. Along a dimension with n > 0 levels, only `floor(n x)` matters."""

    dimensions: int = field(metadata={"static": True})
    population: int = field(metadata={"static": True})
    generations: int = field(metadata={"static": True})
    levels: Any  # an array of integers; traced, so that a new bound compiles nothing
    objectives: int = field(default=1, metadata={"static": True})


class Scores(NamedTuple):
    """Less violation wins, then less cost. The driver has already turned NaN into infinity."""

    violation: Array
    cost: Array


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """Three pure functions for one run, and the default hyperparameters, which may be any pytree.

    init(key, space, params) -> state
    ask(key, state, params) -> (candidates [population, dimensions], state)
    tell(key, state, candidates, scores, params) -> state
    """

    init: Callable[[Array, Space, Any], Any]
    ask: Callable[[Array, Any, Any], tuple[Array, Any]]
    tell: Callable[[Array, Any, Array, Scores, Any], Any]
    params: Any = None


def is_better(first: Scores, second: Scores) -> Array:
    same_violation = first.violation == second.violation
    return (first.violation < second.violation) | (same_violation & (first.cost < second.cost))


def best_first(scores: Scores) -> Array:
    """Indices in order of merit; ties keep their order."""
    return jnp.lexsort((scores.cost, scores.violation))


def best_index(scores: Scores) -> Array:
    least_violating = scores.violation == scores.violation.min()
    least_cost = jnp.where(least_violating, scores.cost, jnp.inf).min()
    return jnp.argmax(least_violating & (scores.cost == least_cost))


def unscored(shape: tuple[int, ...]) -> Scores:
    return Scores(jnp.full(shape, jnp.inf, float), jnp.full(shape, jnp.inf, float))


def random_points(key: Array, space: Space) -> Array:
    return jax.random.uniform(key, (space.population, space.dimensions))


def take(tree: T, indices: Any) -> T:
    return jax.tree.map(lambda leaf: leaf[indices], tree)


def joined(first: T, second: T) -> T:
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves), first, second)


def choose(condition: Array, chosen: T, otherwise: T) -> T:
    """`where`, with a condition on the leading axis of every leaf."""

    def select(yes: Array, no: Array) -> Array:
        return jnp.where(jnp.expand_dims(condition, range(condition.ndim, jnp.ndim(yes))), yes, no)

    return jax.tree.map(select, chosen, otherwise)


def reflected(points: Array) -> Array:
    """Points outside the cube, mirrored back into it."""
    return 1 - jnp.abs(1 - jnp.mod(points, 2.0))
