"""Tell whether a user's function still computes what it did.

JAX reads a function's globals and closure once, while tracing, and would go on using the program that it made then.
"""

from collections.abc import Callable, Hashable
from hashlib import sha256
from typing import Any

import jax
import jax.numpy as jnp


def version_of_function(function: Callable[..., Any], *args: Any) -> Hashable:
    """A value that changes with anything that the function's result depends on, for arguments of these shapes."""
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(jnp.shape(leaf), jnp.result_type(leaf)), args)
    traced = jax.jit(lambda *args: function(*args)).trace(*shapes)  # a new function, which JAX has not seen
    if any(isinstance(constant, jax.core.Tracer) for constant in traced.jaxpr.consts):
        return object()  # inside the user's own jit or vmap, whose values are not known yet
    return sha256(traced.lower().as_text().encode()).hexdigest()
