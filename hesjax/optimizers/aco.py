"""Ant colony optimization for real variables, ACO_R (Socha and Dorigo, 2008). The archive is as large as the colony."""

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, reflected
from hesjax.optimizers.ga import tell
from hesjax.optimizers.variation import Population, init
from hesjax.schema.keys import Positive
from hesjax.schema.pytree import traced_table


@traced_table
class AcoParams:
    """Ant colony optimization."""

    locality: Positive = 0.1
    """The lower, the more the ants favour the best designs in the archive, q."""
    spread: Positive = 0.85
    """Width of a trail, relative to its distance from the others, xi."""


def log_weights(count: int, params: AcoParams) -> Array:
    return -0.5 * (jnp.arange(count, dtype=float) / (params.locality * count)) ** 2


def trail_widths(archive: Array, params: AcoParams) -> Array:
    """Give each design's widths. Its distances to all others are summed in sorted order, without a table of pairs."""
    count, order = len(archive), jnp.argsort(archive, axis=0)
    gaps = jnp.diff(jnp.take_along_axis(archive, order, axis=0), axis=0)
    below = jnp.arange(1, count)[:, None]  # the designs that lie under each gap
    to_lower = jnp.pad(jnp.cumsum(gaps * below, axis=0), ((1, 0), (0, 0)))
    to_higher = jnp.pad(jax.lax.cumsum(gaps * (count - below), axis=0, reverse=True), ((0, 1), (0, 0)))
    return params.spread * jnp.take_along_axis(to_lower + to_higher, jnp.argsort(order, axis=0), axis=0) / (count - 1)


def ask(key: Array, colony: Population, params: AcoParams) -> tuple[Array, Population]:
    guide_key, step_key = jax.random.split(key)
    archive = colony.parents
    guides = jax.random.choice(guide_key, len(archive), (len(archive),), p=jnp.exp(log_weights(len(archive), params)))
    ants = archive[guides] + trail_widths(archive, params)[guides] * jax.random.normal(step_key, archive.shape)
    return jnp.where(colony.has_begun, reflected(ants), archive), colony


ACO = Algorithm(init=init, ask=ask, tell=tell, params=AcoParams())
