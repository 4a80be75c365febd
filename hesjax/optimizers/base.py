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
    """The search space, which is always the unit cube, and the budget of one run. An algorithm's `init` gets it.

    Attributes:
        dimensions: The number of variables.
        population: The number of candidates that `ask` must return.
        generations: How many times `ask` and `tell` are called.
        levels: An integer array [dimensions]. 0 marks a continuous variable. With n > 0 the variable takes n values,
            and only `floor(n * x)` matters. Unlike the other attributes it is traced, so changing it does not
            recompile, and Python code cannot branch on it.
        objectives: The number of costs per candidate; more than 1 only in a search for a Pareto front.
    """

    dimensions: int = field(metadata={"static": True})
    population: int = field(metadata={"static": True})
    generations: int = field(metadata={"static": True})
    levels: Any
    objectives: int = field(default=1, metadata={"static": True})


class Scores(NamedTuple):
    """How good candidates are. Lower violation ranks first, and lower cost breaks ties.

    A function given to `minimize` returns the scores of one point, as scalars. An algorithm's `tell` gets those of the
    whole population, as arrays [population], with both set to infinity where either was NaN.

    Attributes:
        violation: 0 for a feasible candidate, else how far it breaks the constraints.
        cost: The value to minimize. With several objectives it has a last axis of objectives.
    """

    violation: Array
    cost: Array


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """An ask-and-tell optimizer: three pure JAX functions that describe one run, and their hyperparameters.

    hesjax compiles the loop over generations, batches the runs and remembers the best point. Each function gets a
    fresh random `key`. The state is any pytree whose shapes and dtypes stay the same.

    Attributes:
        init: `init(key, space, params)` returns the first state, given a `Space`.
        ask: `ask(key, state, params)` returns candidates [population, dimensions] in the unit cube, and the state.
        tell: `tell(key, state, candidates, scores, params)` returns the next state, given the candidates' `Scores`.
        params: The default hyperparameters, as any pytree.

    Example:
        Random search, whose only state is the space:

        >>> import jax
        >>> from hesjax.optimizers import Algorithm, minimize
        >>> def ask(key, space, params):
        ...     return jax.random.uniform(key, (space.population, space.dimensions)), space
        >>> sampler = Algorithm(
        ...     init=lambda key, space, params: space,
        ...     ask=ask,
        ...     tell=lambda key, space, candidates, scores, params: space,
        ... )
        >>> found = minimize(lambda x: (x[0] - 2) ** 2, [0], [5], algorithm=sampler)
        >>> round(float(found.x[0, 0]), 1)
        2.0
    """

    init: Callable[[Array, Space, Any], Any]
    ask: Callable[[Array, Any, Any], tuple[Array, Any]]
    tell: Callable[[Array, Any, Array, Scores, Any], Any]
    params: Any = None


def is_better(first: Scores, second: Scores) -> Array:
    same_violation = first.violation == second.violation
    return (first.violation < second.violation) | (same_violation & (first.cost < second.cost))


def best_first(scores: Scores) -> Array:
    """Indices from best to worst; ties keep their order."""
    return jnp.lexsort((scores.cost, scores.violation))


def best_index(scores: Scores) -> Array:
    least_violating = scores.violation == scores.violation.min()
    least_cost = jnp.where(least_violating, scores.cost, jnp.inf).min()
    return jnp.argmax(least_violating & (scores.cost == least_cost))


def unscored(shape: tuple[int, ...]) -> Scores:
    """Placeholder scores, which any finite score beats."""
    return Scores(jnp.full(shape, jnp.inf, float), jnp.full(shape, jnp.inf, float))


def random_points(key: Array, space: Space) -> Array:
    return jax.random.uniform(key, (space.population, space.dimensions))


def take(tree: T, indices: Any) -> T:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[indices], tree)


def joined(first: T, second: T) -> T:
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves), first, second)


def choose(condition: Array, chosen: T, otherwise: T) -> T:
    """`jnp.where` over two pytrees, with the condition on the leading axis of every leaf."""

    def select(yes: Array, no: Array) -> Array:
        return jnp.where(jnp.expand_dims(condition, range(condition.ndim, jnp.ndim(yes))), yes, no)

    return jax.tree.map(select, chosen, otherwise)


def reflected(points: Array) -> Array:
    """Points outside the cube, mirrored back into it."""
    return 1 - jnp.abs(1 - jnp.mod(points, 2.0))
