"""Each script's quick mode passes its own check. In one process they share the tests' compiled programs."""

from importlib import import_module

import pytest

PAPERS = ["ghazvini_2015", "maleki_2015", "mohamed_2016", "mohammadian_2025", "lotfi_trazouei_2013"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*(f"papers.{each}" for each in PAPERS), "benchmarks.precision", "benchmarks.pycma"])
def test_a_quick_experiment_finds_what_it_should(name, shared, capsys, monkeypatch):
    monkeypatch.setenv("HESJAX_CORES", "2")  # one script sets it, and this restores it afterwards
    import_module(f"experiments.{name}").main(quick=True)
    assert "Checked: " in capsys.readouterr().out
