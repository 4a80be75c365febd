"""How closely hesjax repeats HOMER Pro's own results: a project's table of designs, and four hourly exports."""

from pathlib import Path
from typing import Any

import pandas as pd

import hesjax
from experiments.common import SHARED, show

STRATEGIES = {"LF": "load_following", "CC": "cycle_charging"}
RADIANT_RESERVE = {"load_fraction": 0.1, "pv_fraction": 0.8, "wind_fraction": 0.5}
LEAST_HOURS = 100  # with fewer, one more start is a large share of the fuel


def ghana_errors(folder: Path, strategy: str) -> pd.DataFrame:
    """The relative error of NPC and fuel in each of HOMER's designs under this strategy."""
    homer = pd.read_csv(folder / "ghana_designs.csv")
    homer = homer[homer["dispatch"].map(STRATEGIES) == strategy]
    designs = {
        "pv.rated_kw": homer["pv_kw"],
        "wind.rated_kw": 50 * homer["turbines"],
        "generator.rated_kw": homer["generator_kw"],
        "battery.capacity_kwh": homer["battery_kwh"],
        "converter.rated_kw": homer["converter_kw"],
    }
    study = hesjax.load_study(folder / "ghana.toml").set({"dispatch.strategy": strategy})
    errors = (hesjax.evaluate(study, designs, ["npc", "fuel_l"]) / homer[["npc", "fuel_l"]] - 1).abs()
    return errors.assign(fuel_l=errors["fuel_l"].where(homer["generator_hours"] >= LEAST_HOURS))


def radiant(folder: Path, name: str) -> pd.DataFrame:
    """The yearly figures of an export, and of its replay. A dear battery puts the generator first, as it was."""
    export = pd.read_csv(folder / f"radiant_{name}.csv", skiprows=[0, 2])
    changes: dict[str, Any] = {"reserve": RADIANT_RESERVE}
    if "Autosize Genset Power Output" in export:
        output_kw = export["Autosize Genset Power Output"]
        homer = {"generator_kwh": output_kw.sum(), "generator_hours": (output_kw > 0).sum()}
        changes |= {"dispatch.order": "cheapest_first", "battery.replacement_per_kwh": 1000}
    else:
        columns = {"unmet_kwh": "Unmet Electrical Load", "capacity_shortage_kwh": "Capacity Shortage"}
        homer = {metric: export[column].sum() for metric, column in columns.items()}
    metrics = hesjax.simulate(hesjax.load_study(folder / f"radiant_{name}.toml").set(changes)).metrics
    return pd.DataFrame({"HOMER": homer, "hesjax": {metric: metrics[metric] for metric in homer}}, dtype=float)


def main() -> None:
    folder = SHARED / "homer"
    errors = pd.concat({strategy: ghana_errors(folder, strategy) for strategy in STRATEGIES.values()})
    summary = 100 * errors.groupby(level=0).agg(["median", "max"])
    show("Ada Foah: error in percent", summary.set_axis(summary.columns.map(" ".join), axis=1).reset_index())
    exports = pd.concat({name: radiant(folder, name) for name in ("wind_gen", "la_gen", "dc", "liion")})
    show("Hourly exports", exports.reset_index(names=["export", "metric"]))


if __name__ == "__main__":
    main()
