"""The time and the accuracy of `optimize --types` and of `sensitivity`, on sand-point."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import hesjax
from experiments.common import show
from hesjax.analyses.sampling import evaluated
from hesjax.study.varied_inputs import VariedInputs

UNCERTAINTY = {
    "generator.fuel_price_per_l": {"low": 0.8, "high": 1.6},
    "pv.capital_per_kw": {"low": 1800, "high": 2600},
    "load.series.scale": {"low": 0.8, "high": 1.2},
    "site.wind_speed_scale": {"low": 0.8, "high": 1.2},
}
SIZES = {
    "pv": "pv.rated_kw",
    "wind": "wind.rated_kw",
    "generator": "generator.rated_kw",
    "battery": "battery.capacity_kwh",
}
LEAST = {"pv": 1, "wind": 50, "generator": 1, "battery": 1}  # a hundredth of the mean load, or one turbine


def least_seconds(rounds: int, **work: Callable[[], Any]) -> dict[str, float]:
    """In turns. The first round compiles."""
    seconds: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(rounds + 1):
        for name, do in work.items():
            began = time.perf_counter()
            do()
            seconds[name].append(time.perf_counter() - began)
    return {name: min(times[1:]) for name, times in seconds.items()}


def alone(study: Any, components: str) -> Any:
    """A study that has only these technologies, and must build each."""
    absent = {f"{name}.enabled": False for name in SIZES if name not in components}
    return study.set({f"{SIZES[name]}.min": LEAST[name] for name in components.split()} | absent)


def types(study: Any, title: str) -> None:
    table = hesjax.optimize(study, types=True, progress=False).types.query("feasible")
    own = [hesjax.optimize(alone(study, each), progress=False).metrics["npc"] for each in table["components"]]
    show(title, table[["type", "npc"]].assign(**{"alone": own, "gap, %": (100 * (table["npc"] / own - 1)).round(3)}))
    seconds = least_seconds(
        2,
        one=lambda: hesjax.optimize(study, progress=False),
        all=lambda: hesjax.optimize(study, types=True, progress=False),
    )
    print(
        f"\nOne search {seconds['one']:.2f} s, all types {seconds['all']:.2f} s: {seconds['all'] / seconds['one']:.1f}x"
    )


def risks(study: Any) -> None:
    design, most = hesjax.optimize(study, progress=False).design, 50_000
    fixed = study.set(design).set({"uncertainty": UNCERTAINTY})
    count, random = hesjax.sensitivity(fixed, samples=most).samples, np.random.default_rng(0)
    designs = pd.DataFrame({path: design[path] * random.uniform(0.8, 1.2, count) for path in SIZES.values()})
    seconds = least_seconds(
        3,
        sensitivity=lambda: hesjax.sensitivity(fixed, samples=most),
        **{
            "evaluate, all metrics": lambda: hesjax.evaluate(study.set(design), designs),
            "evaluate, NPC and unmet load": lambda: hesjax.evaluate(
                study.set(design), designs, ["npc", "unmet_fraction"]
            ),
        },
    )
    table = pd.Series(seconds, name="s").to_frame().assign(ratio=lambda table: seconds["sensitivity"] / table["s"])
    show(f"{count:,} samples or designs; sensitivity's time over each", table.round(2).reset_index())

    drawn = pd.DataFrame({path: each.quantiles(random.random(200)) for path, each in fixed.uncertainty.items()})
    sampled, _ = evaluated(VariedInputs(fixed, fixed.uncertainty), drawn, "npc", (("unmet_fraction", 1),), None)
    exact = pd.DataFrame([hesjax.simulate(fixed, row).metrics for row in drawn.to_dict("records")])
    npc_errors, sides = (
        100 * np.abs(sampled[:, 0] / exact["npc"] - 1),
        (sampled[:, 1] > 0.001, exact["unmet_fraction"] > 0.001),
    )
    print(
        f"\nAgainst simulate, {len(drawn)} samples' NPC is off by {npc_errors.median():.3f}%,",
        f"at worst {npc_errors.max():.3f}%.",
    )
    print(
        f"{sides[0].sum()} and {sides[1].sum()} of them break the limit; they differ on {(sides[0] != sides[1]).sum()}."
    )


def main() -> None:
    study = hesjax.load_study("sand-point")
    types(study.set({"dispatch.strategy": "auto"}), "Types under auto")
    types(study.set({"dispatch.strategy": "load_following"}), "Types under load following")
    risks(study.set({"dispatch.strategy": "auto"}))
    print("\nsand-point rests on stand-in data.")


if __name__ == "__main__":
    main()
