"""What every algorithm promises."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hesjax.optimizers import ALGORITHMS, Algorithm, Scores, driver, minimize
from hesjax.optimizers.base import Space
from hesjax.optimizers.functions import Minimum
from tests.support import compilations

CENTRE = np.array([1.3, -2.6, 0.7])
BOUNDS = [-5, -5, -5], [5, 5, 5]


def bowl(x):
    """One function for all cases, so that each algorithm compiles once.

    It is NaN in one corner. A limit, x[0] >= 12, applies where the first variable's range is moved up by 10.
    """
    is_limited = x[0] > 5
    shifted = x - jnp.array(CENTRE) - jnp.array([10.0, 0, 0]) * is_limited
    cost = jnp.where((x[1] > 3) & (x[2] > 3), jnp.nan, (shifted**2 * jnp.array([1.0, 4, 0.5])).sum())
    return Scores(jnp.where(is_limited, jnp.maximum(12 - x[0], 0), 0.0), cost)


@cache
def runner(algorithm):
    """One program that runs the algorithm, and also tells whether it ever proposed anything outside the cube."""

    def ask(key, state, params):
        candidates, inner = algorithm.ask(key, state[0], params)
        return candidates, (inner, state[1] | ~((candidates >= 0) & (candidates <= 1)).all())

    watched = Algorithm(
        init=lambda *args: (algorithm.init(*args), jnp.array(False)),
        ask=ask,
        tell=lambda key, state, *args: (algorithm.tell(key, state[0], *args), state[1]),
    )

    @jax.jit
    def run(space, seeds, lower, upper):
        def decode(point):
            level = jnp.minimum(jnp.floor(point * space.levels), space.levels - 1)
            return lower + (upper - lower) * jnp.where(space.levels > 0, level / (space.levels - 1), point)

        objective = jax.vmap(lambda point: bowl(decode(point)))
        state, (points, (violation, cost)) = driver.run_all(watched, objective, space, algorithm.params, seeds)
        return Minimum(jax.vmap(decode)(points[:, -1]), cost[:, -1], violation[:, -1], cost), state[1]

    return run


def search(algorithm, bounds=BOUNDS, levels=0, seed=0):
    space = Space(dimensions=3, population=40, generations=300, levels=np.full(3, levels, np.int32))
    found, has_strayed = runner(algorithm)(space, driver.run_seeds(seed, range(5)), *np.float32(bounds))
    found = jax.tree.map(np.asarray, found)
    assert not np.asarray(has_strayed).any(), "it stays in the cube"
    return found


def tolerance(name):
    """Whales creep along a limit, in the authors' own form too."""
    return {"random": 0.3, "woa": 0.1, "grid": 0.05, "ga": 0.01}.get(name, 1e-3)


@pytest.mark.parametrize("name", [pytest.param(n, marks=() if n == "de" else pytest.mark.slow) for n in ALGORITHMS])
def test_contract(name):
    algorithm = ALGORITHMS[name]
    free = search(algorithm)
    assert (np.asarray(free.cost) < tolerance(name)).all(), "the shifted optimum is found, and NaN ranks worst"
    assert (np.diff(free.history, axis=1) <= 0).all()
    assert len({tuple(history) for history in np.asarray(free.history).tolist()}) == 5, "runs differ"
    np.testing.assert_array_equal(search(algorithm).history, free.history)
    assert not np.array_equal(search(algorithm, seed=1).history, free.history)

    limited = search(algorithm, ([5.001, -5, -5], [15, 5, 5]))
    assert (limited.violation == 0).all() and (limited.x[:, 0] >= 12).all()
    np.testing.assert_allclose(limited.cost, 0.7**2, atol=3 * tolerance(name))

    cornered = search(algorithm, ([2, -2, 1], [5, 5, 5]))
    assert (np.asarray(cornered.x) >= [[2, -2, 1]]).all()
    np.testing.assert_allclose(cornered.cost, 0.7**2 + 4 * 0.6**2 + 0.5 * 0.3**2, atol=4 * tolerance(name))

    np.testing.assert_allclose(search(algorithm, levels=11).x, [[1, -3, 1]] * 5, rtol=1e-6)


def test_the_contract_fails_an_algorithm_that_leaves_the_cube():
    def ask(key, space, params):
        return jax.random.uniform(key, (space.population, space.dimensions)) - 0.01, space

    careless = Algorithm(init=lambda key, space, params: space, ask=ask, tell=lambda key, space, *_: space)
    with pytest.raises(AssertionError, match="stays in the cube"):
        search(careless, ([2, -2, 1], [5, 5, 5]))


def test_a_state_may_be_any_pytree():
    @jax.tree_util.register_pytree_node_class
    class State:
        def __init__(self, points):
            self.points = points

        def tree_flatten(self):
            return (self.points,), None

        tree_unflatten = classmethod(lambda cls, _, leaves: cls(*leaves))

    own = Algorithm(
        init=lambda key, space, params: State(jnp.zeros((space.population, 1))),
        ask=lambda key, state, params: (state.points, state),
        tell=lambda key, state, *_: State(state.points + 0.25),
    )
    assert minimize(lambda x: -x[0], [0], [4], algorithm=own, generations=3).x.tolist() == [[2]]


def test_new_bounds_levels_and_seeds_compile_nothing():
    minimize(bowl, *BOUNDS, algorithm="random", generations=2)
    with compilations() as compiled:
        found = minimize(bowl, [1, -3, 0], [2, -2, 1], algorithm="random", generations=2, levels=[2, 2, 2], seed=1)
    assert not compiled and found.x.tolist() == [[1, -3, 1]]


@pytest.mark.slow
def test_cma_es_converges_where_costs_are_far_from_zero():
    with jax.enable_x64(True):
        found = minimize(lambda x: ((x - 1) ** 2).sum() + 1000, [-5] * 10, [5] * 10, algorithm="cma_es", runs=15)
        assert (np.asarray(found.cost) - 1000 < 1e-10).all()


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
