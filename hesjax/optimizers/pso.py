"""Particle swarms (Kennedy and Eberhart, 1995). The variants differ only in their schedule of coefficients."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import (
    Algorithm,
    Coefficient,
    Scores,
    Space,
    best_index,
    choose,
    is_better,
    random_points,
    unscored,
)
from hesjax.schema.keys import FIXED, Efficiency, Real
from hesjax.schema.pytree import traced_table


class Coefficients(NamedTuple):
    inertia: Real
    cognitive: Real
    social: Real
    congregation: Real | None = None
    constriction: Real = 1.0


@dataclass(frozen=True, kw_only=True)
class SwarmParams:
    max_velocity: Efficiency = 0.5
    """Greatest velocity along a variable, as a share of its range."""
    undo_infeasible: Annotated[bool, FIXED] = False
    """A particle that leaves the feasible region returns to where it was (Ghazvini et al., 2015)."""

    def coefficients(self, generation: Array, elapsed_fraction: Array) -> Coefficients:
        raise NotImplementedError


@traced_table
class PsoParams(SwarmParams):
    """Plain PSO, with the constants of Clerc and Kennedy (2002)."""

    inertia: Coefficient = 0.7298
    """Share of its velocity that a particle keeps."""
    cognitive: Coefficient = 1.49618
    """Pull toward the particle's own best, c1."""
    social: Coefficient = 1.49618
    """Pull toward the swarm's best, c2."""

    def coefficients(self, generation: Array, elapsed_fraction: Array) -> Coefficients:
        return Coefficients(self.inertia, self.cognitive, self.social)


@traced_table
class IpsoParams(SwarmParams):
    """PSO whose inertia decays (Maleki and Pourfayaz, 2015)."""

    inertia: Coefficient = 1.0
    """Inertia at the first move."""
    inertia_decay: Efficiency = 0.99
    """Multiplies the inertia after each move."""
    cognitive: Coefficient = 2.0
    """Pull toward the particle's own best, c1."""
    social: Coefficient = 2.0
    """Pull toward the swarm's best, c2."""

    def coefficients(self, generation: Array, elapsed_fraction: Array) -> Coefficients:
        return Coefficients(self.inertia * self.inertia_decay**generation, self.cognitive, self.social)


@traced_table
class TvacParams(SwarmParams):
    """PSO whose coefficients change linearly over the run (Mohammadian, 2025, table 7)."""

    inertia: Coefficient = 0.9
    """Inertia at the first move."""
    final_inertia: Coefficient = 0.4
    """Inertia at the last move."""
    cognitive: Coefficient = 2.5
    """Pull toward the particle's own best, at the first move."""
    final_cognitive: Coefficient = 1.5
    """Pull toward the particle's own best, at the last move."""
    social: Coefficient = 1.5
    """Pull toward the swarm's best, at the first move."""
    final_social: Coefficient = 2.5
    """Pull toward the swarm's best, at the last move."""
    constriction: Coefficient = 0.7
    """Distance moved per unit of velocity."""

    def coefficients(self, generation: Array, elapsed_fraction: Array) -> Coefficients:
        return Coefficients(
            _between(self.inertia, self.final_inertia, elapsed_fraction),
            _between(self.cognitive, self.final_cognitive, elapsed_fraction),
            _between(self.social, self.final_social, elapsed_fraction),
            constriction=self.constriction,
        )


@traced_table
class PsopcParams(SwarmParams):
    """PSO with passive congregation (He et al., 2004), with the three pulls of Ghazvini et al. (2015).

    That paper gives no inertia or constriction; those of Mohammadian (2025) stand in.
    """

    inertia: Coefficient = 0.9
    """Inertia at the first move."""
    final_inertia: Coefficient = 0.4
    """Inertia at the last move."""
    cognitive: Coefficient = 1.4
    """Pull toward the particle's own best, c1."""
    social: Coefficient = 1.4
    """Pull toward the swarm's best, c2."""
    congregation: Coefficient = 0.8
    """Pull toward a particle chosen at random, c3."""
    constriction: Coefficient = 0.7
    """Distance moved per unit of velocity."""

    def coefficients(self, generation: Array, elapsed_fraction: Array) -> Coefficients:
        inertia = _between(self.inertia, self.final_inertia, elapsed_fraction)
        return Coefficients(inertia, self.cognitive, self.social, self.congregation, self.constriction)


def _between(first: Real, last: Real, elapsed_fraction: Array) -> Array:
    return first + (last - first) * elapsed_fraction


class Swarm(NamedTuple):
    space: Space
    generation: Array
    position: Array
    velocity: Array
    is_feasible: Array
    own_best: Array
    own_best_scores: Scores


def init(key: Array, space: Space, params: SwarmParams) -> Swarm:
    position, size = random_points(key, space), (space.population,)
    return Swarm(
        space, jnp.int32(0), position, jnp.zeros_like(position), jnp.zeros(size, bool), position, unscored(size)
    )


def move(swarm: Swarm, params: SwarmParams, chances: Array, companions: Array) -> tuple[Array, Array]:
    """New positions and velocities, given uniform numbers [3, particles, dimensions] and each particle's companion."""
    moves_made = (swarm.generation - 1).astype(float)
    weights = params.coefficients(moves_made, moves_made / max(swarm.space.generations - 2, 1))
    leader = swarm.own_best[best_index(swarm.own_best_scores)]
    velocity = (
        weights.inertia * swarm.velocity
        + weights.cognitive * chances[0] * (swarm.own_best - swarm.position)
        + weights.social * chances[1] * (leader[None] - swarm.position)
    )
    if weights.congregation is not None:
        velocity += weights.congregation * chances[2] * (swarm.position[companions] - swarm.position)
    velocity = jnp.clip(velocity, -params.max_velocity, params.max_velocity)
    position = swarm.position + weights.constriction * velocity
    # Bounce off the bounds at half speed. With its velocity set to zero there, a swarm would stay stuck on a bound.
    return jnp.clip(position, 0.0, 1.0), jnp.where((position < 0) | (position > 1), -0.5 * velocity, velocity)


def ask(key: Array, swarm: Swarm, params: SwarmParams) -> tuple[Array, Swarm]:
    chance_key, companion_key = jax.random.split(key)
    count = swarm.space.population
    chances = jax.random.uniform(chance_key, (3, *swarm.position.shape))
    moved = move(swarm, params, chances, jax.random.randint(companion_key, (count,), 0, count))
    position, velocity = choose(swarm.generation > 0, moved, (swarm.position, swarm.velocity))
    return position, swarm._replace(velocity=velocity)


def tell(key: Array, swarm: Swarm, candidates: Array, scores: Scores, params: SwarmParams) -> Swarm:
    is_feasible = scores.violation == 0
    undone = jnp.asarray(params.undo_infeasible, bool) & swarm.is_feasible & ~is_feasible
    improved = is_better(scores, swarm.own_best_scores)
    return swarm._replace(
        generation=swarm.generation + 1,
        position=choose(undone, swarm.position, candidates),
        is_feasible=is_feasible | undone,
        own_best=choose(improved, candidates, swarm.own_best),
        own_best_scores=choose(improved, scores, swarm.own_best_scores),
    )


PSO = Algorithm(init=init, ask=ask, tell=tell, params=PsoParams())
PSOPC = Algorithm(init=init, ask=ask, tell=tell, params=PsopcParams())
IPSO = Algorithm(init=init, ask=ask, tell=tell, params=IpsoParams())
PSO_TVAC = Algorithm(init=init, ask=ask, tell=tell, params=TvacParams())
