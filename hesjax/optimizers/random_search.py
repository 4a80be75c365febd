"""Uniform random search (Brooks, 1958): the baseline that any other algorithm should beat."""

from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, random_points


def init(key: Array, space: Space, params: None) -> Space:
    return space


def ask(key: Array, space: Space, params: None) -> tuple[Array, Space]:
    return random_points(key, space), space


def tell(key: Array, space: Space, candidates: Array, scores: Scores, params: None) -> Space:
    return space


RANDOM = Algorithm(init=init, ask=ask, tell=tell)
