"""What a better controller is worth: searches under three strategies, against a linear program's optimum."""

import time
from typing import Any

import pandas as pd

import hesjax
from experiments.benchmarks.turns import peak_mb
from experiments.common import SHARED, load, show

# The NPC of the linear program's optimum, and of the best PV alone, as the studies' first lines state them.
OPTIMA = {"a": (1_264_660, 1_350_209), "b": (1_975_229, 2_867_290), "c": (2_252_702, 2_486_051)}
SECOND_GENERATOR = {"rated_kw": {"min": 0, "max": 350}, "fuel_price_per_l": 1.3, "capital_per_kw": 900}
SECOND_GENERATOR |= {"om_per_kw_hour": 0.03, "life_hours": 25000}


def searched(study: Any, strategy: str) -> dict[str, Any]:
    began = time.perf_counter()
    best = hesjax.optimize(study.set({"dispatch.strategy": strategy}), progress=False)
    npc = best.metrics["npc"] if best.feasible else float("nan")
    return {"strategy": strategy, "npc": npc, "seconds": round(time.perf_counter() - began)}


def main() -> None:
    rows = []
    for name, (best, pv_alone) in OPTIMA.items():
        for strategy in "load_following", "auto", "optimal":
            found = searched(load(SHARED / "tariffs" / f"{name}.toml"), strategy)
            rows.append({"study": name, **found, "share": f"{(pv_alone - found['npc']) / (pv_alone - best):.1%}"})
    show("Share of the linear program's saving over PV alone", pd.DataFrame(rows))
    study = hesjax.load_study("sand-point")
    plants = {"one generator": study, "two": study.set({"generators.second": SECOND_GENERATOR})}
    show("sand-point", pd.DataFrame([{"with": name, **searched(each, "optimal")} for name, each in plants.items()]))
    print(f"\nPeak memory: {peak_mb():,.0f} MB")


if __name__ == "__main__":
    main()
