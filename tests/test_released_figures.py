"""A released study keeps its figures. The expected values were computed by the first release."""

import json
from pathlib import Path

import pytest

import hesjax

ROWS = [
    json.loads(line) for line in (Path(__file__).parent / "fixtures/format-1/designs.jsonl").read_text().splitlines()
]
QUICK = [("sand-point", "load_following"), ("eastern-iran", "set_points"), ("ardabil", "battery_or_generator")]
CASES = [
    pytest.param(*case, marks=() if case in QUICK else pytest.mark.slow)
    for case in dict.fromkeys((row["example"], row["strategy"]) for row in ROWS)
]


@pytest.mark.parametrize(("example", "strategy"), CASES)
def test_fixed_designs_give_the_released_metrics_and_baseline(example, strategy):
    study = hesjax.load_study(example).set({"dispatch.strategy": strategy})
    for row in (row for row in ROWS if (row["example"], row["strategy"]) == (example, strategy)):
        found = hesjax.simulate(study, row["design"]).to_dict()
        for part in "metrics", "baseline":
            for name, released in (row[part] or {}).items():
                expected = None if released is None else pytest.approx(released, rel=1e-9, abs=1e-9)
                assert found[part][name] == expected, name
