"""The ellipsoid method with deep cuts (Bland et al., 1981), for a convex cost with kinks and a few variables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import TINY

CUTS = 7  # times n (n + 1), for n variables; twelve gained under 0.1% of a battery's saving


class Trial(NamedTuple):
    cost: Array
    point: Array
    slopes: Array
    extra: Any  # whatever else the caller wants of the best point


def better(one: Trial, other: Trial) -> Trial:
    return jax.tree.map(lambda first, second: jnp.where(other.cost < one.cost, second, first), one, other)


def least(trial_at: Callable[[Array], Trial], upper: Array, extra: Any) -> Trial:
    """The best point from zero to about `upper`. `extra` has the form of the trials'."""
    count = len(upper)
    n = max(count, 2)  # the formulas need two dimensions, and also hold for a line through them

    def cut(_: Array, state: tuple[Array, Array, Trial]) -> tuple[Array, Array, Trial]:
        centre, axes, best = state
        trial = trial_at(jnp.maximum(centre, 0.0))
        best, is_outside = better(best, trial), (centre < 0).any()
        normal = (axes * jnp.where(is_outside, jnp.minimum(centre, 0.0), trial.slopes)[:, None]).sum(axis=0)
        length = jnp.maximum(jnp.sqrt((normal**2).sum()), TINY)
        depth = jnp.where(is_outside, 0.0, jnp.minimum((trial.cost - best.cost) / length, 0.5))
        normal = normal / length
        reach = (axes * normal[None]).sum(axis=1)
        along, across = n * (1 - depth) / (n + 1), n * jnp.sqrt((1 - depth**2) / (n**2 - 1))
        axes = across * axes + (along - across) * reach[:, None] * normal[None]
        return centre - (1 + n * depth) / (n + 1) * reach, axes, best

    start = upper / 2, jnp.diag(upper) * (count**0.5 / 2), Trial(jnp.array(jnp.inf), upper, upper, extra)
    return jax.lax.fori_loop(0, CUTS * max(count * (count + 1), 4), cut, start)[2]
