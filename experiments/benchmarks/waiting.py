"""Seconds from the start of Python to a first optimum, and then to a second with another price and seed."""

import json
import sys
import time

import hesjax
from experiments.benchmarks.turns import peak_mb

if __name__ == "__main__":
    study, began = hesjax.load_study(sys.argv[1]), float(sys.argv[2])
    hesjax.optimize(study, progress=False)
    first = time.time()
    hesjax.optimize(study.set({"generator.fuel_price_per_l": 0.9, "optimizer.seed": 1}), progress=False)
    print(json.dumps({"cold s": first - began, "warm s": time.time() - first, "peak MB": peak_mb()}))
