"""The built-in algorithms by name, and the study's `optimizer` table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hesjax.errors import InputError, suggest
from hesjax.optimizers.aco import ACO, AcoParams
from hesjax.optimizers.base import Algorithm
from hesjax.optimizers.bee_colony import ABC, AbcParams
from hesjax.optimizers.cma_es import CMA_ES, CmaParams
from hesjax.optimizers.de import DE, DeParams
from hesjax.optimizers.ga import GA, GaParams
from hesjax.optimizers.grey_wolf import GWO, GwoParams
from hesjax.optimizers.grid import GRID
from hesjax.optimizers.ica import ICA, IcaParams
from hesjax.optimizers.nsga2 import Nsga2Params
from hesjax.optimizers.pso import IPSO, PSO, PSO_TVAC, PSOPC, IpsoParams, PsoParams, PsopcParams, TvacParams
from hesjax.optimizers.random_search import RANDOM
from hesjax.optimizers.whale import WOA, WoaParams
from hesjax.schema.keys import Seed

ALGORITHMS = {
    "pso": PSO,
    "psopc": PSOPC,
    "ipso": IPSO,
    "pso_tvac": PSO_TVAC,
    "ga": GA,
    "ica": ICA,
    "aco": ACO,
    "gwo": GWO,
    "woa": WOA,
    "abc": ABC,
    "grid": GRID,
    "random": RANDOM,
    "de": DE,
    "cma_es": CMA_ES,
}
DEFAULT_ALGORITHM = "de"

if TYPE_CHECKING:
    AlgorithmName = str
else:
    AlgorithmName = Literal[tuple(ALGORITHMS)]


@dataclass(frozen=True, kw_only=True)
class Optimizer:
    """The search. Unless `runs` or `generations` is stated, it [takes as long as it needs](optimizers.md#effort).

    If one is, and always in `compare` and `pareto`, each run evaluates `population` x `generations` designs, with the
    defaults below. Under `optimal` dispatch they are 4 runs of 32, with 20 generations for each range, from 40 to 300;
    net metering counts as three ranges. Under `auto` on a tariff they are 8 runs of 1,000 generations.
    """

    algorithm: AlgorithmName = DEFAULT_ALGORITHM
    """The algorithm that `optimize` and `sweep` use."""
    population: Annotated[int, Field(ge=4, le=100_000)] = 40
    """Designs per generation."""
    generations: Annotated[int, Field(ge=1, le=100_000)] = 300
    """Generations per run, the first included."""
    runs: Annotated[int, Field(ge=1, le=100_000)] = 20
    """Independent runs; their spread shows how far the best can be trusted. If left out, `compare` makes 30."""
    max_runs: Annotated[int, Field(ge=2, le=100_000)] | None = None
    """The limit of a search that takes as long as it needs: 24 by default."""
    max_generations: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The limit of each of its runs: 2,000 by default, or `generations` for an algorithm with a schedule."""
    seed: Seed = 0
    """The same seed gives the same answer."""
    pso: PsoParams = field(default_factory=PsoParams)
    psopc: PsopcParams = field(default_factory=PsopcParams)
    ipso: IpsoParams = field(default_factory=IpsoParams)
    pso_tvac: TvacParams = field(default_factory=TvacParams)
    ga: GaParams = field(default_factory=GaParams)
    ica: IcaParams = field(default_factory=IcaParams)
    aco: AcoParams = field(default_factory=AcoParams)
    gwo: GwoParams = field(default_factory=GwoParams)
    woa: WoaParams = field(default_factory=WoaParams)
    abc: AbcParams = field(default_factory=AbcParams)
    de: DeParams = field(default_factory=DeParams)
    cma_es: CmaParams = field(default_factory=CmaParams)
    nsga2: Nsga2Params = field(default_factory=Nsga2Params)


def algorithm_from(choice: Any) -> Algorithm:
    """A built-in algorithm by name, or any object with `init`, `ask`, `tell` and perhaps `params`."""
    if isinstance(choice, str):
        if choice not in ALGORITHMS:
            raise InputError(f"There is no algorithm {choice!r}. {suggest(choice, ALGORITHMS)}")
        return ALGORITHMS[choice]
    if not all(callable(getattr(choice, name, None)) for name in ("init", "ask", "tell")):
        raise InputError(f"{choice!r} is not an algorithm. Give a name, or an object with init, ask and tell.")
    return Algorithm(init=choice.init, ask=choice.ask, tell=choice.tell, params=getattr(choice, "params", None))
