"""The experiment of Lotfi Trazouei, Lotfi Tarazouei and Ghiamy (2013), on stand-in data."""

import hesjax
from experiments.common import check, is_quick, load, show, show_comparison, show_stand_in


def main(quick: bool) -> None:
    study = load("ardabil", quick, population=30, generations=100, runs=100)
    comparison = hesjax.compare(study, ["ica", "pso", "aco"])
    show_comparison("Does ICA beat PSO and ACO?", comparison)
    best = comparison.runs.loc[comparison.runs.groupby("algorithm", sort=False)["best"].idxmin()]
    show("Table 4", best[["algorithm", *study.ranges, "npc", "unmet_fraction", "fuel_l"]])
    check(
        "the three algorithms' best designs cost within 10% of each other", best["npc"].max() < 1.1 * best["npc"].min()
    )
    show_stand_in(comparison)


if __name__ == "__main__":
    main(is_quick(__doc__))
