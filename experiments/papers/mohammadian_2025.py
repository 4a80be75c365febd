"""The experiments of Mohammadian (2025), on stand-in data."""

import hesjax
from experiments.common import cases, check, is_quick, load, show, show_comparison, show_stand_in

CONNECTED = {"grid.enabled": True}


def main(quick: bool) -> None:
    study = load("marand", quick, algorithm="pso_tvac", population=200, generations=200, runs=30)
    result = hesjax.sweep(study.set(cases({"off-grid": {}, "grid-connected": CONNECTED})))
    table = result.cells[["case", "npc", *result.variables, "elf", "export_kwh"]]
    show("Tables 3 and 4", table.assign(published=[8.12e6, 7.82e6]))
    off_grid = result.cells.iloc[0]
    connected = hesjax.simulate(study.set(CONNECTED), off_grid[list(study.ranges)].to_dict())
    check("selling its surplus makes the off-grid design cheaper", connected.metrics["npc"] < off_grid["npc"])
    show_comparison("Does PSO beat GA?", hesjax.compare(study.set(CONNECTED), ["pso_tvac", "ga"]))
    show_stand_in(result)


if __name__ == "__main__":
    main(is_quick(__doc__))
