"""A component that is defined here, outside the package, reaches every layer by describing itself."""

from typing import Annotated
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure

import hesjax
from hesjax.inputs.quantities import OUTPUT_PER_KW
from hesjax.model import registry
from hesjax.model.component import About, Column, Metric
from hesjax.model.components.equipment import AgeingEquipment
from hesjax.model.roles import Offer, Source, Store
from hesjax.model.stores import Bank
from hesjax.model.unit import Level, Unit
from hesjax.schema.keys import Needed
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series
from tests.support import GENERATOR, begins, first, run, source

ONE_YEAR = {"project_years": 1, "discount_rate": 0, "salvage": "none"}
TIDAL = {"rated_kw": 4, "capital_per_kw": 100, "tide": [1, 0] * 12}


@traced_table
class Tidal(AgeingEquipment):
    about = About(
        table="tidal",
        plural="tidal_mills",
        label="tide mill",
        colour="#123456",
        sizes=("rated_kw",),
        metrics={"tidal_kwh": Metric("Tidal output", "kWh")},
        columns={"tidal_kw": Column("tides", "renewable", plot="map", title="Tidal power")},
    )
    tide: Annotated[Series | None, OUTPUT_PER_KW, Needed()] = None

    def unit(self, context):
        return TidalUnit(self.rated_kw)


class TidalUnit(Unit):
    def __init__(self, rated_kw):
        self.rated_kw = rated_kw

    def offer(self, state, now):
        return Offer(source=Source(self.rated_kw * now["tide"]))

    def advance(self, state, now, flow, settled):
        return state, {"tidal_kw": flow.given_kw}


@traced_table
class Flywheel(AgeingEquipment):
    """Holds one hour of its rating."""

    about = About("flywheel", "flywheel", "#654321", ("rated_kw",), columns={"spin_kwh": Column()}, store="battery")

    def unit(self, context):
        return FlywheelUnit(self.rated_kw, context.step_hours)


class FlywheelUnit(Unit):
    def __init__(self, rated_kw, step_hours):
        limits = dict.fromkeys(["capacity_kwh", "max_charge_kw", "max_discharge_kw"], rated_kw)
        self.bank = Bank(**limits, stored_per_kw=step_hours, drawn_per_kw=step_hours)

    def initial(self):
        return 0.0

    def offer(self, state, now):
        return Offer(store=self.bank.offer(state, state, self.bank.capacity_kwh - state))

    def advance(self, state, now, flow, settled):
        state += flow.taken_kw * self.bank.stored_per_kw - flow.given_kw * self.bank.drawn_per_kw
        return state, {"spin_kwh": Level(state)}


@pytest.fixture
def register():
    """Undone afterwards, so that other tests see the built-in components alone."""
    with mock.patch.dict(registry.COMPONENTS), mock.patch.dict(registry.METRICS), mock.patch.dict(registry.COLUMNS):
        yield registry.register


@pytest.mark.slow
def test_a_source_is_in_the_metrics_hourly_table_costs_baseline_and_report(register, tmp_path):
    register(Tidal)
    result = run(10, tidal=TIDAL, generator=GENERATOR | {"rated_kw": 10}, economics=ONE_YEAR)
    assert result.design["tidal.rated_kw"] == 4
    assert (result.metrics["tidal_kwh"], result.metrics["renewable_fraction"]) == pytest.approx((4 * 4380, 0.2))
    assert (first(result, "tidal_kw", 2).tolist(), first(result, "generator_kw", 2).tolist()) == ([4, 0], [6, 10])
    assert result.costs.loc["tidal", "capital"] == 400
    assert (result.baseline["npc"], result.baseline["saving"]) == pytest.approx((5000 + 8760 * 3.3, 4380 - 400))

    page = (result.save(tmp_path / "run") / "report.html").read_text()
    assert "Tidal output" in page and 'alt="Tidal power"' in page
    for plot, label in (
        (result.plot.typical_week, "tides"),
        (result.plot.monthly_energy, "tides"),
        (result.plot.costs, "tide mill"),
    ):
        assert label in plot(Figure().subplots()).get_legend_handles_labels()[1]

    del registry.COMPONENTS["tidal"], registry.METRICS["tidal_kwh"], registry.COLUMNS["tidal_kw"]
    assert "tidal_kwh" in hesjax.load_result(tmp_path / "run")._report_files()["report.html"], (
        "its folder opens where it is not known"
    )


@pytest.mark.slow
def test_several_can_be_searched_and_limited(register):
    register(Tidal)
    study = {"load": {"series": 10}, "generator": GENERATOR | {"min_load_fraction": 0}}
    study["tidal_mills"] = {"north": TIDAL | {"rated_kw": {"min": 0, "max": 9, "step": 1}}}
    study["goal"] = {"at_most": {"tidal_mills.north.tidal_kwh": 5.5 * 4380}}
    assert hesjax.optimize(study | {"optimizer": {"runs": 1, "generations": 5}}).design == {
        "tidal_mills.north.rated_kw": 5
    }


@pytest.mark.slow
def test_a_store_is_dispatched_by_the_built_in_strategies(register):
    register(Flywheel)
    tables = {"flywheel": {"rated_kw": 8, "capital_per_kw": 1}, "generator": GENERATOR | {"min_load_fraction": 0}}
    result = run(begins(0, 5, 5), pv=source(begins(1), 10), **tables)
    np.testing.assert_allclose(
        [first(result, name, 3) for name in ("spin_kwh", "generator_kw")], [[8, 3, 0], [0, 0, 2]]
    )


@pytest.mark.slow
def test_a_store_gets_set_points_under_auto(register):
    """With no sun, load following never spins it up. At best it shifts its 8 kWh each day from 0.1 to 0.5 a kWh."""
    register(Flywheel)
    grid = {"max_import_kw": 50, "import_price_per_kwh": [0.1] * 12 + [0.5] * 12}
    study = {"load": {"series": 10}, "flywheel": {"rated_kw": 8, "capital_per_kw": 0}, "grid": grid}
    study |= {"economics": ONE_YEAR, "dispatch": {"strategy": "auto"}, "optimizer": {"runs": 1, "generations": 30}}
    best = hesjax.optimize(study)
    assert best.design["dispatch.auto.grid_charge_to_soc"] == 1
    assert best.metrics["npc"] == pytest.approx(365 * (120 * 0.6 - 8 * 0.4))
    assert hesjax.simulate(study, best.design).metrics == best.metrics
    assert best.instructions[0] == "The battery means flywheel."


class PlainFlywheelUnit(FlywheelUnit):
    """It offers only its limits, as hydrogen does."""

    def __init__(self, rated_kw):
        self.rated_kw = rated_kw

    def offer(self, state, now):
        return Offer(store=Store(state, self.rated_kw - state))


@pytest.mark.parametrize("declared", ["other", "battery", None])
def test_a_store_without_a_bank_gets_the_set_points_on_power_and_must_be_declared(register, declared):
    @traced_table
    class Plain(Flywheel):
        about = Flywheel.about._replace(store=declared)

        def unit(self, context):
            return PlainFlywheelUnit(self.rated_kw)

    register(Plain)
    tables = {
        "flywheel": {"rated_kw": 8, "capital_per_kw": 1},
        "generator": GENERATOR,
        "dispatch": {"strategy": "auto"},
    }
    if declared == "other":
        searched = hesjax.load_study({"load": {"series": 5}} | tables).prepared().variables
        assert list(searched) == ["dispatch.auto.discharge_limit_kw", "dispatch.auto.assist_fraction"]
    else:
        with pytest.raises(NotImplementedError, match="A store needs About"):
            run(5, **tables)


@pytest.mark.parametrize("forgotten", [{"metrics": {"ebb_kwh": Metric("", "")}}, {"columns": {"ebb_kw": Column()}}])
def test_a_metric_or_column_that_is_declared_and_never_computed_is_an_error(register, forgotten):
    @traced_table
    class Forgetful(Tidal):
        about = Tidal.about._replace(**forgotten)

    register(Forgetful)
    with pytest.raises(NotImplementedError, match=r"tidal declares .*ebb_kw"):
        run(10, tidal=TIDAL)
