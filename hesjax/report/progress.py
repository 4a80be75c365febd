"""Progress on standard error: a bar in a terminal or a notebook, and a line now and then in a log file."""

import math
import sys
import threading
from time import monotonic

import rich.progress
from rich.console import Console

QUIET_SECONDS = 1.5  # shorter work shows nothing
REDRAW_SECONDS = 0.3
TELL_SECONDS = 0.1  # between updates of rich, which sums over all earlier updates for each estimate of the time left
LINE_WIDTH = 80


class Progress:
    """A context manager whose `advance` may be called from any thread."""

    def __init__(self, label: str, total: float, enabled: bool = True) -> None:
        # In a notebook rich would need ipywidgets, so there the bar is plain text that a carriage return redraws.
        self._in_notebook = "ipykernel" in sys.modules and not sys.stderr.isatty()
        self._bar = rich.progress.Progress(
            console=Console(stderr=True, force_terminal=sys.stderr.isatty(), force_jupyter=False),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            speed_estimate_period=math.inf,  # the cells of a sweep may finish minutes apart
            get_time=monotonic,
        )
        self._task = self._bar.add_task(label, total=total)
        self._lock = threading.Lock()
        self._began = monotonic()
        self._next_seconds = QUIET_SECONDS if enabled else math.inf
        self._has_drawn = False
        self._unshown, self._told_at = 0.0, -math.inf

    def advance(self, amount: float) -> None:
        with self._lock:
            self._unshown, elapsed = self._unshown + amount, monotonic() - self._began
            if elapsed < min(self._told_at + TELL_SECONDS, self._next_seconds):
                return
            self._bar.advance(self._task, self._unshown)
            self._unshown, self._told_at = 0.0, elapsed
            if (
                elapsed >= self._next_seconds
                and self._bar.tasks[0].time_remaining is not None
                and not self._bar.finished
            ):
                self._draw()
                redraws = self._in_notebook or self._bar.console.is_interactive
                self._next_seconds = elapsed + (REDRAW_SECONDS if redraws else min(max(elapsed / 2, 5), 60))

    def skip(self, amount: float) -> None:
        """Take work that needs no doing off the total, so that it does not spoil the estimate of the time left."""
        with self._lock:
            self._bar.update(self._task, total=(self._bar.tasks[0].total or 0) - amount)

    def _draw(self) -> None:
        self._has_drawn = True
        if self._in_notebook:
            with self._bar.console.capture() as line:
                self._bar.console.print(self._bar, width=LINE_WIDTH)
            print(f"\r{line.get().rstrip()}", end="", file=sys.stderr, flush=True)
        elif self._bar.console.is_interactive:
            self._bar.start()  # does nothing once started
            self._bar.refresh()
        else:
            self._bar.console.print(self._bar)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._next_seconds = math.inf  # after Ctrl-C a worker may still report
            if self._bar.live.is_started:
                self._bar.stop()
            elif self._in_notebook and self._has_drawn:
                print(f"\r{' ' * LINE_WIDTH}\r", end="", file=sys.stderr, flush=True)
