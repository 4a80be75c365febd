"""How near `evaluate` of sizes alone, with its standard set points, comes to `simulate`, which searches them."""

import numpy as np
import pandas as pd

import hesjax
from experiments.common import SHARED, show

DESIGNS = 4
AUTO = {"dispatch.strategy": "auto"}
STUDIES = {
    "sand-point": ("sand-point", {}),
    "rafsanjan": ("rafsanjan", AUTO),
    "time of use": (SHARED / "cases" / "time-of-use.toml", AUTO),
    "cold-store": ("cold-store", {}),
    "sand-point under optimal": ("sand-point", {"dispatch.strategy": "optimal"}),
}


def gaps(source: object, changes: dict[str, str]) -> pd.DataFrame:
    """Take the best design and others with each size up to a third away, and run each both ways."""
    study = hesjax.load_study(source).set(changes)
    best, random = hesjax.optimize(study, progress=False), np.random.default_rng(0)
    factors = np.vstack([np.ones(len(study.ranges)), random.uniform(0.75, 1.33, (DESIGNS - 1, len(study.ranges)))])
    designs = pd.DataFrame(factors * [best.design[path] for path in study.ranges], columns=list(study.ranges))
    rows = []
    for sizes, quick in zip(
        designs.to_dict("records"), hesjax.evaluate(study, designs).to_dict("records"), strict=True
    ):
        searched = hesjax.simulate(study, sizes, progress=False)
        standard = hesjax.simulate(study, sizes | {path: quick[path] for path in quick if path.startswith("dispatch.")})
        gap = standard.metrics[best.goal] / searched.metrics[best.goal] - 1
        rows.append({"gap": 100 * gap if searched.feasible and standard.feasible else np.nan})
        rows[-1] |= {"feasible": searched.feasible, "missed": searched.feasible and not standard.feasible}
    return pd.DataFrame(rows)


def main() -> None:
    rows = []
    for name, (source, changes) in STUDIES.items():
        found = gaps(source, changes)
        rows.append([name, found["feasible"].sum(), found["missed"].sum(), found["gap"].median(), found["gap"].max()])
    columns = ["study", "feasible when searched", "of those, not with standard ones", "median gap, %", "greatest, %"]
    show("Standard set points against searched ones", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
