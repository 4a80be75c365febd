"""A released study keeps its figures. The expected values were computed by the first release."""

import json
import math
from pathlib import Path

import pytest

import hesjax
from hesjax.inputs.weather import site, sun

ROWS = [
    json.loads(line) for line in (Path(__file__).parent / "fixtures/format-1/designs.jsonl").read_text().splitlines()
]
CASES = list(dict.fromkeys((row["example"], row["strategy"]) for row in ROWS))
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def released_split(monkeypatch):
    """That release split global irradiance by the apparent zenith, where the model wants the true one."""
    monkeypatch.setattr(
        site, "completed", lambda known, at: sun.completed(known, at._replace(true_zenith_deg=at.zenith_deg))
    )


@pytest.mark.parametrize(("example", "strategy"), CASES)
def test_fixed_designs_give_the_released_metrics_and_baseline(example, strategy):
    study = hesjax.load_study(example).set({"dispatch.strategy": strategy})
    for row in (row for row in ROWS if (row["example"], row["strategy"]) == (example, strategy)):
        result = hesjax.simulate(study, row["design"])
        found = result.to_dict()
        for part, figures in {"metrics": row["metrics"], "baseline": still_right(row["baseline"], result)}.items():
            for name, released in figures.items():
                expected = None if released is None else pytest.approx(released, rel=1e-9, abs=1e-9)
                assert found[part][name] == expected, name


def still_right(baseline, result):
    """That release cut the firm load for a large backlog, and took the first of several paybacks."""
    if not baseline or result.metrics["backlog_days"] > 300:
        return {}
    first, last = baseline["payback_years"], result.baseline["payback_years"]
    falls_behind_again = first is not None and (last is None or last > math.ceil(first))
    return {name: value for name, value in baseline.items() if name != "payback_years" or not falls_behind_again}
