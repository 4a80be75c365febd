"""Compile the real searches for an NVIDIA A100, with no GPU present, and count their kernel launches.

This proves that the programs compile. It says nothing of time. It needs, beside hesjax, these packages, and the version
of JAX that the plugin has:

    pip install llvmlite jax-cuda12-plugin nvidia-cuda-nvcc-cu12 nvidia-cuda-runtime-cu12
"""

import os
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax.experimental import topologies

import hesjax
from experiments.benchmarks.gpu_programs import scoring_program
from experiments.common import check, is_quick
from hesjax.engine import runs
from hesjax.engine.kernel.targets import PTX_CALL
from hesjax.engine.machine import GPU
from hesjax.model.economics import MAX_YEARS
from hesjax.optimizers import ALGORITHMS, Algorithm, Space, driver
from hesjax.optimizers.nsga2 import NSGA2

A100_FACTS = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "threads_per_core_limit": 2048,
    "core_count": 108,
    "fpus_per_core": 64,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65535,
    "block_dim_limit_z": 65535,
    "memory_bandwidth": 2039 * 10**9,
    "l2_cache_size": 40 * 2**20,
    "clock_rate_ghz": 1.41,
    "device_memory_size": 80 * 2**30,
    "registers_per_core_limit": 65536,
    "registers_per_block_limit": 65536,
}
FREE_OPERATIONS = {"parameter", "get-tuple-element", "tuple", "constant", "bitcast"}
HOST_TRANSFERS = r" (?:send|recv|infeed|outfeed|copy-start)\(|callback|MoveToHost"


def compiled_for_a100(function: Any, *args: Any) -> Any:
    facts = " ".join(f"{name}: {value}" for name, value in A100_FACTS.items())
    target = (
        f"gpu_device_info {{ {facts} cuda_compute_capability {{ major: 8 }} }} "
        'platform_name: "CUDA" dnn_version_info { major: 9 } device_description_str: "A100"'
    )
    devices = topologies.get_topology_desc("", "cuda", target_config=target, topology="1x1x1").devices
    sharding = jax.sharding.make_single_device_sharding(devices[0])
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), args)
    return jax.jit(function).lower(*shapes).compile()


def launches(text: str) -> Counter[str]:
    """Count the launches of the year's "kernel", of "scans" over steps, and those "around" both.

    The loop over a whole life ends when its years repeat. It counts as one turn, whose other launches are "yearly".
    """
    bodies = dict(re.findall(r"\n((?:ENTRY|%[\w.\-]+)) [^\n]*\{\n(.*?)\n\}\n", text + "\n", re.DOTALL))

    def within(name: str, place: str) -> Counter[str]:
        counts: Counter[str] = Counter()
        for line in bodies[name].splitlines():
            operation = next(iter(re.findall(r"[\]})] ([\w\-]+)\(", line)), "tuple")  # else a part of a PTX's text
            if operation == "while":
                body, trips = re.findall(r'body=(%[\w.\-]+)(?:.*"known_trip_count":\{"n":"(\d+)")?', line)[0]
                inside = within(body, "yearly" if not trips else "scans" if int(trips) > MAX_YEARS else place)
                counts.update({kind: int(trips or 1) * count for kind, count in inside.items()})
            elif operation == "call":
                counts += within(re.findall(r"to_apply=(%[\w.\-]+)", line)[0], place)
            elif operation not in FREE_OPERATIONS:
                counts["kernel" if PTX_CALL in line else place] += 1
        return counts

    return within("ENTRY", "around")


def compiled_search(study: Any, is_kernel: bool) -> str:
    function, arguments = scoring_program(study, "8.0" if is_kernel else None)
    return compiled_for_a100(function, *arguments).as_text()


def check_launches(name: str, is_kernel: bool = True) -> bool:
    study = hesjax.load_study(name)
    text, years = compiled_search(study, is_kernel), study.system.economics.simulated_years or 1
    counts, transfers = launches(text), len(re.findall(HOST_TRANSFERS, text))
    yearly = (counts["kernel"] + counts["scans"]) / years
    print(
        f"{name}{'' if is_kernel else ' as the plain scan'}: {yearly:,g} kernel launch{'es' * (yearly != 1)} per "
        f"simulated year, {counts['yearly']} others between two years, {counts['around']} before and after them all, "
        f"{transfers} host transfers",
        flush=True,
    )
    return transfers == 0 and (yearly == 1 or not is_kernel)


def check_optimal(name: str) -> bool:
    text = compiled_search(hesjax.load_study(name).set({"dispatch.strategy": "optimal"}), is_kernel=False)
    transfers = len(re.findall(HOST_TRANSFERS, text))
    print(f"{name} under optimal compiles, with {transfers} host transfers", flush=True)
    return transfers == 0


def check_update(name: str, algorithm: Algorithm, objectives: int = 1) -> None:
    space = Space(dimensions=11, population=40, generations=300, levels=np.zeros(11, np.int32), objectives=objectives)
    rows = runs.table_rows(20, 40, GPU)
    settings = runs.settings_by_slot([space], [algorithm.params], [driver.run_seeds(0, range(20))], rows)
    algorithm = replace(algorithm, params=None)
    slots = jax.eval_shape(partial(runs.empty_slots, algorithm), settings)
    scored = np.zeros((rows, slots.best.shape[1]), np.float32), np.zeros(rows, np.int32)
    order = np.zeros(len(settings.seeds), np.int32), np.int32(20)
    compiled_for_a100(partial(runs.update_runs, algorithm, GPU), settings, slots, np.int32(0), *scored, *order)
    print(f"{name} compiles", flush=True)


def main(quick: bool) -> None:
    print(f"JAX {jax.__version__}")
    holds = [check_launches("eastern-iran-scenarios"), check_launches("cold-store"), check_optimal("sand-point")]
    holds.append(check_launches("rafsanjan" if quick else "eastern-iran-scenarios", is_kernel=False))
    holds += [] if quick else [check_launches("sand-point"), check_optimal("cold-store")]
    for name in ["de", "cma_es"] if quick else ALGORITHMS:
        check_update(name, ALGORITHMS[name])
    check_update("nsga2", NSGA2, objectives=2)
    check("each year is one launch of the kernel, and no search transfers data to the host", all(holds))


if __name__ == "__main__":
    main(is_quick(__doc__))
