"""Compile each program once, however many threads ask for it."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np

from hesjax.engine.xla import cpu_compiler_options, is_tuned

# A program takes some hundreds of memory maps, and Linux lets a process have 65,530. Past that, compiling crashes.
MOST_PROGRAMS = 48


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    program: Any = None


_slots_lock = threading.Lock()


@lru_cache(maxsize=MOST_PROGRAMS)
def _slot(key: Hashable) -> _Slot:
    return _Slot()


def as_arrays(tree: Any, dtype: type) -> Any:
    return jax.tree.map(lambda leaf: np.asarray(leaf, dtype), tree)


def stacked(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def signature(tree: Any) -> Hashable:
    """Trees with the same signature share a compiled program."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple((np.shape(leaf), getattr(leaf, "dtype", None)) for leaf in leaves)


def compiled(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    args: tuple[Any, ...],
    device: Any,
    is_model_alone: bool = False,
    version: Hashable = None,
) -> Any:
    """`function(*static, *args)`, compiled for the shapes of `args` and the precision in force.

    `version` tells apart programs whose `static` arguments are the same objects, but no longer do the same.
    """
    with _slots_lock:
        slot = _slot((function, static, version, signature(args), device, jax.config.read("jax_enable_x64")))
    with slot.lock:
        if slot.program is None:
            options = cpu_compiler_options(is_model_alone) if device.platform == "cpu" and is_tuned() else None
            # JAX keeps a program for as long as its function lives, so each gets a function of its own.
            jitted = jax.jit(partial(function, *static), compiler_options=options)
            slot.program = jitted.lower(*jax.device_put(args, device)).compile()
    return slot.program


def run(function: Callable[..., Any], static: tuple[Any, ...], args: tuple[Any, ...], device: Any, dtype: type) -> Any:
    """Run a program without an optimizer in the given precision and return NumPy arrays."""
    with jax.enable_x64(dtype is np.float64):
        args = as_arrays(args, dtype)
        return jax.tree.map(np.asarray, compiled(function, static, args, device, is_model_alone=True)(*args))
