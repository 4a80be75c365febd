"""Success-history adaptive differential evolution, SHADE (Tanabe and Fukunaga, 2013), with current-to-pbest/1/bin.

docs/optimizers.md lists its departures from SHADE.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, Space, best_first, choose, is_better, random_points, unscored
from hesjax.schema.keys import Efficiency, Fraction
from hesjax.schema.pytree import traced_table

MEMORY_SLOTS = 6


@traced_table
class DeParams:
    """Adaptive differential evolution."""

    elite_fraction: Efficiency = 0.2
    """Mutants move toward one of this share of the best designs, p."""
    initial_scale: Efficiency = 0.5
    """The scale factor F, before it adapts."""
    initial_crossover: Fraction = 0.8
    """The crossover rate CR, before it adapts."""


class Evolution(NamedTuple):
    has_begun: Array
    parents: Array
    scores: Scores
    archive: Array  # for each parent, the one that it replaced; at first itself
    memory: Array  # [slots, 2]: the F and CR that have worked, latest first
    tried: Array  # [population, 2]: the F and CR that gave the last candidates


def init(key: Array, space: Space, params: DeParams) -> Evolution:
    parents = random_points(key, space)
    memory = jnp.tile(jnp.array([params.initial_scale, params.initial_crossover], float), (MEMORY_SLOTS, 1))
    unknown, tried = unscored((len(parents),)), jnp.zeros((len(parents), 2))
    return Evolution(jnp.array(False), parents, unknown, parents, memory, tried)


def ask(key: Array, state: Evolution, params: DeParams) -> tuple[Array, Evolution]:
    count, dimensions = state.parents.shape
    return trials(state, params, jax.random.uniform(key, (count, 7 + dimensions), minval=1e-7).T)


def trials(state: Evolution, params: DeParams, chances: Array) -> tuple[Array, Evolution]:
    """Each parent's child. A parent's chances pick a slot, F, CR, three vectors, and the variables to cross."""
    count, dimensions = state.parents.shape

    def pick(chance: Array, choices: Array | int) -> Array:
        return (chance * choices).astype(int)

    scale_centre, crossover_centre = state.memory[pick(chances[0], MEMORY_SLOTS)].T
    lowest_angle = jnp.arctan(-scale_centre / 0.1)  # F is drawn from a Cauchy distribution truncated at zero
    scale = jnp.clip(scale_centre + 0.1 * jnp.tan(lowest_angle + chances[1] * (jnp.pi / 2 - lowest_angle)), 1e-3, 1.0)
    crossover = jnp.clip(crossover_centre + 0.1 * jax.scipy.special.ndtri(chances[2]), 0.0, 1.0)

    elite = state.parents[best_first(state.scores)[pick(chances[3], jnp.maximum(params.elite_fraction * count, 2))]]
    target = jnp.arange(count)
    other = (target + 1 + pick(chances[4], count - 1)) % count
    is_archived, third = jnp.divmod(pick(chances[5], 2 * (count - 2)), count - 2)
    third += third >= jnp.minimum(target, other)  # skips those two
    third += third >= jnp.maximum(target, other)
    difference = state.parents[other] - jnp.concatenate([state.parents, state.archive])[third + is_archived * count]
    mutant = state.parents + scale[:, None] * (elite - state.parents + difference)
    mutant = jnp.where((mutant < 0) | (mutant > 1), (jnp.clip(mutant, 0.0, 1.0) + state.parents) / 2, mutant)
    is_taken = (crossover[:, None] > chances[7:].T) | (
        jnp.arange(dimensions)[None] == pick(chances[6], dimensions)[:, None]
    )
    candidates = jnp.where(is_taken & state.has_begun, mutant, state.parents)
    return candidates, state._replace(tried=jnp.stack([scale, crossover], axis=1))


def tell(key: Array, state: Evolution, candidates: Array, scores: Scores, params: DeParams) -> Evolution:
    succeeded = is_better(scores, state.scores) & state.has_begun
    survives = ~is_better(state.scores, scores)
    # Gains in cost and in violation have no common scale, so every success counts alike.
    scale, crossover = (state.tried * succeeded[:, None]).T
    learned = jnp.stack(
        [(scale**2).sum() / jnp.maximum(scale.sum(), 1e-9), crossover.sum() / jnp.maximum(succeeded.sum(), 1)]
    )
    return state._replace(
        has_begun=jnp.array(True),
        parents=choose(survives, candidates, state.parents),
        scores=choose(survives, scores, state.scores),
        archive=jnp.where(state.has_begun, choose(succeeded, state.parents, state.archive), candidates),
        memory=jnp.where(succeeded.any(), jnp.concatenate([learned[None], state.memory[:-1]]), state.memory),
    )


DE = Algorithm(init=init, ask=ask, tell=tell, params=DeParams())
