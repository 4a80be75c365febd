"""Population-based optimizers in pure JAX. They know nothing of energy systems, and run on any JAX function.

Call `minimize` to search a function of your own. To write an algorithm, build an `Algorithm` from three functions:
it proposes points in the unit cube that a `Space` describes, and learns from their `Scores`.

Attributes:
    ALGORITHMS: The built-in algorithms, as a dict from name to `Algorithm`. The default is "de".

Example:
    >>> from hesjax.optimizers import ALGORITHMS
    >>> ALGORITHMS["pso"].params.inertia
    0.7298
"""

from hesjax.optimizers.base import Algorithm, Scores, Space
from hesjax.optimizers.catalogue import ALGORITHMS
from hesjax.optimizers.functions import minimize

__all__ = ["ALGORITHMS", "Algorithm", "Scores", "Space", "minimize"]
