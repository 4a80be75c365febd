"""Every algorithm on every example and Ouessant, against the best that long searches find."""

from typing import Any

import numpy as np
import pandas as pd

import hesjax
from experiments.common import EXAMPLES, OUESSANT, load, show


def best_known(study: Any) -> float:
    """Two unlike algorithms, each with 16 times the usual budget."""
    long = study.set({"optimizer": {"population": 240, "generations": 800, "runs": 4, "seed": 1}})
    found = [hesjax.optimize(long, algorithm=name) for name in ("de", "cma_es")]
    return min((each.metrics[each.goal] for each in found if each.feasible), default=np.inf)


def exhaustive_rafsanjan() -> None:
    """All 201 x 201 x 201 designs."""
    study = load("rafsanjan")
    panels, batteries = (np.round(np.arange(201) * unit, 2) for unit in (0.26, 2.1))
    plane = pd.MultiIndex.from_product([panels, batteries], names=["pv.rated_kw", "battery.capacity_kwh"])
    finalists = []
    for turbines in range(201):
        designs = plane.to_frame(index=False).assign(**{"wind.rated_kw": float(turbines)})
        found = hesjax.evaluate(study, designs, ["annual_cost", "unmet_fraction"], precision="float32")
        finalists.append(designs.loc[found.query("unmet_fraction <= 0.0100001")["annual_cost"].nsmallest(5).index])
    designs = pd.concat(finalists, ignore_index=True)
    best = designs.join(hesjax.evaluate(study, designs)).query("unmet_fraction <= 0.01").nsmallest(1, "annual_cost")
    searched = hesjax.optimize(study)
    table = pd.concat([best, pd.DataFrame([searched.design | searched.metrics])])[[*designs, "annual_cost"]]
    show("rafsanjan", table.assign(search=["exhaustive", searched.algorithm]))


def main() -> None:
    names = {name: name for name in EXAMPLES} | {"Ouessant": OUESSANT}
    studies = [load(source).set({"name": name}) for name, source in names.items()]
    algorithms = list(hesjax.optimizers.ALGORITHMS)
    comparison = hesjax.compare(studies, algorithms, runs=20)
    runs = comparison.runs
    least = runs.groupby("study")["best"].min()
    best = {study.name: min(best_known(study), least[study.name]) for study in studies}
    runs["gap"] = runs["best"] / runs["study"].map(best) - 1
    gaps = runs.groupby(["algorithm", "study"], sort=False)["gap"]
    ranks = comparison.ranks.set_index("algorithm")["mean_rank"].sort_values()
    for title, table in {
        "Runs within 0.1% of the best known": gaps.apply(lambda gap: (gap <= 1e-3).sum()),
        "Median gap to the best known, %": (100 * gaps.median()).round(3),
    }.items():
        show(title, table.unstack().loc[ranks.index].assign(**{"mean rank": ranks.round(1)}).reset_index())
    show(
        "Best known, and the best run of de",
        pd.DataFrame([best, runs.query("algorithm == 'de'").groupby("study")["best"].min().to_dict()]).map(
            "{:.8g}".format
        ),
    )
    print(f"\n{comparison.verdict} Friedman p = {comparison.friedman_p}.", *comparison.notes[:1])
    print("\nAll studies but Ouessant rest on stand-in data.")
    exhaustive_rafsanjan()


if __name__ == "__main__":
    main()
