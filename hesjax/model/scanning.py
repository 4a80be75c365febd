"""`lax.scan`, with its inputs laid out as each compiler likes them. The result is the same either way."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

Step = Callable[[Any, Any], tuple[Any, Any]]


def scan_steps(step: Step, carry: Any, inputs: Any, unroll: int) -> tuple[Any, Any]:
    return _one_ahead(step, carry, inputs) if unroll == 1 else _in_blocks(step, carry, inputs, unroll)


def _one_ahead(step: Step, carry: Any, inputs: Any) -> tuple[Any, Any]:
    """For a CPU. JAX 0.10 cannot vectorise a step that indexes an array, so its inputs come with the carry."""

    def fetching_step(carried: tuple[Any, Any], upcoming: Any) -> tuple[tuple[Any, Any], Any]:
        carry, outputs = step(*carried)
        return (carry, upcoming), outputs

    first = jax.tree.map(lambda series: series[0], inputs)
    upcoming = jax.tree.map(lambda series: jnp.roll(series, -1, axis=0), inputs)
    (carry, _), outputs = jax.lax.scan(fetching_step, (carry, first), upcoming)
    return carry, outputs


def _in_blocks(step: Step, carry: Any, inputs: Any, unroll: int) -> tuple[Any, Any]:
    """For a GPU. A kernel takes only so many arrays, so all inputs travel in one."""
    _, unpack = ravel_pytree(jax.tree.map(lambda series: series[0], inputs))
    packed = jnp.concatenate([series.reshape(len(series), -1) for series in jax.tree.leaves(inputs)], axis=1)
    return jax.lax.scan(lambda carry, row: step(carry, unpack(row)), carry, packed, unroll=unroll)
