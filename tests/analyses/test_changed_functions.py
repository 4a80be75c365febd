"""In a notebook, what a user's function refers to changes between calls. No earlier program may answer for it."""

from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import hesjax
from hesjax.optimizers import Algorithm, minimize
from tests.support import GENERATOR, compilations, written

OUTPUT_KW = 5.0


def study_under(strategy):
    return hesjax.load_study({"load": {"series": 10}, "generator": GENERATOR, "dispatch": {"strategy": strategy}})


@pytest.mark.slow
def test_a_strategys_global(monkeypatch):
    study = study_under(lambda hour, params, memory: (hesjax.Command(generator_kw=OUTPUT_KW + 1), memory))
    assert hesjax.simulate(study).metrics["unmet_fraction"] == pytest.approx(0.4)
    with compilations() as compiled:
        hesjax.simulate(study.set({"generator.fuel_price_per_l": 2}))
    assert not compiled
    monkeypatch.setitem(globals(), "OUTPUT_KW", 9.0)
    assert hesjax.simulate(study).metrics["unmet_fraction"] == 0


@pytest.mark.slow
def test_one_value_in_an_array_that_a_strategy_reaches_through_an_object():
    settings = SimpleNamespace(by_day_kw=np.full(366, 10.0))

    def by_day(hour, params, memory):
        return hesjax.Command(generator_kw=jnp.array(settings.by_day_kw.tolist())[hour.day_of_year.astype(int)]), memory

    for settings.by_day_kw[200] in 10, 6:
        found = hesjax.evaluate(study_under(by_day), {"generator.rated_kw": [20]}, "unmet_kwh")
        assert found["unmet_kwh"][0] == pytest.approx(24 * (10 - settings.by_day_kw[200]))


@pytest.mark.slow
def test_a_resumed_sweep_drops_cells_that_its_strategy_no_longer_gives(tmp_path):
    settings = SimpleNamespace()
    study = study_under(lambda hour, params, memory: (hesjax.Command(generator_kw=settings.output_kw), memory))
    for settings.output_kw in 8.0, 10.0:
        cells = hesjax.sweep(study.set({"scenarios.grid.load.series": [10, 20]}), out=tmp_path).cells
        assert cells["unmet_fraction"].tolist() == pytest.approx(1 - settings.output_kw / np.array([10, 20]))


def always_at(share):
    return Algorithm(
        init=lambda key, space, params: space,
        ask=lambda key, space, params: (jnp.full((space.population, space.dimensions), share[0]), space),
        tell=lambda key, space, candidates, scores, params: space,
    )


def test_an_objective_and_an_optimizer_in_minimize():
    share, centre = [0.2], [1.0]
    algorithm, objective = always_at(share), lambda x: (x[0] - centre[0]) ** 2
    for share[0], centre[0] in (0.2, 1.0), (0.2, 5.0), (0.9, 5.0):
        cost = minimize(objective, [0], [10], algorithm=algorithm, generations=1).cost[0]
        assert cost == pytest.approx((10 * share[0] - centre[0]) ** 2)


def test_an_objective_may_close_over_a_traced_value():
    def cost_at_5(centre):
        return minimize(lambda x: (x[0] - centre) ** 2, [0], [10], algorithm=always_at([0.5]), generations=1).cost[0]

    assert jax.vmap(cost_at_5)(jnp.array([1.0, 2])).tolist() == [16, 9]
    assert jax.jit(cost_at_5)(3.0) == 4


@pytest.mark.slow
def test_an_optimizer_in_a_search(tmp_path):
    share = [0.5]
    algorithm = always_at(share)
    for share[0], pv_kw in (0.5, 50), (1.0, 100):
        assert hesjax.optimize(written(tmp_path), algorithm=algorithm).design["pv.rated_kw"] == pv_kw
