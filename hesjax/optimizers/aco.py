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


def trail_widths(archive: Array, guide: Array, params: AcoParams) -> Array:
    return params.spread * jnp.abs(archive - guide[None]).sum(axis=0) / (len(archive) - 1)


def ask(key: Array, colony: Population, params: AcoParams) -> tuple[Array, Population]:
    guide_key, step_key = jax.random.split(key)
    archive = colony.parents
    guides = archive[
        jax.random.choice(guide_key, len(archive), (len(archive),), p=jnp.exp(log_weights(len(archive), params)))
    ]
    widths = jax.vmap(trail_widths, (None, 0, None))(archive, guides, params)
    ants = guides + widths * jax.random.normal(step_key, archive.shape)
    return jnp.where(colony.has_begun, reflected(ants), archive), colony


ACO = Algorithm(init=init, ask=ask, tell=tell, params=AcoParams())
