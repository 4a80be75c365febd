"""Steer what JAX makes of a function when it traces and compiles it."""

from collections.abc import Callable, Hashable
from hashlib import sha256
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal, jaxprs_in_params

USERS_CODE = "users_code"  # names a user's operations in a traced program
# These give no NaN for finite numbers.
HARMLESS = {"add", "sub", "mul", "neg", "abs", "max", "min", "eq", "ne", "lt", "le", "gt", "ge", "and", "or", "not"}
HARMLESS |= {"select_n", "broadcast_in_dim", "convert_element_type", "jit"}


def version_of_function(function: Callable[..., Any], *args: Any) -> Hashable:
    """A value that changes with anything that the function's result depends on, for arguments of these shapes.

    JAX reads a function's globals and closure once, while tracing, and would go on using the program that it made then.
    """
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(jnp.shape(leaf), jnp.result_type(leaf)), args)
    traced = jax.jit(lambda *args: function(*args)).trace(*shapes)  # a new function, which JAX has not seen
    if any(isinstance(constant, jax.core.Tracer) for constant in traced.jaxpr.consts):
        return object()  # inside the user's own jit or vmap, whose values are not known yet
    return sha256(traced.lower().as_text().encode()).hexdigest()


def user_may_make_nan(jaxpr: Any, is_users: bool = False) -> bool:
    """Whether a user's part of a program divides, looks up, or does anything else that could give a NaN."""
    for equation in jaxpr.eqns:
        is_theirs = is_users or USERS_CODE in str(equation.source_info.name_stack)
        constants = (atom.val for atom in equation.invars if isinstance(atom, Literal))
        if is_theirs and not (equation.primitive.name in HARMLESS and all(np.isfinite(x).all() for x in constants)):
            return True
        if any(user_may_make_nan(inner, is_theirs) for inner in jaxprs_in_params(equation.params)):
            return True
    return False


def splitting_the_loop(index: jax.Array) -> jax.Array:
    """Pass an index of -1 or more through a sort, so that XLA does not compile its loop as one call."""
    return jnp.sort(jnp.stack([index, -1]))[1]
