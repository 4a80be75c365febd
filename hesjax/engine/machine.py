"""The devices at hand, how work is cut up for them, and the threads that feed them."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any, NamedTuple, TypeVar

import jax

from hesjax.engine.cores import cores
from hesjax.engine.xla import is_tuned
from hesjax.errors import InputError

Work = TypeVar("Work")
Done = TypeVar("Done")
VECTOR_LANES = 16
LEAST_TILE_LANES = 64  # the compiled loop takes four vectors at a time, so a narrower tile is no quicker
THREADS_PER_GPU = 2  # one keeps it busy while the other does the host's part
HELPERS = ThreadPoolExecutor(1024, thread_name_prefix="hesjax-helper")  # a thread starts only when none is idle

if is_tuned():  # each worker waits for its call anyway, so handing it to another thread only loses time
    jax.config.update("jax_cpu_enable_async_dispatch", False)


class Layout(NamedTuple):
    """The batch sizes that suit a platform. A lane is one design in one scenario."""

    tile_lanes: int  # most lanes that step through the year together
    batch_lanes: int  # most lanes that one worker holds at a time
    unroll: int
    is_parallel: bool  # whether tiles and runs go side by side, or one after the other
    plan_bytes: int  # the memory that one worker may fill with plans of optimal dispatch

    def holding(self, bytes_per_plan: int) -> "Layout":
        """With tiles so narrow that their plans fit."""
        if not bytes_per_plan:
            return self
        lanes = min(self.tile_lanes, max(self.plan_bytes // bytes_per_plan // VECTOR_LANES, 1) * VECTOR_LANES)
        return self._replace(tile_lanes=lanes)


# A CPU tile's state fits the first-level cache, and its lanes share a scenario so that an hour's inputs are scalars.
CPU = Layout(tile_lanes=256, batch_lanes=2048, unroll=1, is_parallel=False, plan_bytes=80 << 20)
# A GPU launches kernels at every step, so it wants few steps and many lanes.
GPU = Layout(tile_lanes=1 << 20, batch_lanes=1 << 20, unroll=8, is_parallel=True, plan_bytes=4 << 30)
BYTES_PER_LANE = 16_384  # the state and the optimizer's population, with room to spare


class StoppedError(Exception):
    """Ends a worker whose result is no longer wanted."""


@dataclass(frozen=True)
class Worker:
    """One thread that feeds a device."""

    device: Any
    layout: Layout
    stop: threading.Event = field(default_factory=threading.Event)
    threads: Callable[[], int] = lambda: 1  # that it may use now: its own, and its share of those with nothing to do


def in_threads(function: Callable[[Work], Done], work: Sequence[Work], threads: int) -> list[Done]:
    """`function` of each piece of work, in this thread and as many helpers as make up the number."""
    size = -(-len(work) // threads)

    def part(first: int) -> list[Done]:
        return [function(piece) for piece in work[first : first + size]]

    if size == len(work):
        return part(0)
    others = [HELPERS.submit(part, first) for first in range(size, len(work), size)]
    try:
        return [*part(0), *(done for future in others for done in future.result())]
    except Exception:
        wait(others)
        raise


@dataclass(frozen=True)
class Machine:
    """One entry of `devices` per worker thread: a compiled loop uses one core, or one GPU."""

    devices: tuple[Any, ...]
    layout: Layout

    @classmethod
    def find(cls, device: str | None = None) -> "Machine":
        if device not in (None, "cpu", "gpu"):
            raise InputError(f"There is no device {device!r}. Choose cpu or gpu.")
        try:
            devices = jax.local_devices(backend=device)
        except RuntimeError as error:
            raise InputError(
                f"JAX finds no {device} here. An NVIDIA GPU needs its driver and the extra hesjax[cuda]; "
                "or choose the device cpu."
            ) from error
        if devices[0].platform == "cpu":
            return cls(tuple(islice(cycle(devices), cores())), CPU)
        memory_bytes = min((device.memory_stats() or {}).get("bytes_limit", 1 << 32) for device in devices)
        return cls(tuple(devices) * THREADS_PER_GPU, fitted(GPU, memory_bytes // THREADS_PER_GPU))


def host_device() -> Any:
    """Where single designs run in float64: the CPU, unless JAX was started without it."""
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return jax.local_devices()[0]


def fitted(layout: Layout, memory_bytes: int) -> Layout:
    lanes = max(min(layout.batch_lanes, memory_bytes // 2 // BYTES_PER_LANE), 1024)
    return layout._replace(tile_lanes=min(layout.tile_lanes, lanes), batch_lanes=lanes, plan_bytes=memory_bytes // 4)


def even_size(count: int, most: int, workers: int = 1) -> int:
    """The size of equal pieces of at most `most`, in a number that keeps all workers busy."""
    pieces = -(-count // (max(most, 1) * workers)) * workers
    return -(-count // pieces)
