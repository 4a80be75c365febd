"""Steer what JAX makes of a function when it traces and compiles it."""

from collections.abc import Callable, Hashable
from hashlib import sha256
from typing import Any

import jax
import jax.numpy as jnp


def version_of_function(function: Callable[..., Any], *args: Any) -> Hashable:
    """A value that changes with anything that the function's result depends on, for arguments of these shapes.

    JAX reads a function's globals and closure once, while tracing, and would go on using the program that it made then.
    """
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(jnp.shape(leaf), jnp.result_type(leaf)), args)
    traced = jax.jit(lambda *args: function(*args)).trace(*shapes)  # a new function, which JAX has not seen
    if any(isinstance(constant, jax.core.Tracer) for constant in traced.jaxpr.consts):
        return object()  # inside the user's own jit or vmap, whose values are not known yet
    return sha256(traced.lower().as_text().encode()).hexdigest()


def splitting_the_loop(index: jax.Array) -> jax.Array:
    """The same index, from -1 up, through a sort. XLA does not compile a loop that sorts as one call."""
    return jnp.sort(jnp.stack([index, -1]))[1]
