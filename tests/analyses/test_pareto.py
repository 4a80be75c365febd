import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

import hesjax
from tests.results.test_folder import assert_same
from tests.support import command, written


@pytest.mark.slow
def test_hypervolume_on_ouessant_matches_pymoo(shared):
    study = hesjax.load_study(shared / "ouessant" / "study.toml").set({"optimizer": {"runs": 1, "generations": 100}})
    names = ["npc", "co2_kg"]

    class Ouessant(Problem):
        def _evaluate(self, x, out):
            found = hesjax.evaluate(study, pd.DataFrame(x, columns=list(study.ranges)), [*names, "unmet_fraction"])
            out["F"], out["G"] = found[names].to_numpy(), found[["unmet_fraction"]].to_numpy() - 0.01

    upper = np.array([span["max"] for span in study.ranges.values()])
    problem = Ouessant(n_var=4, n_obj=2, n_ieq_constr=1, xl=0 * upper, xu=upper)
    theirs = minimize(problem, NSGA2(pop_size=40), ("n_eval", 4000), seed=0).F
    ours = hesjax.pareto(study, names).front
    assert (ours["unmet_fraction"] <= 0.01).all()
    both = np.vstack([theirs, ours[names]])
    volume = HV(ref_point=both.max(axis=0) + 0.1 * np.ptp(both, axis=0))
    assert volume(ours[names].to_numpy()) >= 0.99 * volume(theirs)


@pytest.mark.slow
def test_three_objectives_with_their_directions(tmp_path):
    result = hesjax.pareto(written(tmp_path), ["capital_cost", "renewable_fraction", "min:dumped_kwh"])
    costs = result.front[list(result.objectives)].to_numpy() * [[1, -1, 1]]
    assert len(costs) > 10 and (costs[:, None] <= costs[None]).all(axis=2).sum() == len(costs)
    assert_same(result, hesjax.load_result(result.save(tmp_path / "run")))


@pytest.mark.parametrize(("objectives", "status"), [("npc,co2_kg", 0), ("npc", 2), ("npc,npc", 2), ("npc,co2", 2)])
def test_command(tmp_path, objectives, status):
    ran = command("pareto", written(tmp_path), "--objectives", objectives, "--json")
    assert ran.status == status and (status or set(ran.json["front"][0]) == {"design", "metrics"})


def test_no_feasible_design(tmp_path):
    ran = command("pareto", written(tmp_path), "--objectives", "npc,co2_kg", "--set", "generator.rated_kw.max=1")
    assert ran.status == 3 and "Broken limit: unmet_fraction" in ran.out


@pytest.mark.slow
def test_a_front_serves_the_load_unless_it_trades_that_off(tmp_path):
    study = hesjax.load_study(written(tmp_path)).set({"goal.at_most.unmet_fraction": None})
    assert hesjax.pareto(study, "npc,co2_kg").front["unmet_fraction"].max() == 0
    assert hesjax.pareto(study, "npc,unmet_fraction").front["unmet_fraction"].max() > 0.9
