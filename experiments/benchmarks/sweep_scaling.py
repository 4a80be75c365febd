"""How a sweep scales: ten times the cells, each stored as it ends, and the report."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import hesjax
from experiments.benchmarks.turns import peak_mb
from experiments.common import load, show


def swept(prices: int) -> dict[str, float]:
    grid = {"generator.fuel_price_per_l": np.linspace(0.5, 2, prices), "pv.capital_per_kw": np.linspace(800, 3000, 10)}
    study = load("ardabil").set({"scenarios.grid": grid})
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        cells = len(hesjax.sweep(study, out=Path(folder, "run"), progress=False).cells)
        seconds, report_mb = time.perf_counter() - began, Path(folder, "run", "report.html").stat().st_size / 1e6
    return {
        "cells": cells,
        "seconds": seconds,
        "cells a second": cells / seconds,
        "peak MB": peak_mb(),
        "report MB": report_mb,
    }


if __name__ == "__main__":
    counts = (10, 100, 1000)
    show("Cells of ardabil; the first sweep compiles", pd.DataFrame([swept(count) for count in counts]))
