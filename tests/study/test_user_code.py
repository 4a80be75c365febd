"""A user's own functions in Python files."""

import pytest

import hesjax
from tests.support import SMALL_STUDY, command, settings, small_study, written

DESIGN = settings({"pv.rated_kw": 0, "generator.rated_kw": 20})
RULES = """
from pathlib import Path
import hesjax
Path(__file__).with_name("ran").touch()

def at_ten(hour, params, memory):
    return hesjax.Command(generator_kw=10.0), memory

def broken(hour, params, memory):
    return 1 / 0
"""
ALGORITHMS = """
import jax
from hesjax.optimizers import Algorithm

def ask(key, space, params):
    return params["reach"] * jax.random.uniform(key, (space.population, space.dimensions)), space

def made(reach=1.0, seed=7):
    keep = lambda key, space, *_: space
    return Algorithm(init=keep, ask=ask, tell=keep, params={"reach": reach})

sampler = made()
flat = Algorithm(init=sampler.init, ask=lambda key, space, params: (jax.numpy.zeros(3), space), tell=sampler.tell)
"""


@pytest.fixture
def ruled(tmp_path):
    written(tmp_path, RULES, "rules.py")
    return written(tmp_path, small_study('strategy = "rules.py:at_ten"'))


@pytest.mark.slow
def test_a_study_runs_a_file_only_when_it_is_allowed_and_a_folder_never_does(ruled, tmp_path):
    mark, folder = tmp_path / "ran", tmp_path / "run"
    refused = command("simulate", ruled, *DESIGN)
    assert refused.status == 2 and "--allow-code" in refused.err and not mark.exists()
    ran = command("simulate", ruled, *DESIGN, "--allow-code", "--json", "--out", folder)
    assert ran.json["metrics"]["generator_kwh"] == pytest.approx(87_600) and mark.exists()
    mark.unlink()
    assert command("report", folder).status == 0 and command("simulate", folder).status == 2
    assert "rules.py" in hesjax.load_result(folder).input_hashes and not mark.exists()
    assert hesjax.simulate(hesjax.load_study(folder, allow_code=True)).metrics == hesjax.load_result(folder).metrics


def test_scenarios_need_the_same_leave(ruled, tmp_path):
    axis = settings(
        {"dispatch.strategy": "none", "scenarios.grid.dispatch.strategy": '["load_following", "rules.py:at_ten"]'}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        refused = command("sweep", ruled, *DESIGN, *axis)
        assert refused.status == 2 and "--allow-code" in refused.out + refused.err and not (tmp_path / "ran").exists()
        cells = command("sweep", ruled, *DESIGN, *axis, "--allow-code", "--json").json["cells"]
    assert cells[1]["scenario"] == {"dispatch.strategy": "rules.py:at_ten"}
    assert [round(cell["metrics"]["generator_kwh"]) for cell in cells] == [230 * 365, 87_600]


@pytest.mark.parametrize(
    ("strategy", "text", "words"),
    [
        ("rules.py:at_tem", RULES, "rules.py defines no at_tem. Did you mean at_ten?"),
        ("ruler.py:at_ten", RULES, "There is no Python file"),
        ("rules.py:broken", RULES, "rules.py, line 10: ZeroDivisionError"),
        ("rules.py:at_ten", "x = 1\nimport nowhere", "rules.py, line 2: ModuleNotFoundError"),
        ("rules.py:at_ten", "def (", "(rules.py, line 1)"),
        ("rules.py:at_ten", "at_ten = 10", "is not a function"),
    ],
)
def test_a_fault_in_the_file_is_named_without_a_traceback(tmp_path, strategy, text, words):
    written(tmp_path, text, "rules.py")
    study = written(tmp_path, small_study(f'strategy = "{strategy}"'))
    ran = command("simulate", study, *DESIGN, "--allow-code")
    assert ran.status == 2 and words in ran.err


@pytest.mark.slow
def test_algorithms_from_a_file_have_their_hyperparameters_recorded(tmp_path):
    file = written(tmp_path, ALGORITHMS, "mine.py")
    names = f"de:initial_scale=0.7,{file}:sampler:reach=0.1,{file}:made:reach=0.9:population=8"
    assert command("compare", written(tmp_path), "--algorithms", names, "--out", tmp_path / "run").status == 0
    result = hesjax.load_result(tmp_path / "run")
    de, near, made = (
        dict(zip(its["name"], its["value"], strict=True))
        for _, its in result.hyperparameters.groupby("algorithm", sort=False)
    )
    assert (de["initial_scale"], de["elite_fraction"], near["reach"]) == ("0.7", "0.2", "0.1")
    assert made == {"population": "8", "generations": "80", "seed": "0", "reach": "0.9", "own seed": "7"}
    assert result.summary["feasible_fraction"].tolist() == [1, 0, 1], "a tenth of the range holds 3 kW"
    assert file.name in result.input_hashes and (result.times["seconds"] > 0).sum() == 12


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("", "as in mine.py:sampler"),
        (":jax", "has no init, ask and tell"),
        (":ask", "must make an algorithm"),
        (":sampler:roach=1", "Did you mean reach?"),
        (":made:roach=1", "roach"),
        (":flat", "candidates of the shape (16, 2)"),
    ],
)
def test_a_mistaken_algorithm_is_named(tmp_path, name, words):
    file = written(tmp_path, ALGORITHMS, "mine.py")
    ran = command("compare", written(tmp_path), "--algorithms", f"{file}{name},de")
    assert ran.status == 2 and words in ran.err


def test_each_file_imports_its_own_neighbours(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        written(tmp_path / name, f"NAME = {name!r}", "neighbour.py")
        written(tmp_path / name, "from neighbour import NAME\ndef rule(): return NAME", "rule.py")
    axis = '[scenarios.grid]\n"dispatch.strategy" = ["a/rule.py:rule", "b/rule.py:rule"]'
    study = hesjax.load_study(written(tmp_path, SMALL_STUDY + axis), allow_code=True)
    assert [scenario.changed("dispatch.strategy")() for scenario in study.scenarios] == ["a", "b"]
