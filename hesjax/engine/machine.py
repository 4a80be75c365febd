"""The devices at hand, how work is cut up for them, and the threads that feed them."""

import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, NamedTuple, TypeVar

import jax

from hesjax.errors import InputError

Work = TypeVar("Work")
Done = TypeVar("Done")
VECTOR_LANES = 16


class Layout(NamedTuple):
    """The batch sizes that suit a platform. A lane is one design in one scenario."""

    tile_lanes: int  # most lanes that step through the year together
    batch_lanes: int  # most lanes that one worker holds at a time
    unroll: int
    scenarios_side_by_side: bool
    plan_bytes: int  # the memory that one worker may fill with plans of optimal dispatch

    def holding(self, bytes_per_plan: int) -> "Layout":
        """With tiles so narrow that their plans fit."""
        if not bytes_per_plan:
            return self
        lanes = min(self.tile_lanes, max(self.plan_bytes // bytes_per_plan // VECTOR_LANES, 1) * VECTOR_LANES)
        return self._replace(tile_lanes=lanes, scenarios_side_by_side=False)


# A CPU tile's state fits the first-level cache, and its lanes share a scenario so that an hour's inputs are scalars.
CPU = Layout(tile_lanes=256, batch_lanes=2048, unroll=1, scenarios_side_by_side=False, plan_bytes=80 << 20)
# A GPU launches kernels at every step, so it wants few steps and many lanes.
GPU = Layout(tile_lanes=1 << 20, batch_lanes=1 << 20, unroll=8, scenarios_side_by_side=True, plan_bytes=4 << 30)
BYTES_PER_LANE = 16_384  # the state, the optimizer's population and a share of its history, with room to spare


class StoppedError(Exception):
    """Ends a worker whose result is no longer wanted."""


@dataclass(frozen=True)
class Worker:
    device: Any
    layout: Layout
    stop: threading.Event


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
            return cls(tuple(islice(cycle(devices), max(_cores(), len(devices)))), CPU)
        memory_bytes = min((device.memory_stats() or {}).get("bytes_limit", 1 << 32) for device in devices)
        return cls(tuple(devices), fitted(GPU, memory_bytes))

    def share(
        self, function: Callable[[Work, Worker], Done], work: Iterable[Work]
    ) -> Generator[tuple[Work, Done], None, None]:
        """Each piece of work with its result, as they finish. Work is drawn only when a worker is free."""
        stop, pending = threading.Event(), iter(work)
        idle = [Worker(device, self.layout, stop) for device in self.devices]
        busy: dict[Future[Done], tuple[Work, Worker]] = {}
        finished: list[tuple[Work, Future[Done]]] = []
        with ThreadPoolExecutor(len(idle), thread_name_prefix="hesjax") as pool:
            try:
                while True:
                    for piece in islice(pending, len(idle)):
                        worker = idle.pop(0)
                        busy[pool.submit(function, piece, worker)] = piece, worker
                    while finished:
                        piece, future = finished.pop(0)
                        yield piece, future.result()
                    if not busy:
                        return
                    for future in wait(busy, timeout=1, return_when=FIRST_COMPLETED).done:
                        piece, worker = busy.pop(future)
                        idle.append(worker)
                        finished.append((piece, future))
            finally:
                stop.set()


def fitted(layout: Layout, memory_bytes: int) -> Layout:
    lanes = max(min(layout.batch_lanes, memory_bytes // 2 // BYTES_PER_LANE), 1024)
    return layout._replace(tile_lanes=min(layout.tile_lanes, lanes), batch_lanes=lanes, plan_bytes=memory_bytes // 4)


def even_size(count: int, most: int, workers: int = 1) -> int:
    """The size of equal pieces of at most `most`, in a number that keeps all workers busy."""
    pieces = -(-count // (max(most, 1) * workers)) * workers
    return -(-count // pieces)


def _cores() -> int:
    stated = os.environ.get("HESJAX_CORES")
    if stated is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not stated.isdecimal() or int(stated) < 1:
        raise InputError(f"HESJAX_CORES is {stated!r}. Set it to a whole number of cores, or unset it.")
    return int(stated)
