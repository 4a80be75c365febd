"""Share tasks among this machine's cores or GPUs, or among the workers of a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from hesjax.engine.machine import Layout, Machine, StoppedError, Worker, even_size
from hesjax.errors import InputError
from hesjax.search.tasks import Run, Task, solve

Label = TypeVar("Label")
Solved = list[Run] | Exception
MOST_TASKS_PER_BATCH = 256  # bounds the work that a crash can lose
CONNECT_SECONDS = 15
FIRST_WORKER_SECONDS = 600


def _attempt(tasks: list[Task], worker: Worker, on_evaluations: Callable[[int], None]) -> list[Solved]:
    """Solve the tasks. One that fails gives its exception as its result, and does not stop the others."""
    try:
        return list(solve(tasks, worker, on_evaluations))
    except StoppedError:
        raise
    except Exception as error:
        return [error] if len(tasks) == 1 else [_attempt([task], worker, on_evaluations)[0] for task in tasks]


def _attempt_remotely(tasks: list[Task], device: str | None) -> list[Solved]:
    machine = Machine.find(device)
    return _attempt(tasks, Worker(machine.devices[0], machine.layout, threading.Event()), lambda count: None)


def _remote_layout(device: str | None) -> Layout:
    return Machine.find(device).layout


class WorkerPool:
    def __init__(self, device: str | None, client: Any = None) -> None:
        self.device, self.client = device, client
        self.machine = Machine.find("cpu" if client else device)
        self.layout = client.submit(_remote_layout, device, pure=False).result() if client else self.machine.layout

    def solve(
        self, tasks: Iterable[tuple[Label, Task]], least_count: int, on_evaluations: Callable[[int], None]
    ) -> Iterator[tuple[Label, Solved]]:
        """Yield results as they finish. A task is made only when a worker is free, to bound the memory used."""
        batches = self._batches(iter(tasks), even_size(least_count, MOST_TASKS_PER_BATCH, self._worker_count()))
        if self.client:
            finished = self._on_cluster(batches, on_evaluations)
        else:
            finished = self.machine.share(
                lambda batch, worker: _attempt([task for _, task in batch], worker, on_evaluations), batches
            )
        try:
            for batch, results in finished:
                yield from zip((label for label, _ in batch), results, strict=True)
        finally:
            finished.close()

    def _worker_count(self) -> int:
        return max(sum(self.client.nthreads().values()), 1) if self.client else len(self.machine.devices)

    def _batches(self, tasks: Iterator[tuple[Label, Task]], fair_share: int) -> Iterator[list[tuple[Label, Task]]]:
        """A CPU core takes one task at a time, and a GPU as many as fit, up to its fair share."""
        for first in tasks:
            lanes = len(first[1].runs) * first[1].optimizer.population * len(first[1].cases)
            room = self.layout.batch_lanes // lanes if self.layout.scenarios_side_by_side else 1
            yield [first, *islice(tasks, min(max(room, 1), fair_share) - 1)]

    def _on_cluster(
        self, batches: Iterator[list[tuple[Label, Task]]], on_evaluations: Callable[[int], None]
    ) -> Generator[tuple[list[tuple[Label, Task]], list[Solved]], None, None]:
        from distributed import KilledWorker, wait

        running: dict[Any, list[tuple[Label, Task]]] = {}
        try:
            while True:
                slots = 2 * self._worker_count()
                for batch in islice(batches, max(slots - len(running), 0)):
                    tasks = [task for _, task in batch]
                    running[self.client.submit(_attempt_remotely, tasks, self.device, pure=False)] = batch
                if not running:
                    return
                for future in wait(list(running), return_when="FIRST_COMPLETED").done:
                    batch = running.pop(future)
                    try:
                        results = future.result()  # the scheduler runs a dead worker's task again by itself
                    except KilledWorker as error:
                        results = [error] * len(batch)
                    on_evaluations(sum(task.evaluations for _, task in batch))
                    yield batch, results
        finally:
            if running and self.client.status == "running":
                self.client.cancel(list(running))


@contextmanager
def worker_pool(scheduler: Any, device: str | None) -> Iterator[WorkerPool]:
    """`scheduler` is None for this machine, or a Dask scheduler's address, or a client."""
    if scheduler is None:
        yield WorkerPool(device)
        return
    try:
        from distributed import Client
        from distributed.client import FutureCancelledError, FuturesCancelledError
    except ImportError as error:
        raise InputError("A scheduler needs Dask. Install the extra hesjax[dask].") from error
    is_address = isinstance(scheduler, str)
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False) if is_address else scheduler
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Start it, or check the address.") from error
    try:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError("The Dask scheduler has no workers. Start some with: dask worker ADDRESS") from error
        with client.as_current():
            yield WorkerPool(device, client)
    except (FutureCancelledError, FuturesCancelledError) as error:
        raise ConnectionError("The Dask scheduler was lost") from error
    finally:
        if is_address:
            client.close()
