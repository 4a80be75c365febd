"""A real-coded genetic algorithm (Deb, 2000), in which the best of parents and children survive.

Mohammadian (2025) compares PSO with such an algorithm, and gives none of its operators.
"""

import jax.numpy as jnp
from jax import Array

from hesjax.optimizers.base import Algorithm, Scores, best_first, joined, take
from hesjax.optimizers.variation import Population, VariationParams, ask, init
from hesjax.schema.pytree import traced_table


@traced_table
class GaParams(VariationParams):
    """The genetic algorithm."""


def tell(key: Array, population: Population, candidates: Array, scores: Scores, params: GaParams) -> Population:
    pool = joined((candidates, scores), (population.parents, population.scores))
    return Population(jnp.array(True), *take(pool, best_first(pool[1])[: len(candidates)]))


GA = Algorithm(init=init, ask=ask, tell=tell, params=GaParams())
