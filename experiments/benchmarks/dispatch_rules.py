"""The best design under each built-in rule, with its set points searched, and how often `auto` finds its best."""

from typing import Any

import pandas as pd

import hesjax
from experiments.common import EXAMPLES, OUESSANT, SET_POINTS, SHARE, SHARED, load, show

RULES: dict[str, dict[str, Any]] = {
    "load_following": {},
    "cycle_charging": {"dispatch.cycle_charging.stop_soc": SHARE},
    "battery_or_generator": {},
    "set_points": {},
    "auto": {},
}


def best_goal(study: Any, rule: str) -> float:
    changes = RULES[rule]
    if rule == "set_points":  # its power limits must suit the load
        peak_kw = float(study.prepared().signals["load"]["series"].max())
        limits = {
            "start_threshold_kw": {"min": 0, "max": peak_kw / 4},
            "discharge_limit_kw": {"min": 0, "max": peak_kw},
        }
        changes = {"dispatch.set_points": SET_POINTS | limits}
    best = hesjax.optimize(study.set({"dispatch.strategy": rule, **changes}), progress=False)
    return best.metrics[best.goal] if best.feasible else float("nan")


def main() -> None:
    rows = []
    for name in [*EXAMPLES, OUESSANT]:
        study = load(name)
        goals = pd.Series({rule: best_goal(study, rule) for rule in RULES})
        gap = f"{goals['auto'] / goals.drop('auto').min() - 1:+.2%}"
        rows.append({"study": study.name, "goal": study.tables.goal.metric, **goals, "auto over the best other": gap})
    show("The goal under each rule; empty where no design meets the limits", pd.DataFrame(rows))
    seeds = {
        label: [
            hesjax.optimize(study.set({"optimizer.seed": seed}), progress=False).metrics["npc"] for seed in range(10)
        ]
        for label, name in {"sand-point": "sand-point", "time of use": SHARED / "cases" / "time-of-use.toml"}.items()
        for study in [hesjax.load_study(name).set({"dispatch.strategy": "auto"})]
    }
    show("NPC under auto, by seed", pd.DataFrame(seeds).rename_axis("seed").reset_index())


if __name__ == "__main__":
    main()
