"""Pure ask-and-tell optimizers on the unit cube. They know nothing of energy, and run on any JAX function."""

from hesjax.optimizers.base import Algorithm, Scores, Space
from hesjax.optimizers.catalogue import ALGORITHMS
from hesjax.optimizers.functions import minimize

__all__ = ["ALGORITHMS", "Algorithm", "Scores", "Space", "minimize"]
