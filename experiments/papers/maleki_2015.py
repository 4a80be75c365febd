"""The experiments of Maleki and Pourfayaz (2015), on stand-in data."""

import pandas as pd

import hesjax
from experiments.common import cases, check, is_quick, load, show, show_comparison, show_stand_in, without

CONFIGURATIONS = {
    "PV/wind/diesel/battery": {},
    "PV/diesel/battery": without("wind"),
    "wind/diesel/battery": without("pv"),
    "diesel alone": without("pv", "wind", "battery", "converter"),
}
TABLE_4 = {
    "published cost": [24008.57, 24008.57, 28820.82, 31036.47],
    "published fuel": [6923.06, 6923.06, 9502.82, 17218.86],
}
UNITS = {"panels": ("pv.rated_kw", 0.26), "turbines": ("wind.rated_kw", 1), "batteries": ("battery.capacity_kwh", 2.1)}


def counts(cells: pd.DataFrame) -> dict[str, pd.Series]:
    return {name: (cells[path] / unit).round() for name, (path, unit) in UNITS.items()}


def main(quick: bool) -> None:
    study = load("rafsanjan", quick, algorithm="ipso", population=10, generations=100, runs=30)
    result = hesjax.sweep(study.set(cases(CONFIGURATIONS)))
    columns = ["case", "annual_cost", "fuel_l", "co2_kg", "so2_kg", "nox_kg", "agreeing_runs"]
    show("Table 4, by IPSO", result.cells[columns].assign(**counts(result.cells), **TABLE_4))
    costs = result.cells["annual_cost"].to_numpy()
    check("as in Table 4, each hybrid costs less than diesel alone", costs[:-1].max() < costs[-1])
    prices = {"scenarios.grid.generator.fuel_price_per_l": [0.1, 0.3, 0.6, 1.2, 1.8]}
    cells = hesjax.sweep(load("rafsanjan", quick, runs=20).set(prices)).cells
    show("Fuel price", cells[["generator.fuel_price_per_l", "annual_cost", "fuel_l"]].assign(**counts(cells)))
    show_comparison("IPSO against plain PSO", hesjax.compare(study, ["ipso", "pso"]))
    show_stand_in(result)


if __name__ == "__main__":
    main(is_quick(__doc__))
