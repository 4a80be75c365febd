"""Progress on standard error: one updating line in a terminal, and a line now and then in a log."""

import sys
import threading
import time
from datetime import timedelta

QUIET_SECONDS = 1.5  # short work shows nothing
BAR_WIDTH = 24


class Progress:
    def __init__(self, label: str, total: float, enabled: bool = True) -> None:
        self.label, self.total, self.enabled = label, total, enabled
        self.done = 0.0
        self._lock = threading.Lock()
        self._began = time.monotonic()
        self._first: tuple[float, float] | None = None  # compiling is over by then, so the pace is measured from it
        self._next_seconds = QUIET_SECONDS
        self._redraws = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._has_drawn = False

    def advance(self, amount: float) -> None:
        with self._lock:
            self.done += amount
            elapsed = time.monotonic() - self._began
            self._first = self._first or (elapsed, self.done)
            since_seconds, since_done = elapsed - self._first[0], self.done - self._first[1]
            if self.enabled and elapsed >= self._next_seconds and since_seconds > 0.3 and self.done < self.total:
                self._next_seconds = elapsed + (0.3 if self._redraws else min(max(elapsed / 2, 5), 60))
                self._draw((self.total - self.done) * since_seconds / max(since_done, 1e-9))

    def _draw(self, left_seconds: float) -> None:
        share = self.done / self.total
        status = f"{share:4.0%}, {timedelta(seconds=round(min(left_seconds, 1e9)))} left"
        if self._redraws:
            sys.stderr.write(f"\r{self.label} [{'#' * round(share * BAR_WIDTH):.<{BAR_WIDTH}}] {status} ")
        else:
            sys.stderr.write(f"{self.label} {status}\n")
        sys.stderr.flush()
        self._has_drawn = True

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._has_drawn and self._redraws:
            sys.stderr.write("\r" + " " * (len(self.label) + BAR_WIDTH + 30) + "\r")
