"""The whale optimization algorithm (Mirjalili and Lewis, 2016), as in their code. It follows the alpha of a pack."""

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Coefficient
from hesjax.optimizers.grey_wolf import Pack, encircled, init, share_done, tell
from hesjax.schema.keys import Fraction
from hesjax.schema.pytree import traced_table


@traced_table
class WoaParams:
    """The whale optimization algorithm."""

    initial_reach: Coefficient = 2.0
    """The first value of a, which falls to zero over the generations. Above 1, a whale may follow a random other."""
    spiral_probability: Fraction = 0.5
    """The chance that a whale spirals around the best design, and does not encircle."""
    spiral_shape: Coefficient = 1.0
    """How fast the logarithmic spiral widens, b."""


def moved(pod: Pack, params: WoaParams, chances: Array, others: Array) -> Array:
    """Move each whale. `chances` [4, whales, 1] draws A, C, l and p. `others` has a whale for each coordinate."""
    best, done = pod.leaders[:1], share_done(pod)
    reach = params.initial_reach * (1 - done)
    explores = jnp.abs(reach * (2 * chances[0] - 1)) >= 1
    prey = jnp.where(explores, jnp.take_along_axis(pod.positions, others, axis=0), best)
    turns = 1 - (2 + done) * chances[2]  # the least falls from -1 to -2
    spiral = best + jnp.abs(best - pod.positions) * jnp.exp(params.spiral_shape * turns) * jnp.cos(2 * jnp.pi * turns)
    spirals = chances[3] < params.spiral_probability
    return jnp.clip(jnp.where(spirals, spiral, encircled(prey, pod.positions, reach, chances)), 0.0, 1.0)


def ask(key: Array, pod: Pack, params: WoaParams) -> tuple[Array, Pack]:
    (chance_key, other_key), count = jax.random.split(key), len(pod.positions)
    others = jax.random.randint(other_key, pod.positions.shape, 0, count)
    positions = moved(pod, params, jax.random.uniform(chance_key, (4, count, 1)), others)
    return jnp.where(pod.generation > 0, positions, pod.positions), pod


WOA = Algorithm(init=init, ask=ask, tell=tell, params=WoaParams())
