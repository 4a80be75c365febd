"""One step of each paper's algorithm, worked by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hesjax.optimizers import aco, bee_colony, cma_es, de, grey_wolf, ica, nsga2, pso, variation, whale
from hesjax.optimizers.base import Scores, Space
from hesjax.optimizers.ga import GA

KEY = jax.random.key(0)


def feasible(*costs):
    return Scores(jnp.zeros(len(costs)), jnp.array(costs, float))


def swarm(generation):
    """Particle 0 is at 0.5 with velocity 0.1 and its own best at 0.4. Particle 1 is at 0.9 and leads, with 0.8."""
    space = Space(dimensions=1, population=2, generations=12, levels=np.zeros(1, int))
    position, velocity, own_best = jnp.array([[[0.5], [0.9]], [[0.1], [0.0]], [[0.4], [0.8]]])
    return pso.Swarm(space, jnp.int32(generation), position, velocity, jnp.ones(2, bool), own_best, feasible(2, 1))


@pytest.mark.parametrize(
    ("params", "generation", "velocity", "constriction"),
    [
        (pso.PsoParams(inertia=0.7, cognitive=2, social=2), 1, 0.07 - 2 * 0.05 + 2 * 0.075, 1),
        (pso.PsopcParams(), 1, 0.09 - 1.4 * 0.05 + 1.4 * 0.075 + 0.8 * 0.04, 0.7),
        (pso.IpsoParams(), 3, 0.1 * 0.99**2 - 2 * 0.05 + 2 * 0.075, 1),
        (pso.TvacParams(), 1, 0.09 - 2.5 * 0.05 + 1.5 * 0.075, 0.7),
        (pso.TvacParams(), 11, 0.04 - 1.5 * 0.05 + 2.5 * 0.075, 0.7),
    ],
)
def test_a_particles_move(params, generation, velocity, constriction):
    chances = jnp.broadcast_to(jnp.array([0.5, 0.25, 0.1])[:, None, None], (3, 2, 1))
    position, found = pso.move(swarm(generation), params, chances, jnp.array([1, 0]))
    assert (found[0, 0], position[0, 0]) == pytest.approx((velocity, 0.5 + constriction * velocity), abs=1e-6)


@pytest.mark.parametrize(("undo", "position"), [(True, 0.5), (False, 0.1)])
def test_an_infeasible_move_can_be_undone(undo, position):
    scores = Scores(jnp.array([1.0, 0]), jnp.zeros(2))
    told = pso.tell(KEY, swarm(1), jnp.array([[0.1], [0.2]]), scores, pso.PsopcParams(undo_infeasible=undo))
    np.testing.assert_allclose(told.position[:, 0], [position, 0.2])
    np.testing.assert_allclose(told.own_best[:, 0], [0.4, 0.2])


def test_genetic_operators():
    # With index 1, a chance of 1/8 gives a spread of 1/2, and 7/8 one of 2.
    np.testing.assert_allclose(variation.crossed(0.6, 0.4, jnp.array([0.125, 0.875]), 1), [0.55, 0.7], rtol=1e-6)
    np.testing.assert_allclose(variation.mutation_step(jnp.array([0.125, 0.5, 0.875]), 1), [-0.5, 0, 0.5])
    parents = variation.Population(jnp.array(True), jnp.array([[0.1], [0.2]]), feasible(1, 3))
    children = Scores(jnp.array([0.0, 1]), jnp.array([2.0, 0]))
    np.testing.assert_allclose(GA.tell(KEY, parents, jnp.array([[0.3], [0.4]]), children, None).parents, [[0.1], [0.3]])


def test_ant_trails():
    params, archive = aco.AcoParams(locality=0.5, spread=0.5), jnp.array([[0.2], [0.3], [0.7]])
    np.testing.assert_allclose(aco.trail_widths(archive[::-1], params)[:, 0], [0.9 / 4, 0.5 / 4, 0.6 / 4], rtol=1e-6)
    np.testing.assert_allclose(aco.log_weights(3, params), [0, -1 / 4.5, -4 / 4.5], rtol=1e-6)


def pack():
    """Half of its 10 generations are behind the next move, so a is half its first value."""
    space = Space(dimensions=1, population=2, generations=10, levels=np.zeros(1, int))
    positions, leaders = jnp.array([[0.2], [0.9]]), jnp.array([[0.6], [0.5], [0.4]])
    return grey_wolf.Pack(space, jnp.int32(6), positions, leaders, feasible(1, 2, 3))


def test_a_wolf_moves_to_the_mean_of_three_points():
    # A is 0.5, -0.5 and 1, and C is 1, 2 and 0. So D is 0.4, 0.8 and 0.2, and the points are 0.4, 0.9 and 0.2.
    chances = jnp.array([[0.75, 0.25, 1], [0.5, 1, 0]])[:, :, None, None]
    assert grey_wolf.moved(pack(), grey_wolf.GwoParams(), chances)[0, 0] == pytest.approx(0.5)


def test_the_leaders_are_the_three_best_distinct_scores():
    scores = Scores(jnp.array([0.0, 0, 0, 1]), jnp.array([0.5, 1, 2.5, 0]))
    told = grey_wolf.tell(KEY, pack(), jnp.array([[0.1], [0.2], [0.3], [0.7]]), scores, None)
    np.testing.assert_allclose(told.leaders[:, 0], [0.1, 0.6, 0.5])


@pytest.mark.parametrize(
    ("chances", "position"),
    [
        ([0.625, 0.75, 0, 0.9], 0.6 - 0.5 * abs(1.5 * 0.6 - 0.2)),  # A = 0.5: it encircles the best
        ([0.875, 0.25, 0, 0.9], 0.9 - 1.5 * abs(0.5 * 0.9 - 0.2)),  # A = 1.5: it follows the other whale
        ([0.5, 0.5, 0.6, 0.1], 0.6 + 0.4 * np.exp(-0.5) * np.cos(-np.pi)),  # l = 1 - 2.5 x 0.6
    ],
)
def test_a_whales_move(chances, position):
    chances, others = jnp.array(chances)[:, None, None], jnp.array([[1], [0]])
    assert whale.moved(pack(), whale.WoaParams(initial_reach=4), chances, others)[0, 0] == pytest.approx(position)


def test_a_bee_changes_one_variable_and_onlookers_prefer_fit_sources():
    sources = jnp.array([[0.5, 0.5], [0.1, 0.9], [0.3, 0.1]])
    # The second variable, the third source, and a step of +0.5; then the first, the second, and -1.
    chances = jnp.array([[0.9, 0.9, 0.75], [0.1, 0.1, 0]]).T
    np.testing.assert_allclose(
        bee_colony.neighbours(sources, jnp.array([0, 0]), chances), [[0.5, 0.7], [0.1, 0.5]], 1e-6
    )
    scores = Scores(jnp.array([0.0, 0, 0, 1]), jnp.array([-1.0, 0, 3, -9]))  # a fitness of 2, 1, 1/4 and none
    np.testing.assert_allclose(bee_colony.attraction(scores), [1, 0.55, 0.2125, 0.1], 1e-6)


@pytest.mark.slow
def test_a_source_keeps_its_best_find_and_an_exhausted_one_is_left_to_a_scout():
    sources, params, no_scouts = jnp.array([[0.1], [0.2], [0.3]]), bee_colony.AbcParams(limit=5), jnp.zeros(3, bool)
    hive = bee_colony.Hive(2, sources, feasible(1, 5, 5), jnp.array([4, 3, 3]), jnp.array([2, 0, 2]), no_scouts)
    hive = bee_colony.tell(KEY, hive, jnp.array([[0.4], [0.5], [0.6]]), feasible(4, 2, 3), params)
    np.testing.assert_allclose(hive.sources[:, 0], [0.1, 0.2, 0.6])
    assert hive.failures.tolist() == [5, 3, 0]
    candidates, hive = bee_colony.ask(KEY, hive, params)
    assert hive.is_scout.tolist() == [True, False, False]
    assert bee_colony.tell(KEY, hive, candidates, feasible(9, 9, 9), params).scores.cost.tolist() == [9, 5, 3]


def test_a_colony_moves_toward_its_imperialist():
    def moved(*chances):
        return ica.assimilated(jnp.zeros(2), jnp.array([0.4, 0]), jnp.array(chances), jnp.ones(2), ica.IcaParams())

    np.testing.assert_allclose(moved(0.75, 0.5), [0.6, 0], atol=1e-6)
    np.testing.assert_allclose(moved(0.5, 1), [0.4 / 2**0.5] * 2, atol=1e-6)


def test_the_weakest_empire_loses_its_weakest_colony_and_then_falls():
    costs, chances = jnp.array([0, 0.5, 0.9, 0.2, 0.7, 0.6]), jnp.zeros(6)
    once = ica.competed(jnp.array([0, 1, 0, 0, 1, 1]), costs, chances, ica.IcaParams())
    assert once.tolist() == [0, 1, 0, 0, 0, 1]
    assert ica.competed(once, costs, chances, ica.IcaParams()).tolist() == [0] * 6


@pytest.mark.slow
def test_ica_conserves_its_countries_as_empires_collapse():
    params, space = ica.IcaParams(imperialist_fraction=0.2), Space(dimensions=2, population=30, generations=0, levels=0)

    def generation(world, key):
        candidates, world = ica.ask(key, world, params)
        scores = Scores(jnp.maximum(candidates[:, 0] - 0.8, 0), ((candidates - 0.3) ** 2).sum(axis=1))
        world = ica.tell(jax.random.fold_in(key, 1), world, candidates, scores, params)
        return world, world.ruler

    rulers = np.asarray(jax.lax.scan(generation, ica.init(KEY, space, params), jax.random.split(KEY, 600))[1])
    empires = [len(set(ruler)) for ruler in rulers.tolist()]
    assert empires[0] == 6 and empires[-1] <= 3 and (np.diff(empires) <= 0).all()
    for ruler in rulers:
        assert (ruler[ruler] == ruler).all(), "every country belongs to a living imperialist"
        assert np.bincount(ruler).sum() == 30 and 1 not in np.bincount(ruler)


@pytest.mark.slow
def test_fronts_and_crowding():
    cost = jnp.array([[0.0, 4], [1, 2], [4, 0], [2, 3], [0, 0], [3, 1]])
    numbers = nsga2.front_numbers(Scores(jnp.array([0.0, 0, 0, 0, 1, 0]), cost))
    assert numbers.tolist() == [0, 0, 0, 1, 2, 0]
    room = nsga2.crowding(cost, jnp.argsort(cost, axis=0), numbers == 0)
    np.testing.assert_allclose(room[jnp.array([1, 5])], [3 / 4 + 3 / 4, 3 / 4 + 2 / 4])
    assert min(room[0], room[2]) > 100


@pytest.mark.slow
def test_each_front_is_ranked_by_its_own_crowding():
    """Behind one point that beats all, the second front's ends come first, and its most crowded point last."""
    cost = jnp.array([[2.0, 8], [0, 0], [1, 9], [7, 3], [9, 1], [2.5, 7.5]])
    told = nsga2.tell(
        KEY,
        variation.Population(jnp.array(True), jnp.full((6, 1), -1.0), Scores(jnp.ones(6), cost)),
        jnp.arange(6.0)[:, None],
        Scores(jnp.zeros(6), cost),
        None,
    )
    assert told.parents[:, 0].tolist() in ([1, 2, 4, 3, 5, 0], [1, 4, 2, 3, 5, 0])


def evolution():
    parents = jnp.array([[0.1, 0.5], [0.4, 0.6], [0.8, 0.2], [0.3, 0.9]])
    archive, memory = parents.at[3].set(jnp.array([0.2, 0.1])), jnp.array([[0.5, 0.8]] * 6)
    return de.Evolution(jnp.array(True), parents, feasible(3, 1, 2, 4), archive, memory, parents)


def chances(other=0.0, third=0.0):
    """F and CR are their centres. The elite is the best; variable 0 must cross, and 1 crosses by chance."""
    lowest = np.arctan(-5)
    return jnp.tile(jnp.array([0, -lowest / (np.pi / 2 - lowest), 0.5, 0, other, third, 0, 0.9, 0.7])[:, None], (1, 4))


@pytest.mark.slow
def test_a_generation_of_differential_evolution():
    children, state = de.trials(evolution(), de.DeParams(), chances(third=0.99))
    # Parent 0: x + 0.5 (best - x + parent 1 - the archive's last). Parent 2 has parent 3, less the archive's second.
    np.testing.assert_allclose(children[0], [0.1 + 0.5 * (0.3 + 0.2), 0.5 + 0.5 * (0.1 + 0.5)], rtol=1e-5)
    np.testing.assert_allclose(children[2], [0.8 + 0.5 * (-0.4 - 0.1), 0.2 + 0.5 * (0.4 + 0.3)], rtol=1e-5)
    # Parent 3 would pass 1, with parent 1 less the archive's third, so it goes half way there.
    beyond = de.trials(evolution()._replace(archive=state.archive.at[2, 1].set(0)), de.DeParams(), chances(0.4, 0.99))
    np.testing.assert_allclose(beyond[0][3], [0.15, 0.95], rtol=1e-5)

    state = state._replace(tried=jnp.array([[0.2, 0.4], [0.9, 0.9], [0.9, 0.9], [0.6, 0.6]]))
    told = de.tell(KEY, state, children, feasible(2, 1, 5, 0), de.DeParams())
    np.testing.assert_array_equal(told.parents, [children[0], children[1], state.parents[2], children[3]])
    np.testing.assert_array_equal(told.archive, state.parents)
    np.testing.assert_allclose(told.memory[:2], [[(0.04 + 0.36) / 0.8, 0.5], [0.5, 0.8]], rtol=1e-6)


@pytest.mark.slow
def test_the_third_vector_is_neither_the_target_nor_the_second():
    """Parent 1 is the best, so its mutant shows the difference alone. At first the archive copies the parents."""
    parents = jnp.array([[0.4, 0.5], [0.5, 0.5], [0.52, 0.5], [0.56, 0.5]])
    state = evolution()._replace(parents=parents, archive=parents)
    for other, second, thirds in (0, 0.52, [0.4, 0.56]), (0.5, 0.56, [0.4, 0.52]), (0.9, 0.4, [0.52, 0.56]):
        found = [de.trials(state, de.DeParams(), chances(other, third))[0][1, 0] for third in (0.1, 0.3, 0.6, 0.9)]
        np.testing.assert_allclose(found, 0.5 + 0.5 * (second - np.array(thirds * 2)), rtol=1e-5)


@pytest.mark.slow
def test_a_generation_of_cma_es():
    """Four samples in two dimensions, by the equations of Hansen (2016) with the two rates of pycma."""
    weights = [0.80416, 0.19584, -0.55002, -1.41788]  # ln 2.5 - ln i; the last two sum to -(1 + 2 x 1.6744 / 3.4598)
    mass, c_sigma, c_c, c_1, c_mu = 1.45979, 0.53559, 0.63405, 0.16195, 0.045227
    constants = cma_es.Constants.of(4, 2)
    assert constants.weights == pytest.approx(weights, rel=1e-4)
    assert constants[1:] == pytest.approx((mass, c_sigma, 1 + c_sigma, c_c, c_1, c_mu), rel=1e-4)

    space, params = (
        Space(dimensions=2, population=4, generations=1, levels=np.zeros(2)),
        cma_es.CmaParams(initial_step=0.1),
    )
    draws = jnp.array([[0.0, 2], [1, 0], [-1, 0], [0, -1]])
    state = cma_es.init(KEY, space, params)._replace(mean=jnp.array([0.5, 0.5]), normals=draws, moves=draws)
    told = cma_es.tell(KEY, state, 0.5 + 0.1 * draws, feasible(4, 1, 3, 2), params)
    move = np.array([weights[0], -weights[1]])
    length = np.sqrt(c_sigma * (2 - c_sigma) * mass * move @ move) / (2**0.5 * (1 - 1 / 8 + 1 / 84))
    step = 0.1 * np.exp(c_sigma / (1 + c_sigma) * (length - 1))
    rank_one = c_c * (2 - c_c) * mass * np.outer(move, move)
    rank_many = np.diag([weights[0] + 2 * weights[2], weights[1] + 2 * weights[3]])
    covariance = (1 - c_1 - c_mu * sum(weights)) * np.eye(2) + c_1 * rank_one + c_mu * rank_many
    np.testing.assert_allclose(told.mean, 0.5 + 0.1 * move, rtol=1e-5)
    np.testing.assert_allclose(told.step**2 * told.covariance, step**2 * covariance, rtol=1e-4)
