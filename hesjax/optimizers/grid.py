"""Grid search: exhaustive where the budget covers a discrete space, else ever finer grids around the best point.

It stands in for the iterative technique of Mohamed et al. (2016), which is not specified well enough to rebuild.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, best_index, choose, is_better, take, unscored

FEWEST_ROUNDS = 8


class Lattice(NamedTuple):
    space: Space
    generation: Array
    offset: Array  # a random first grid point, so that runs differ
    corner: Array
    width: Array
    best: Array
    best_scores: Scores


def plan(space: Space) -> tuple[int, int]:
    """The grid's points along each dimension, and the generations spent on one grid before zooming in."""
    most_generations = max(space.generations // FEWEST_ROUNDS, 1)
    points = max(int((most_generations * space.population) ** (1 / space.dimensions) + 1e-9), 2)
    return points, min(-(-(points**space.dimensions) // space.population), most_generations)


def is_exhaustive(space: Space) -> Array:
    """Whether every variable is discrete and the budget covers all combinations."""
    return (space.levels > 0).all() & (
        space.levels.astype(float).prod() <= min(space.population * space.generations, 2e9)
    )


def init(key: Array, space: Space, params: None) -> Lattice:
    offset = jax.random.randint(key, (), 0, 2**24, jnp.int32)
    corner = jnp.zeros(space.dimensions)
    return Lattice(space, jnp.int32(0), offset, corner, corner + 1, corner + 0.5, unscored(()))


def digits(numbers: Array, bases: Array) -> Array:
    """Each number's digits in a mixed radix, which turns a running count into grid coordinates."""
    columns = []
    for base in bases:
        numbers, digit = jnp.divmod(numbers, base)
        columns.append(digit)
    return jnp.stack(columns, axis=1)


def ask(key: Array, lattice: Lattice, params: None) -> tuple[Array, Lattice]:
    space, members = lattice.space, jnp.arange(lattice.space.population, dtype=jnp.int32)
    levels = jnp.maximum(space.levels, 1)
    listed = (digits(lattice.offset + lattice.generation * space.population + members, levels) + 0.5) / levels[None]

    points, generations = plan(space)
    if points**space.dimensions <= generations * space.population:
        numbers = lattice.generation % generations * space.population + members
        cells = digits(numbers, jnp.full(space.dimensions, points, jnp.int32))
    else:  # too many dimensions for even two points along each, so the grid is sampled
        cells = jax.random.randint(key, listed.shape, 0, points)
    round_key = jax.random.fold_in(jax.random.key(lattice.offset), lattice.generation // generations)
    within_cell = jax.random.uniform(round_key, (1, space.dimensions), minval=0.25, maxval=0.75)
    zoomed = lattice.corner[None] + lattice.width[None] * (cells + within_cell) / points
    return jnp.where(is_exhaustive(space), listed, jnp.clip(zoomed, 0.0, 1.0)), lattice


def tell(key: Array, lattice: Lattice, candidates: Array, scores: Scores, params: None) -> Lattice:
    leader = take((candidates, scores), best_index(scores))
    best, best_scores = choose(is_better(leader[1], lattice.best_scores), leader, (lattice.best, lattice.best_scores))
    points, generations = plan(lattice.space)
    width = lattice.width * min(3 / points, 0.6)
    width = jnp.maximum(
        width, jnp.where(lattice.space.levels > 0, jnp.minimum(3 / jnp.maximum(lattice.space.levels, 1), 1), 0)
    )
    is_round_over = (lattice.generation + 1) % generations == 0
    corner, width = choose(is_round_over, (best - width / 2, width), (lattice.corner, lattice.width))
    return Lattice(lattice.space, lattice.generation + 1, lattice.offset, corner, width, best, best_scores)


GRID = Algorithm(init=init, ask=ask, tell=tell)
