"""What every algorithm promises."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hesjax.optimizers import ALGORITHMS, Algorithm, Scores, minimize

CENTRE = np.array([1.3, -2.6, 0.7])
BOUNDS = [-5, -5, -5], [5, 5, 5]
traces = []


def bowl(x):
    """One function for all cases, so that each algorithm compiles once.

    It is NaN in one corner. A limit, x[0] >= 12, applies where the first variable's range is moved up by 10.
    """
    traces.append(1)
    is_limited = x[0] > 5
    shifted = x - jnp.array(CENTRE) - jnp.array([10.0, 0, 0]) * is_limited
    cost = jnp.where((x[1] > 3) & (x[2] > 3), jnp.nan, (shifted**2 * jnp.array([1.0, 4, 0.5])).sum())
    return Scores(jnp.where(is_limited, jnp.maximum(12 - x[0], 0), 0.0), cost)


@cache
def watched(name):
    """The same algorithm, which also refuses to propose anything outside the cube."""
    algorithm = ALGORITHMS[name]

    def ask(key, state, params):
        inner, has_strayed = state
        candidates, inner = algorithm.ask(key, inner, params)
        has_strayed |= ~((candidates >= 0) & (candidates <= 1)).all()
        return jnp.where(has_strayed, 0.0, candidates), (inner, has_strayed)

    return Algorithm(
        init=lambda *args: (algorithm.init(*args), jnp.array(False)),
        ask=ask,
        tell=lambda key, state, *args: (algorithm.tell(key, state[0], *args), state[1]),
        params=algorithm.params,
    )


def search(name, bounds=BOUNDS, **options):
    return minimize(bowl, *bounds, algorithm=watched(name), runs=5, **options)


def tolerance(name):
    return {"random": 0.3, "grid": 0.05, "ga": 0.01}.get(name, 1e-3)


@pytest.mark.parametrize("name", [pytest.param(n, marks=() if n == "de" else pytest.mark.slow) for n in ALGORITHMS])
def test_contract(name):
    traces.clear()
    free = search(name)
    assert (np.asarray(free.cost) < tolerance(name)).all(), "the shifted optimum is found, and NaN ranks worst"
    assert (np.diff(free.history, axis=1) <= 0).all()
    assert len({tuple(history) for history in np.asarray(free.history).tolist()}) == 5, "runs differ"
    np.testing.assert_array_equal(search(name).history, free.history)
    assert not np.array_equal(search(name, seed=1).history, free.history)

    limited = search(name, ([5.001, -5, -5], [15, 5, 5]))
    assert (limited.violation == 0).all() and (limited.x[:, 0] >= 12).all()
    np.testing.assert_allclose(limited.cost, 0.7**2, atol=3 * tolerance(name))

    cornered = search(name, ([2, -2, 1], [5, 5, 5]))
    assert (np.asarray(cornered.x) >= [[2, -2, 1]]).all()
    np.testing.assert_allclose(cornered.cost, 0.7**2 + 4 * 0.6**2 + 0.5 * 0.3**2, atol=4 * tolerance(name))

    np.testing.assert_array_equal(search(name, levels=[11, 11, 11]).x, [[1, -3, 1]] * 5)
    assert len(traces) == 1


@pytest.mark.parametrize("name", ["de", "cma_es"])
@pytest.mark.slow
def test_the_modern_algorithms_follow_a_curved_valley(name):
    def rosenbrock(x):
        x = x - 0.5
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    found = minimize(rosenbrock, [-2] * 5, [3] * 5, algorithm=name, runs=5)
    assert np.median(found.cost) < 1e-3


@pytest.mark.slow
def test_grid_is_exhaustive_when_the_budget_covers_the_space():
    needle = jnp.array([3.0, 17, 8])
    options = {"levels": [9, 20, 11], "population": 20, "generations": 99, "runs": 4}
    found = minimize(lambda x: (x != needle).any(), [0] * 3, [8, 19, 10], algorithm="grid", **options)
    assert (found.cost == 0).all()


@pytest.mark.slow
def test_hyperparameters_batch():
    def best(inertia):
        return minimize(bowl, *BOUNDS, algorithm="pso", params={"inertia": inertia}, generations=40).cost[0]

    calm, wild = jax.vmap(best)(jnp.array([0.4, 1.5]))
    assert calm < wild
