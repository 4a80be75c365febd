"""What `benchmark.py` times of other tools. It runs this in an environment of their own."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import microgrids
import numba
import numpy as np

from experiments.benchmarks.turns import Work, serve


def with_microgrids(design: np.ndarray, load_kw: np.ndarray, pv_per_kw: np.ndarray, wind_per_kw: np.ndarray) -> Any:
    pv_kw, wind_kw, generator_kw, battery_kwh = design
    sources = {
        "pv": microgrids.Photovoltaic(pv_kw, pv_per_kw, 1200, 20, 25, derating_factor=1),
        "wind": microgrids.WindPower(wind_kw, wind_per_kw, 3500, 100, 25),
    }
    generator = microgrids.DispatchableGenerator(generator_kw, 0, 0.24, 1, 400, 0.02, 15000)
    battery = microgrids.Battery(battery_kwh, 350, 10, 15, 3000)
    return microgrids.simulate(microgrids.Microgrid(microgrids.Project(), load_kw, generator, battery, sources))


@numba.njit
def with_numba(design: np.ndarray, load_kw: np.ndarray, pv_per_kw: np.ndarray, wind_per_kw: np.ndarray) -> Any:
    """Ouessant's rule as one would first write it. It leaves out the costs, in its own favour."""
    pv_kw, wind_kw, generator_kw, battery_kwh = design
    stored_kwh = made_kwh = running_hours = unmet_kwh = drawn_kwh = 0.0
    for hour in range(len(load_kw)):
        net_kw = load_kw[hour] - pv_kw * pv_per_kw[hour] - wind_kw * wind_per_kw[hour]
        if net_kw <= 0:
            stored_kwh = min(stored_kwh + 0.95 * min(-net_kw, battery_kwh), battery_kwh)
            continue
        given_kw = min(net_kw, battery_kwh, stored_kwh / 1.05)
        output_kw = min(net_kw - given_kw, generator_kw)
        stored_kwh -= 1.05 * given_kw
        drawn_kwh += 1.05 * given_kw
        made_kwh += output_kw
        running_hours += output_kw > 1e-9
        unmet_kwh += net_kw - given_kw - output_kw
    return made_kwh, running_hours, unmet_kwh, drawn_kwh


def on_ouessant(evaluate: Callable[..., Any], generator_kwh: Callable[[Any], float], count: int) -> Work:
    """After checking that it does the same work as hesjax."""
    case = np.load(sys.argv[1])
    designs, series = case["designs"][:count], (case["load_kw"], case["pv_per_kw"], case["wind_per_kw"])
    found_kwh = [generator_kwh(evaluate(design, *series)) for design in designs[:5]]
    np.testing.assert_allclose(found_kwh, case["generator_kwh"], rtol=1e-6)
    return Work(lambda: [evaluate(design, *series) for design in designs], count)


def samapy(count: int) -> Work:
    """Its own default case and model, made off-grid with PV, wind, diesel and battery."""
    from samapy.core.Input_Data import InData

    InData.WT, InData.Grid, InData.HP = 1, 0, 0
    InData.Pbuy_max = InData.Psell_max = 0
    from samapy.core.Fitness import fitness

    designs = np.random.default_rng(0).uniform(1, InData.VarMax, (count, 5))
    return Work(lambda: [fitness(design) for design in designs], count)


if __name__ == "__main__":
    serve(
        {
            "microgrids": partial(on_ouessant, with_microgrids, lambda result: result[0].gen_energy),
            "numba": partial(on_ouessant, with_numba, lambda result: result[0]),
            "samapy": samapy,
        }
    )
