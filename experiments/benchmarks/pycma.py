"""`cma_es` against pycma: the evaluations that each takes to solve a rotated ellipsoid, in float64.

The ellipsoid's condition number is a million. Both start anywhere in the same box, with the same step and population.
pycma runs with the box as its bounds, and without any; the ratio is to the better of the two.
"""

from typing import Any

import cma
import jax
import numpy as np
import pandas as pd
from scipy.stats import special_ortho_group

from experiments.common import check, is_quick, show
from hesjax.optimizers import minimize

HALF_WIDTH, TARGET, BUDGET = 5.0, 1e-8, 20_000


def ellipsoid(dimensions: int) -> Any:
    rotation = special_ortho_group.rvs(dimensions, random_state=0)
    centre, scales = np.random.default_rng(0).uniform(-2, 2, dimensions), np.logspace(0, 6, dimensions)
    return lambda x: ((x - centre) @ rotation) ** 2 @ scales


def with_hesjax(dimensions: int, population: int, runs: int) -> np.ndarray:
    box = np.full(dimensions, HALF_WIDTH)
    with jax.enable_x64(True):
        options = {"population": population, "generations": BUDGET // population, "runs": runs}
        solved = np.asarray(minimize(ellipsoid(dimensions), -box, box, algorithm="cma_es", **options).history) < TARGET
    return np.where(solved.any(axis=1), (solved.argmax(axis=1) + 1) * population, np.inf)


def with_pycma(dimensions: int, population: int, seed: int, bounds: list[float] | None) -> float:
    start = np.random.default_rng(seed).uniform(-HALF_WIDTH, HALF_WIDTH, dimensions)
    options = {"popsize": population, "bounds": bounds or [None, None], "ftarget": TARGET, "maxfevals": BUDGET}
    search = cma.CMAEvolutionStrategy(start, 0.3 * 2 * HALF_WIDTH, options | {"seed": seed + 1, "verbose": -9})
    found = search.optimize(ellipsoid(dimensions)).result
    return found.evaluations if found.fbest < TARGET else np.inf


def main(quick: bool) -> None:
    rows, runs = [], 3 if quick else 61
    for dimensions, population in [(5, 8)] if quick else [(5, 8), (10, 10), (10, 40), (20, 12)]:
        ours = np.median(with_hesjax(dimensions, population, runs))
        theirs = [
            np.median([with_pycma(dimensions, population, seed, bounds) for seed in range(runs)])
            for bounds in ([-HALF_WIDTH, HALF_WIDTH], None)
        ]
        rows.append([dimensions, population, ours, *theirs, round(ours / min(theirs), 2)])
    table = pd.DataFrame(
        rows, columns=["dimensions", "population", "cma_es", f"pycma {cma.__version__}", "unbounded", "ratio"]
    )
    show(f"Evaluations to reach {TARGET:g}, median of {runs} runs", table)
    check("cma_es takes at most 1.5 times the evaluations of pycma", table["ratio"].max() <= 1.5)


if __name__ == "__main__":
    main(is_quick(__doc__))
