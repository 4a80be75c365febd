"""A design is sized on a few years, and then checked over all of them."""

import re

import numpy as np
import pytest

import hesjax
from tests.support import BREEZE, DAYLIGHT, GENERATOR, IDEAL_BATTERY, LOAD, plainly, run, source, warnings_of

GROWING = {"load": {"series": 10, "growth_per_year": 0.04}, "economics": {"simulated_years": 2}}
RELIABLE = {"goal": {"at_most": {"unmet_fraction": 0.001}}}
BRIEFLY = {"optimizer": {"runs": 2, "generations": 25}}


def advised_years(result):
    (warning,) = (note for note in warnings_of(result) if "simulated_years" in note)
    return {"economics.simulated_years": int(re.search(r"simulated_years = (\d+)", warning)[1])}


def test_a_limit_that_growth_breaks_is_named_with_its_year():
    """Year 25 needs 10 x 1.04^24 kW."""
    result = hesjax.simulate(GROWING | RELIABLE | {"generator": GENERATOR | {"rated_kw": 10.4}})
    lost = 1 - 10.4 / (10 * 1.04**24)
    assert result.feasible
    assert f"breaks its limit of 0.001 from year 3, and is {lost:.4f} in year 25" in result.notes[0]
    assert advised_years(result) == {"economics.simulated_years": 25}


def test_without_a_limit_later_unmet_load_and_a_moved_npc_are_named():
    priced = GROWING | {"economics": GROWING["economics"] | {"lost_load_price_per_kwh": 0}}
    assert "59.4% of the load goes unmet in year 25" in run(**priced, generator=GENERATOR | {"rated_kw": 10.4}).notes[0]
    lasting, years = GENERATOR | {"rated_kw": 30, "capital_per_kw": 0}, np.arange(25)
    npc = (8760 * (2.4 + 0.25 * 10 * 1.04**years) / 1.06 ** (years + 1)).sum()
    assert re.search(f"npc is {npc:,.0f}, not .* from year 3 on", run(**GROWING, generator=lasting).notes[0])


def test_nothing_is_said_where_the_later_years_change_little():
    slowly = GROWING | {"load": {"series": 10, "growth_per_year": 0.0005}}
    assert not warnings_of(run(**slowly, generator=GENERATOR))


def test_the_run_stops_once_the_years_repeat():
    """The generator starts in the first year alone, so the third would be the first to repeat one."""
    study = hesjax.load_study({"load": {"series": 10}, "generator": GENERATOR})
    assert study.prepared().whole_life({}).years_run == 2


def test_growth_in_one_simulated_year_is_refused_with_a_cure_that_holds():
    with pytest.raises(hesjax.InputError, match="simulated_years out"):
        run(GROWING["load"], generator=GENERATOR)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["cycle_charging", "optimal"])
def test_the_whole_life_is_what_simulating_every_year_gives(strategy):
    pv = source({"values": np.append(DAYLIGHT, BREEZE), "step_minutes": 60, "year": "each"}, 25)
    tables = {"load": {"series": LOAD}, "pv": pv, "battery": IDEAL_BATTERY, "generator": GENERATOR}
    study = hesjax.load_study(tables | {"dispatch": {"strategy": strategy}, "economics": {"simulated_years": 2}})
    life = study.prepared().whole_life({})
    every = study.set({"economics.simulated_years": 25}).prepared().details({})
    assert life.years_run < 10
    assert life.metrics["npc"] == pytest.approx(every.metrics["npc"], rel=1e-4 if strategy == "optimal" else 1e-9)
    np.testing.assert_allclose(life.yearly["fuel_l"][:-1], every.yearly["fuel_l"][:-1], rtol=1e-9)


@pytest.mark.slow
def test_the_advice_cures_growth_in_a_search_and_each_cell_of_a_sweep_is_checked():
    study = hesjax.load_study(
        GROWING | RELIABLE | BRIEFLY | {"generator": GENERATOR | {"rated_kw": {"min": 0, "max": 40}}}
    )
    cured = hesjax.optimize(study.set(advised_years(hesjax.optimize(study))))
    assert cured.design["generator.rated_kw"] == pytest.approx(0.999 * 10 * 1.04**24, rel=1e-3)
    assert not warnings_of(cured)

    swept = hesjax.sweep(study.set({"scenarios.grid.load.growth_per_year": [0, 0.01, 0.02, 0.03, 0.04, 0.05]}))
    assert swept.cells["warnings"].str.contains("in year 25").tolist() == [False] + [True] * 5
    assert [note.rpartition("Cells: ")[2] for note in warnings_of(swept)] == ["1.", "2.", "3.", "4, 5."]

    with pytest.warns(UserWarning, match="growth_per_year stops after year 2"):
        hesjax.evaluate(study, {"generator.rated_kw": [11]}, "npc")


@pytest.mark.slow
def test_a_batterys_first_charge_is_not_free_energy_for_every_year():
    study = {"site": {"weather": "pvlib:723170TYA.CSV"}, "load": {"series": 10}}
    study["pv"] = {"rated_kw": {"min": 0, "max": 600}, "capital_per_kw": 1500}
    study["battery"] = {"capacity_kwh": {"min": 0, "max": 3000}, "capital_per_kwh": 200}
    study = hesjax.load_study(plainly(study) | RELIABLE | {"optimizer": {"runs": 2, "generations": 80}})
    best = hesjax.optimize(study.set({"goal.at_most.depletion_fraction": 0.005}))
    assert re.search(r"unmet_fraction breaks its limit of 0.001, and is 0.0021\d* in year 2", best.notes[0])
    cured = hesjax.optimize(study.set(advised_years(best)))
    assert cured.feasible and not warnings_of(cured)
    assert cured.metrics["npc"] == pytest.approx(478_168, rel=1e-3)
