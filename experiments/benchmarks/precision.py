"""float32, in which the search runs, against float64, in which results are given, over random designs."""

import pandas as pd

import hesjax
from experiments.common import EXAMPLES, check, is_quick, random_designs, show


def main(quick: bool) -> None:
    rows = []
    for name in EXAMPLES[1:2] if quick else EXAMPLES:
        for years in 1, 5:
            study = hesjax.load_study(name).set({"economics.simulated_years": years})
            designs = random_designs(study, 200 if quick else 10_000)
            rough, exact = (
                hesjax.evaluate(study, designs, ["npc", "unmet_fraction"], precision=precision)
                for precision in ("float32", "float64")
            )
            npc_error = (rough["npc"] / exact["npc"] - 1).abs()
            unmet_error = (rough["unmet_fraction"] - exact["unmet_fraction"]).abs()
            errors = npc_error.median(), npc_error.quantile(0.99), npc_error.max(), unmet_error.max()
            rows.append([name, years, *(float(f"{error:.1e}") for error in errors)])
    table = pd.DataFrame(rows, columns=["study", "years", "NPC median", "NPC 99%", "NPC worst", "unmet worst"])
    show("Relative error of the NPC, and absolute error of unmet_fraction", table)
    check("the median error of the NPC is at most 1e-5", table["NPC median"].max() <= 1e-5)


if __name__ == "__main__":
    main(is_quick(__doc__))
