"""CMA-ES with the constants and negative weights of Hansen (2016), sampled
through a Cholesky factor (Krause et al., 2016).

The distribution is unbounded, and its samples are mirrored into the unit cube. It restarts when it has collapsed.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, best_first, choose, reflected, take
from hesjax.schema.keys import Efficiency
from hesjax.schema.pytree import traced_table

# In units of the rounding of the precision in use:
COLLAPSED_WIDTH = 100
FLAT_COSTS = 8
LEAST_PIVOT = 8

LEAST_WIDTH_LEVELS = 0.25  # least standard deviation of a discrete variable, so it can still change level


@traced_table
class CmaParams:
    """The covariance matrix adaptation evolution strategy."""

    initial_step: Efficiency = 0.3
    """First standard deviation, as a share of each range."""


class Gaussian(NamedTuple):
    space: Space
    age: Array
    mean: Array
    step: Array
    covariance: Array
    step_path: Array
    covariance_path: Array
    normals: Array  # the standard normal draws that gave the last candidates
    moves: Array  # those draws times the Cholesky factor


def init(key: Array, space: Space, params: CmaParams) -> Gaussian:
    zeros, samples = jnp.zeros(space.dimensions), jnp.zeros((space.population, space.dimensions))
    mean, step = jax.random.uniform(key, zeros.shape), jnp.asarray(params.initial_step, float)
    return Gaussian(space, jnp.zeros(()), mean, step, jnp.eye(len(zeros)), zeros, zeros, samples, samples)


def cholesky(matrix: Array) -> Array:
    """A Cholesky factor that needs no linear algebra library on the device, and tolerates a near-singular matrix."""
    size = len(matrix)

    def eliminate(rest: Array, index: Array) -> tuple[Array, Array]:
        pivot = jnp.maximum(rest[index, index], LEAST_PIVOT * jnp.finfo(matrix.dtype).eps * matrix[index, index])
        column = jnp.where(jnp.arange(size) > index, rest[index], 0.0).at[index].set(pivot) / jnp.sqrt(pivot)
        return rest - jnp.outer(column, column), column

    return jax.lax.scan(eliminate, matrix, jnp.arange(size))[1].T


def _product(left: Array, right: Array) -> Array:
    return jnp.matmul(left, right, precision="highest")  # a GPU would otherwise round to ten bits


def ask(key: Array, state: Gaussian, params: CmaParams) -> tuple[Array, Gaussian]:
    normal_key, unit_key = jax.random.split(key)
    normals = jax.random.normal(normal_key, state.normals.shape)
    moves = _product(normals, cholesky(state.covariance).T)
    levels = state.space.levels
    least_width = jnp.where(levels > 0, LEAST_WIDTH_LEVELS / jnp.maximum(levels, 1), 0.0)
    lacking = jnp.sqrt(jnp.maximum(least_width**2 - state.step**2 * jnp.diag(state.covariance), 0.0))
    points = state.mean[None] + state.step * moves + lacking[None] * jax.random.normal(unit_key, normals.shape)
    return reflected(points), state._replace(normals=normals, moves=moves)


class Constants(NamedTuple):
    weights: list[float]  # by rank; those of the better half sum to 1, and the others are negative
    mass: float  # the number of parents that they amount to
    step_rate: float
    damping: float
    path_rate: float
    rank_one_rate: float
    rank_many_rate: float

    @classmethod
    def of(cls, count: int, n: int) -> "Constants":
        """For a population and a number of dimensions: equations 49 to 58.

        The rates of the step and of the rank-many update are a little higher, as in Hansen's own pycma.
        """
        ranks = np.log((count + 1) / 2 / np.arange(1, count + 1))
        better, worse = ranks[: count // 2], ranks[count // 2 :]
        mass, worse_mass = (float(half.sum() ** 2 / (half**2).sum()) for half in (better, worse))
        rank_one = 2 / ((n + 1.3) ** 2 + mass)
        rank_many = min(1 - rank_one, 2 * (0.25 + mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
        keeps_it_positive = (1 - rank_one - rank_many) / (n * rank_many)
        worse_sum = min(1 + rank_one / rank_many, 1 + 2 * worse_mass / (mass + 2), keeps_it_positive)
        weights = [*(better / better.sum()).tolist(), *(-worse_sum * worse / worse.sum()).tolist()]
        step_rate, path_rate = (mass + 2) / (n + mass + 3), (4 + mass / n) / (n + 4 + 2 * mass / n)
        damping = 1 + 2 * max(0, ((mass - 1) / (n + 1)) ** 0.5 - 1) + step_rate
        return cls(weights, mass, step_rate, damping, path_rate, rank_one, rank_many)


def tell(key: Array, state: Gaussian, candidates: Array, scores: Scores, params: CmaParams) -> Gaussian:
    count, n = candidates.shape
    by_rank, mass, step_rate, damping, path_rate, rank_one_rate, rank_many_rate = Constants.of(count, n)
    expected_length = n**0.5 * (1 - 1 / (4 * n) + 1 / (21 * n**2))

    order, weights, age = best_first(scores), jnp.array(by_rank), state.age + 1
    normals, moves = take((state.normals, state.moves), order)
    move, normal = (_product(jnp.maximum(weights, 0), draws) for draws in (moves, normals))
    step_path = (1 - step_rate) * state.step_path + (step_rate * (2 - step_rate) * mass) ** 0.5 * normal
    length = jnp.linalg.norm(step_path) / expected_length
    is_steady = length / jnp.sqrt(1 - (1 - step_rate) ** (2 * age)) < 1.4 + 2 / (n + 1)
    path = (1 - path_rate) * state.covariance_path + is_steady * (path_rate * (2 - path_rate) * mass) ** 0.5 * move
    # A bad move counts by its direction alone, so that the covariance stays positive definite.
    weights = jnp.where(weights > 0, weights, weights * n / (normals**2).sum(axis=1))
    kept = 1 - rank_one_rate - rank_many_rate * sum(by_rank) + ~is_steady * rank_one_rate * path_rate * (2 - path_rate)
    covariance = (
        kept * state.covariance
        + rank_one_rate * jnp.outer(path, path)
        + rank_many_rate * _product(moves.T * weights[None], moves)
    )
    # Rescale the largest variance to 1, so that float32 never underflows, and cap each standard deviation at 0.5.
    widest = jnp.sqrt(jnp.diag(covariance).max())
    step = state.step * jnp.exp(step_rate / damping * (length - 1)) * widest
    shrink = jnp.minimum(0.5 / (step * jnp.sqrt(jnp.diag(covariance)) / widest), 1.0) / widest
    adapted = state._replace(
        age=age,
        mean=state.mean + state.step * move,
        step=step,
        covariance=covariance * jnp.outer(shrink, shrink),
        step_path=step_path,
        covariance_path=path * shrink,
    )
    best, third_quartile = take(scores, order[0]), take(scores, order[3 * count // 4])
    rounding = jnp.finfo(candidates.dtype).eps
    is_flat = (best.violation == third_quartile.violation) & (
        third_quartile.cost - best.cost <= FLAT_COSTS * rounding * jnp.abs(best.cost)
    )
    has_collapsed = is_flat | ~(step > COLLAPSED_WIDTH * rounding) | ~jnp.isfinite(covariance).all()
    return choose(has_collapsed, init(key, state.space, params), adapted)


CMA_ES = Algorithm(init=init, ask=ask, tell=tell, params=CmaParams())
