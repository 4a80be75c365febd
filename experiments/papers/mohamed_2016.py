"""The experiments of Mohamed, Eltamaly and Alolah (2016), on stand-in data.

The paper gives Weibull figures for Yanbu alone. Each site here is a typical year from the reference data, or from the
nearest station that it has; Qaisumah has none.
"""

import os
import time
from typing import Any

import pandas as pd
from scipy.stats import mannwhitneyu

import hesjax
from experiments.common import SHARED, cases, check, is_quick, load, show, show_comparison, show_stand_in

# Table 1: rated kW, cut-in, rated and cut-out speed in m/s, and hub height in m.
TURBINES = {
    "Enercon-1": (330, 3, 13, 34, 50),
    "ACSA-1": (225, 3.5, 13.5, 25, 50),
    "Fuhrlander-3": (250, 2.5, 15, 25, 42),
    "Ecotecnia-2": (600, 4, 14.5, 25, 45),
    "ITP-1": (250, 3, 12, 25, 50),
    "NEPC-3": (400, 4, 15, 25, 36),
    "Southern Wind Farms": (225, 4, 15, 25, 45),
    "Enercon-2": (330, 3, 13, 34, 37),
    "NEPC-2": (250, 4, 17, 25, 45),
    "India Wind Power": (250, 3, 15, 25, 50),
}
TURBINE_KEYS = [
    "wind.rated_kw.step",
    "wind.cut_in_m_s",
    "wind.rated_speed_m_s",
    "wind.cut_out_m_s",
    "wind.hub_height_m",
]
# Each station's file, and the shift that the sun check asks for.
STATIONS = {
    "Wajh, for Yanbu": ("*Wajh*", 0.5),
    "Dhahran": ("*Dhahran*", -0.5),
    "Aqiq, for Dhalm": ("*Aqiq*", -0.5),
    "Riyadh": ("*Riyadh*", -0.5),
}


def sites() -> dict[str, dict[str, Any]]:
    measured = {
        name: {"site.weather": {"file": next((SHARED / "data" / "sites").glob(pattern)), "shift_hours": shift_hours}}
        | dict.fromkeys(["site.latitude", "site.longitude", "site.altitude_m"])
        for name, (pattern, shift_hours) in STATIONS.items()
    }
    return {"Yanbu, synthetic": {}} | measured


def sites_and_turbines(study: Any, quick: bool) -> None:
    turbines = {name: dict(zip(TURBINE_KEYS, values, strict=True)) for name, values in TURBINES.items()}
    pairs = [(site, turbine) for site in sites() for turbine in turbines][:: 24 if quick else 1]
    changes = {f"{site}/{turbine}": sites()[site] | turbines[turbine] for site, turbine in pairs}
    cells = hesjax.sweep(study.set(cases(changes))).cells
    table = pd.DataFrame(pairs, columns=["site", "turbine"]).assign(
        lcoe=cells["lcoe"].where(cells["feasible"]).round(4)
    )
    show(
        "LCOE by site and turbine; blank where no design is feasible",
        table.pivot(index="turbine", columns="site", values="lcoe").reset_index(),
    )
    wind = [{"site": site} | hesjax.wind_resource(study.set(changes)) for site, changes in sites().items()]
    show("ITP-1 at each site", pd.DataFrame(wind).drop(columns="stand_in"))


def wind_share(study: Any, quick: bool) -> None:
    shares = [0.5] if quick else [0.1, 0.3, 0.5, 0.7, 0.9]
    bands = {
        f"{share:.0%}": {"goal.at_least.wind_fraction": share - 0.02, "goal.at_most.wind_fraction": share + 0.02}
        for share in shares
    }
    cells = hesjax.sweep(study.set(cases(bands) | {"scenarios.grid.load.deferrable_fraction": [0, 0.25]})).cells
    show(
        "Wind share, without and with load shifting",
        cells[["case", "load.deferrable_fraction", "feasible", "lcoe", "generator.rated_kw", "battery.capacity_kwh"]],
    )


def shifted_share(study: Any, quick: bool) -> None:
    rows, unshifted = [], None
    for share in [0, 0.25] if quick else [0, 0.1, 0.25, 0.4, 0.5]:
        best = hesjax.optimize(study.set({"load.deferrable_fraction": share}))
        costs = best.runs["lcoe"].where(best.runs["feasible"], 1e9)
        unshifted = costs if unshifted is None else unshifted
        row = {"shifted share": share, "feasible runs": best.runs["feasible"].sum(), "lcoe": best.metrics["lcoe"]}
        rows.append(row | best.design | {"p against none": mannwhitneyu(costs, unshifted).pvalue})
    show("Does shifting load lower the cost?", pd.DataFrame(rows))
    check("the most shifting gives a lower cost per kWh than none", rows[-1]["lcoe"] < rows[0]["lcoe"])
    show_stand_in(best)


def cores(study: Any) -> None:
    seconds = {}
    for label, count in {"one": 1, "all": os.cpu_count()}.items():
        os.environ["HESJAX_CORES"] = str(count)
        for _ in range(2):  # the first call compiles
            began = time.perf_counter()
            hesjax.optimize(study, progress=False)
        seconds[label] = time.perf_counter() - began
    print(f"\nAll {os.cpu_count()} cores are {seconds['one'] / seconds['all']:.2f} times as fast as one.")


def main(quick: bool) -> None:
    sites_and_turbines(load("yanbu", quick, runs=6), quick)
    wind_share(load("yanbu", quick, runs=6), quick)
    shifted_share(load("yanbu", quick, runs=30), quick)
    entrants = {"PSO": "pso:inertia=0.7:cognitive=2:social=2", "grid, standing in for the iterative search": "grid"}
    as_published = load("yanbu", quick, population=20, generations=100, runs=30)
    show_comparison("PSO against a grid search", hesjax.compare(as_published, entrants))
    cores(load("yanbu", quick, runs=30))


if __name__ == "__main__":
    main(is_quick(__doc__))
