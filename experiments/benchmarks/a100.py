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
import jax.numpy as jnp
import numpy as np
from jax.experimental import topologies

import hesjax
from hesjax.assess.outcome import PreparedScenario
from hesjax.engine.machine import GPU
from hesjax.engine.programs import as_arrays, stacked
from hesjax.engine.search import advance_jobs, start_jobs
from hesjax.optimizers import ALGORITHMS, Algorithm, Scores, Space, driver
from hesjax.optimizers.nsga2 import NSGA2
from hesjax.search.tasks import Task, chosen_algorithm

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
    """The text of one program that searches them all."""
    optimizer, jobs = studies[0].tables.optimizer, []
    algorithm = chosen_algorithm(optimizer)[1]
    for case in map(PreparedScenario.of, studies):
        jobs.append(Task((case,), tuple(case.variables.values()), algorithm, optimizer, range(optimizer.runs)).job())
    batch, algorithm = stacked(jobs), replace(algorithm, params=None)
    runs = jax.eval_shape(partial(start_jobs, algorithm), batch.space, batch.params, batch.seeds)
    program = compiled_for_a100(partial(advance_jobs, algorithm, GPU), batch, runs, np.arange(50, dtype=np.int32))
    return program.as_text()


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
    def search(space: Space, params: Any, seeds: jax.Array) -> driver.Runs:
        def score(points: jax.Array) -> Scores:
            return Scores(points[:, 0], points[:, 1] if objectives == 1 else points[:, 1 : 1 + objectives])

        return driver.advance(algorithm, score, params, driver.start(algorithm, space, params, seeds), jnp.arange(300))

    space = Space(dimensions=11, population=40, generations=300, levels=np.zeros(11, np.int32), objectives=objectives)
    compiled_for_a100(search, space, as_arrays(algorithm.params, np.float32), driver.run_seeds(0, range(20)))
    print(f"{name} compiles", flush=True)


if __name__ == "__main__":
    strategies = [("cold-store", "auto"), ("cold-store", "optimal"), ("sand-point", "optimal")]
    is_within_limits = all([check_sweep(), *(check_strategy(*pair) for pair in strategies)])
    for name, algorithm in ALGORITHMS.items():
        check_update(name, algorithm)
    check_update("nsga2", NSGA2, objectives=2)
    sys.exit(0 if is_within_limits else 1)
