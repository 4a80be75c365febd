"""Check a GPU's results against the CPU's, and measure both. Needs the extra hesjax[cuda]."""

import argparse
import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import hesjax
from experiments.common import EXAMPLES, load, random_designs, show


def designs_per_second(study: Any, count: int, device: str) -> float:
    designs = random_designs(study, count)
    for _ in range(2):  # the first call compiles
        began = time.perf_counter()
        hesjax.evaluate(study, designs, ["npc", "unmet_fraction"], precision="float32", device=device)
    return count / (time.perf_counter() - began)


def main(device: str, quick: bool) -> bool:
    rows = []
    for name in EXAMPLES[-1:] if quick else EXAMPLES:
        study = load(name, quick, runs=20)
        designs = random_designs(study, 1000)
        exact = hesjax.evaluate(study, designs, ["npc"], device="cpu")["npc"]
        rough = hesjax.evaluate(study, designs, ["npc"], precision="float32", device=device)["npc"]
        there, here = (hesjax.optimize(study, device=where) for where in (device, "cpu"))
        rows.append(
            [name, np.median(np.abs(rough / exact - 1)), there.metrics[there.goal] / here.metrics[here.goal] - 1]
        )
    checks = pd.DataFrame(rows, columns=["study", "median NPC error", "gap between the optima"])
    show(f"{device} against the CPU", checks)
    study, counts = hesjax.load_study("eastern-iran"), [800] if quick else [800, 10_000, 100_000, 500_000]
    paces = [[count, *(designs_per_second(study, count, where) for where in (device, "cpu"))] for count in counts]
    show("Design-years a second of eastern-iran", pd.DataFrame(paces, columns=["designs", device, "all CPU cores"]))
    agrees = checks["median NPC error"].max() <= 1e-5 and checks["gap between the optima"].abs().max() <= 1e-3
    print("\nThe results agree." if agrees else "\nTHE RESULTS DIFFER.")
    return agrees


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="gpu")
    parser.add_argument("--quick", action="store_true")
    try:
        sys.exit(0 if main(**vars(parser.parse_args())) else 1)
    except hesjax.InputError as error:
        sys.exit(str(error))
