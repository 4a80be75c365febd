"""Choose how the loop over a year runs: as one kernel that has passed a check against the CPU, or as the plain scan."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from hesjax.engine.kernel.code import UntranslatableError
from hesjax.engine.machine import Layout
from hesjax.engine.programs import once
from hesjax.model.system import System

CHECKED_DESIGNS = 64  # in each of the scenarios that are checked
# For each figure, these shares of the designs must be this close. Rounding can tip a few designs across a threshold.
CLOSENESS = {0.5: 1e-4, 0.9: 1e-2, 1.0: 0.25}
NEGLIGIBLE = 1e-6  # a difference in any figure
INSTEAD = "so the year ran as the plain scan and not as one kernel"


class Execution(NamedTuple):
    """Where and how some designs were evaluated."""

    device: str = "cpu"  # or a GPU's model
    loop: str = "scan"  # or "kernel"
    note: str = ""  # why it was not the kernel


def for_each_design(function: Callable[[Array], Any], layout: Layout) -> Callable[[Array], Any]:
    """`jax.vmap`, with the loop that the layout asks for."""
    if layout.kernel_target is None:
        return jax.vmap(function)
    from hesjax.engine.kernel.launch import with_kernel  # this needs llvmlite, which only the extras install

    return jax.vmap(with_kernel(function, layout.kernel_target))


def checked_layout(
    layout: Layout, system: System, device: Any, program: Hashable, trial: Callable[[], tuple[np.ndarray, np.ndarray]]
) -> tuple[Layout, Execution]:
    """The layout to run a program with. It keeps its kernel only if that agrees with the CPU.

    `trial` gives the figures of some designs, first by the kernel and then by the CPU. It is called once for each
    `program` and device.
    """
    note = ""
    if layout.kernel_target and system.dispatch.strategy != "optimal":  # a plan is far too large for registers
        note = once((checked_layout, program, layout, device), lambda: _objection(trial))
        if not note:
            return layout, Execution(device.device_kind, "kernel")
    return layout._replace(kernel_target=None), Execution(device.device_kind, "scan", note)


def _objection(trial: Callable[[], tuple[np.ndarray, np.ndarray]]) -> str:
    """A note on why the kernel must not be used, or else nothing."""
    try:
        if agree(*trial()):
            return ""
        return f"Warning: the GPU's kernel disagreed with the CPU, {INSTEAD}. No figure comes from that kernel."
    except UntranslatableError as error:
        return f"The GPU's kernel cannot translate {error}, {INSTEAD}."
    except Exception as error:  # if the fault is the study's, the plain scan raises it again
        if isinstance(error, ImportError) and str(error.name).startswith("llvmlite"):
            return f"Warning: llvmlite is missing, {INSTEAD}. Install the extra hesjax[cuda]."
        reason = str(error).strip().partition("\n")[0][:200]
        return f"Warning: the GPU's kernel failed ({type(error).__name__}: {reason}), {INSTEAD}."


def agree(found: np.ndarray, expected: np.ndarray) -> bool:
    """Whether two tables, with a row for each design and a column for each figure, differ only by rounding."""
    usual = np.abs(np.nan_to_num(expected.astype(float), posinf=0, neginf=0)).mean(axis=0)
    return all(
        np.isclose(found, expected, tolerance, tolerance * usual + NEGLIGIBLE, equal_nan=True).mean(axis=0).min()
        >= share
        for share, tolerance in CLOSENESS.items()
    )


def spread_over(length: int, count: int = CHECKED_DESIGNS) -> np.ndarray:
    """So many indices from the first to the last, so that a check covers both ends of a launch."""
    return np.linspace(0, length - 1, count).round().astype(np.int32)
