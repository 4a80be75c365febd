"""Compile the real searches for an NVIDIA A100, with no GPU present, and count the kernel launches of the hourly loop.

This proves that the programs compile. It says nothing of time. It needs, beside hesjax:

    pip install jax-cuda12-plugin==<jax's version> nvidia-cuda-nvcc-cu12 nvidia-cuda-runtime-cu12
"""

import os
import re
import sys
from dataclasses import replace
from functools import partial
from typing import Any

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax.experimental import topologies

import hesjax
from hesjax.engine import runs, scoring
from hesjax.engine.machine import GPU
from hesjax.engine.packing import packed
from hesjax.engine.problem import score_tiles
from hesjax.optimizers import ALGORITHMS, Algorithm, Space, driver
from hesjax.optimizers.nsga2 import NSGA2
from hesjax.search.tasks import task_of

MOST_LAUNCHES_PER_YEAR = 4400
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
    sharding = jax.NamedSharding(jax.sharding.Mesh(devices, "gpu"), jax.P())
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), args)
    return jax.jit(function).lower(*shapes).compile()


def hourly_loop(text: str) -> tuple[str, int]:
    """The body of the loop with the most trips, and their number."""
    loops = re.findall(r'body=(%[\w.\-]+).*?"known_trip_count":\{"n":"(\d+)"', text)
    name, trips = max(loops, key=lambda loop: int(loop[1]))
    return text.partition(f"\n{name} ")[2].partition("\n}\n")[0], int(trips)


def compiled_search(studies: list[Any]) -> str:
    """The text of the one program that scores a generation of them all."""
    optimizer, problems = studies[0].tables.optimizer, [task_of(study).objective().problems[0] for study in studies]
    forms, values = zip(*map(packed, problems), strict=True)
    shape = scoring.shape_for(problems[0], GPU, len(problems), optimizer.runs * optimizer.population)
    rows = runs.table_rows(len(problems) * optimizer.runs, optimizer.population, GPU)
    arguments = scoring.arguments(values, shape, rows, len(problems[0].paths))
    return compiled_for_a100(partial(score_tiles, forms[0], GPU), *arguments).as_text()


def check_sweep() -> bool:
    study = hesjax.load_study("eastern-iran-scenarios")
    optimizer, text = study.tables.optimizer, compiled_search(list(map(study.in_scenario, study.scenarios)))
    body, trips = hourly_loop(text)
    launches = trips * sum(name not in FREE_OPERATIONS for name in re.findall(r"[\]})] ([\w\-]+)\(", body))
    transfers = len(re.findall(HOST_TRANSFERS, text))
    print(f"JAX {jax.__version__}: {study.scenarios.count} x {optimizer.runs} runs x {optimizer.population} designs")
    print(f"{launches:,} kernel launches per simulated year, {transfers} host transfers")
    return launches <= MOST_LAUNCHES_PER_YEAR and transfers == 0


def check_strategy(name: str, strategy: str) -> bool:
    text = compiled_search([hesjax.load_study(name).set({"dispatch.strategy": strategy})])
    transfers = len(re.findall(HOST_TRANSFERS, text))
    print(f"{name} under {strategy} compiles, with {transfers} host transfers", flush=True)
    return transfers == 0


def check_update(name: str, algorithm: Algorithm, objectives: int = 1) -> None:
    space = Space(dimensions=11, population=40, generations=300, levels=np.zeros(11, np.int32), objectives=objectives)
    rows, job = runs.table_rows(20, 40, GPU), runs.Settings(space, algorithm.params, driver.run_seeds(0, range(20)))
    settings, algorithm = runs.settings_by_slot([job], rows), replace(algorithm, params=None)
    slots = jax.eval_shape(partial(runs.empty_slots, algorithm), settings)
    scored = np.zeros((rows, slots.best.shape[1]), np.float32), np.zeros(rows, np.int32)
    order = np.zeros(len(settings.seeds), np.int32), np.int32(20)
    compiled_for_a100(partial(runs.update_runs, algorithm, GPU), settings, slots, np.int32(0), *scored, *order)
    print(f"{name} compiles", flush=True)


if __name__ == "__main__":
    strategies = [("cold-store", "auto"), ("cold-store", "optimal"), ("sand-point", "optimal")]
    is_within_limits = all([check_sweep(), *(check_strategy(*pair) for pair in strategies)])
    for name, algorithm in ALGORITHMS.items():
        check_update(name, algorithm)
    check_update("nsga2", NSGA2, objectives=2)
    sys.exit(0 if is_within_limits else 1)
