"""Guarded arithmetic, so that a zero size or a zero rate gives no NaN."""

import jax.numpy as jnp
from jax import Array

from hesjax.schema.keys import Real

HOURS_PER_YEAR = 8760
NEGLIGIBLE = 1e-6  # a share of the load, or of a store, that counts as none; the same in both precisions


def ratio(part: Real, whole: Real, otherwise: float = 0.0) -> Array:
    some = jnp.asarray(whole) > 0
    return jnp.where(some, part / jnp.where(some, whole, 1.0), otherwise)


def positive(value: Real) -> Array:
    return jnp.maximum(value, 0.0)


def zero_unless_above(value: Real, negligible: Real) -> Array:
    """The value, or zero if it is negligible or less. Rounding must not start a machine."""
    return jnp.where(value > negligible, value, 0.0)


def exprel(x: Real) -> Array:
    """(exp(x) - 1) / x, which is 1 at 0."""
    tiny = jnp.abs(x) < 1e-12
    return jnp.where(tiny, 1.0, jnp.expm1(x) / jnp.where(tiny, 1.0, x))
