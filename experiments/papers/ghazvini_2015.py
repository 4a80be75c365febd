"""The experiments of Ghazvini, Abbaspour-Tehrani-Fard and Fotuhi-Firuzabad (2015), on stand-in data."""

from typing import Any

import pandas as pd
from scipy.stats import mannwhitneyu

import hesjax
from experiments.common import cases, check, is_quick, load, show, show_comparison, show_stand_in, without

CONFIGURATIONS = {
    1: {},
    2: without("pv", "wind", "battery", "converter"),
    3: without("wind", "generator"),
    4: without("wind"),
}
FIXED = {
    "start_threshold_kw": 0,
    "discharge_limit_kw": None,
    "max_soc": 1,
    "charge_below_soc": 1,
    "discharge_above_soc": 0.3,
}
RULES = {
    "searched set points": {},
    "fixed set points": {"dispatch.set_points": FIXED, "pv.tilt_deg": 32.8},
    "load following": {"dispatch.strategy": "load_following", "pv.tilt_deg": 32.8},
    "cycle charging": {"dispatch.strategy": "cycle_charging", "pv.tilt_deg": 32.8},
}
PUBLISHED_NPC = {
    "searched set points": {1: 1331.9e3, 2: 1620.1e3, 3: 2896.6e3, 4: 1415.1e3},
    "fixed set points": {1: 1341.1e3, 2: 1620.3e3, 3: 2913.2e3, 4: 1421.2e3},
}
# Population, c1, c2, c3, and the published NPC without and with c3.
TABLE_4 = [
    (20, 1.3, 1.5, 0.0, 1332633, 1332633),
    (20, 1.8, 1.7, 0.5, 1332802, 1332430),
    (30, 1.6, 1.6, 0.8, 1332392, 1332165),
    (30, 1.1, 1.7, 0.7, 1332463, 1332235),
    (40, 1.4, 1.4, 0.8, 1332291, 1331932),
    (40, 1.7, 1.7, 0.6, 1332451, 1332033),
    (50, 1.8, 1.9, 0.8, 1332350, 1332069),
    (50, 1.8, 1.7, 1.0, 1332403, 1332143),
]
SIZES = ["pv.rated_kw", "wind.rated_kw", "generator.rated_kw", "converter.rated_kw", "battery.capacity_kwh"]


def hyperparameters(quick: bool) -> None:
    """The settings that the paper's grid search reports, each the best of 10 runs as there."""
    study, rows = load("eastern-iran", quick, algorithm="psopc", runs=10), TABLE_4[4:5] if quick else TABLE_4
    settings = {
        f"{row} {kind}": {
            "optimizer.population": population,
            "optimizer.psopc": {"cognitive": c1, "social": c2, "congregation": pull, "undo_infeasible": True},
        }
        for row, (population, c1, c2, c3, *_) in enumerate(rows)
        for kind, pull in (("PSO", 0), ("PSOPC", c3))
    }
    npc = hesjax.sweep(study.set(cases(settings))).cells["npc"].to_numpy()
    table = pd.DataFrame(rows, columns=["population", "c1", "c2", "c3", "published, c3 = 0", "published"])
    show("Table 4", table.assign(**{"obtained, c3 = 0": npc[::2], "obtained": npc[1::2]}))
    entrants = {"PSOPC": "psopc:undo_infeasible=true", "PSO (c3 = 0)": "psopc:undo_infeasible=true:congregation=0"}
    show_comparison("Does PSOPC beat PSO?", hesjax.compare(study, entrants, runs=2 if quick else 30))


def configurations(quick: bool) -> Any:
    study, rows, found = load("eastern-iran", quick, runs=30), [], {}
    for number, left_out in list(CONFIGURATIONS.items())[: 1 if quick else None]:
        for rule, changes in list(RULES.items())[: 2 if quick else None]:
            found[number, rule] = best = hesjax.optimize(study.set(changes).set(left_out))
            published = PUBLISHED_NPC.get(rule, {}).get(number, float("nan"))
            row = {"configuration": number, "rule": rule, "published": published, "npc": best.metrics["npc"]}
            row["gap %"] = round(100 * (row["npc"] / published - 1), 1)
            row |= {path: round(best.design.get(path, 0.0), 1) for path in SIZES}
            rows.append(row | {name: best.metrics[name] for name in ("fuel_l", "unmet_water_fraction")})
    show("Tables 5 and 6", pd.DataFrame(rows))
    rows = []
    for number in sorted({number for number, _ in found}):
        searched, fixed = (found[number, rule].runs["npc"] for rule in PUBLISHED_NPC)
        rows.append([number, 100 * (1 - searched.median() / fixed.median()), mannwhitneyu(searched, fixed).pvalue])
    show("Do searched set points pay?", pd.DataFrame(rows, columns=["configuration", "median saving %", "p"]))
    if not quick:
        wider = study.set(CONFIGURATIONS[3] | {"pv.rated_kw.max": 600, "battery.capacity_kwh.max": 6000})
        rows = [{"rule": rule, "npc": hesjax.optimize(wider.set(RULES[rule])).metrics["npc"]} for rule in PUBLISHED_NPC]
        show("Configuration 3, with its bounds on PV and battery doubled", pd.DataFrame(rows))
    return found[1, "searched set points"]


def main(quick: bool) -> None:
    hyperparameters(quick)
    best = configurations(quick)
    gap = best.metrics["npc"] / PUBLISHED_NPC["searched set points"][1] - 1
    check("configuration 1 meets its limits, and costs within 5% of Table 5", best.feasible and abs(gap) < 0.05)
    columns = ["load_kw", "pv_kw", "wind_kw", "generator_kw", "battery_soc", "pump_kw", "dumped_kw", "unmet_kw"]
    day = best.hourly.loc["2001-07-13", columns].round(2)
    show("13 July, configuration 1", day.set_axis(day.index.hour).reset_index(names="hour"))
    scenarios = hesjax.sweep(load("eastern-iran-scenarios", quick, quick_generations=4))
    show("The 12 five-year scenarios", scenarios.cells[[*scenarios.axes, *SIZES, "npc", "agreeing_runs"]].round(2))
    show_stand_in(best)


if __name__ == "__main__":
    main(is_quick(__doc__))
