"""Assemble the kernel of each example for five generations of NVIDIA's GPUs, with no GPU present.

XLA accepts any text as PTX, so only this shows that a kernel is valid, and that its state fits in registers. It needs
llvmlite, and the `ptxas` of CUDA 12.8 or newer: on the PATH, or from `pip install nvidia-cuda-nvcc-cu12`.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
import pandas as pd

import hesjax
from experiments.benchmarks.gpu_programs import scoring_program
from experiments.common import check, is_quick, random_designs, show
from hesjax.engine.batches import metric_table
from hesjax.engine.machine import GPU, kernel_target
from hesjax.engine.programs import as_arrays
from hesjax.examples import EXAMPLES

CAPABILITIES = {"sm_75": "7.5", "sm_80": "8.0", "sm_89": "8.9", "sm_90": "9.0", "sm_120": "12.0"}
PTXAS = shutil.which("ptxas", path=Path(sysconfig.get_path("purelib"), "nvidia/cuda_nvcc/bin")) or shutil.which("ptxas")


def ptx_of(function: Any, arguments: tuple[Any, ...]) -> str:
    """The one kernel in a program. Its text is quoted twice there."""
    (quoted,) = re.findall(r"kernel_data = \\22(.*?)\\22, grid_x", jax.jit(function).lower(*arguments).as_text())
    return re.sub(r"\\\\([0-9A-F]{2})", lambda escape: chr(int(escape[1], 16)), quoted)


def assembled(ptx: str, architecture: str) -> tuple[int, int]:
    """A thread's registers, and the bytes that it spills."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "year.ptx").write_text(ptx)
        ran = subprocess.run(
            [PTXAS, "-v", f"-arch={architecture}", "year.ptx"], cwd=folder, capture_output=True, text=True
        )
    if ran.returncode:
        sys.exit(ran.stderr)
    spilled_bytes = sum(map(int, re.findall(r"(\d+) bytes spill", ran.stderr)))
    return int(re.findall(r"(\d+) registers", ran.stderr)[0]), spilled_bytes


def evaluating_program(study: Any, compute_capability: str) -> tuple[Any, tuple[Any, ...]]:
    """That of `evaluate` with its defaults: every metric, in float64."""
    prepared, designs = study.prepared(), random_designs(study, 1024, with_set_points=True)
    layout = GPU._replace(kernel_target=kernel_target([compute_capability]))
    arguments = as_arrays((prepared.system, prepared.signals, prepared.goal, designs.to_numpy()), np.float64)
    return partial(metric_table, tuple(designs), prepared.system.metric_names, layout), arguments


def with_generators(name: str, count: int) -> Any:
    study = hesjax.load_study(name)
    return study.set(
        {
            f"generators.set{number}": {
                "rated_kw": {"min": 0, "max": 100},
                "capital_per_kw": 900,
                "fuel_price_per_l": 1,
            }
            for number in range(count - ("generator" in study.system.components))
        }
    )


def registers(label: str, study: Any, program: Any = scoring_program) -> dict[str, Any]:
    """A row of the table."""
    by_target = {kernel_target([each]): each for each in CAPABILITIES.values()}
    texts = {target: ptx_of(*program(study, capability)) for target, capability in by_target.items()}
    used = {name: assembled(texts[kernel_target([each])], name) for name, each in CAPABILITIES.items()}
    spilled = max(spills for _, spills in used.values())
    return {"kernel": label, **{name: count for name, (count, _) in used.items()}, "most bytes spilled": spilled}


def main(quick: bool) -> None:
    if PTXAS is None:
        sys.exit("There is no ptxas here. Install it with: pip install nvidia-cuda-nvcc-cu12")
    names = ["cold-store", "eastern-iran"] if quick else EXAMPLES  # these two need the most registers
    rows = [] if quick else [registers(name, hesjax.load_study(name)) for name in names]
    rows += [registers(f"{name}, three generators", with_generators(name, 3)) for name in names]
    larger = [] if quick else [registers("sand-point, six generators", with_generators("sand-point", 6))]
    with jax.enable_x64(True):
        for name in ["eastern-iran"] if quick else ["eastern-iran", "cold-store"]:
            larger.append(registers(f"{name}, every metric in float64", hesjax.load_study(name), evaluating_program))
    show("Registers of a thread", pd.DataFrame(rows + larger))
    check("no search with up to three generators spills registers", not any(row["most bytes spilled"] for row in rows))


if __name__ == "__main__":
    main(is_quick(__doc__))
