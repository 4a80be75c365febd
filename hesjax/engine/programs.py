"""Compile each program once, however many threads or processes ask for it."""

import threading
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, TypeVar

import jax
import jax._src.config
import numpy as np

from hesjax.engine import cache
from hesjax.engine.xla import FAST_MIN_MAX, cpu_compiler_options, is_tuned
from hesjax.tracing import user_may_make_nan

# A program takes some hundreds of memory maps, and Linux lets a process have 65,530. Past that, compiling crashes.
MOST_PROGRAMS = 48
Made = TypeVar("Made")


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    content: Any = None


_slots_lock = threading.Lock()


@lru_cache(maxsize=MOST_PROGRAMS)
def _slot(key: Hashable) -> _Slot:
    return _Slot()


def once(key: Hashable, make: Callable[[], Made]) -> Made:
    """Call `make` once for each key, and give its kept result after that. Other threads wait for the first call."""
    with _slots_lock:
        slot = _slot(key)
    with slot.lock:
        if slot.content is None:
            slot.content = make()
    return slot.content


def as_arrays(tree: Any, dtype: type) -> Any:
    return jax.tree.map(lambda leaf: np.asarray(leaf, dtype), tree)


def signature(tree: Any) -> Hashable:
    """Give a pytree's structure, shapes and types. Arguments with the same signature share a compiled program."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple((np.shape(leaf), getattr(leaf, "dtype", None)) for leaf in leaves)


def compiled(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    args: tuple[Any, ...],
    device: Any,
    is_model: bool = True,
    version: Hashable = None,
) -> Any:
    """`function(*static, *args)`, compiled for the shapes of `args` and the precision in force.

    `version` tells apart programs whose `static` arguments are the same objects, but no longer do the same.
    """
    what = function, static, version, signature(args)

    def load_or_compile() -> Any:
        options = cpu_compiler_options() if is_model and device.platform == "cpu" and is_tuned() else {}
        name = cache.name_of((what, [*options.items()]), device)
        if program := name and cache.load(name, args, device):
            return program
        # Constants, and a program that reads none of its arguments, go to the default device.
        with jax.default_device(device), _outside_the_users_cache():
            # JAX keeps a program for as long as its function lives, so each gets a function of its own.
            traced = jax.jit(partial(function, *static)).trace(*jax.device_put(args, device))
            if options and user_may_make_nan(traced.jaxpr):
                options[FAST_MIN_MAX] = False  # it drops a NaN or keeps it by chance, where JAX and a GPU keep it
            lowered = traced.lower()
            program = lowered.compile(options or None)
        # Only tracing loads the library that such a call goes to, such as LAPACK. A kernel is such a call too.
        if name and "custom_call" not in lowered.as_text():
            cache.store(name, program)
        return program

    return once((what, device, jax.config.read("jax_enable_x64")), load_or_compile)


def _outside_the_users_cache() -> AbstractContextManager[Any]:
    """Keep this thread's programs out of JAX's own disk cache. JAX has no public way to ask for that."""
    return getattr(jax._src.config, "persistent_cache_min_compile_time_secs", nullcontext)(1e9)


def run(function: Callable[..., Any], static: tuple[Any, ...], args: tuple[Any, ...], device: Any, dtype: type) -> Any:
    """Run a program of the model in the given precision and return NumPy arrays."""
    with jax.enable_x64(dtype is np.float64):
        args = as_arrays(args, dtype)
        return jax.tree.map(np.asarray, compiled(function, static, args, device)(*args))
