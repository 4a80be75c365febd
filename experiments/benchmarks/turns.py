"""Time contestants in turns, so that a shared machine's drift affects all alike. Each has a pinned process."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, NamedTuple


class Work(NamedTuple):
    call: Callable[[], Any]
    design_years: int


def serve(makers: dict[str, Callable[..., Work]]) -> None:
    """Answer each line of input, a maker's name and arguments, with one timing. The very first call is not timed."""
    made: dict[str, Work] = {}
    for line in sys.stdin:
        with redirect_stdout(sys.stderr):
            if line not in made:
                name, *arguments = json.loads(line)
                made[line] = makers[name](*arguments)
                made[line].call()
            began = time.perf_counter()
            made[line].call()
            us = (time.perf_counter() - began) / made[line].design_years * 1e6
        print(json.dumps({"us": us, "peak_mb": peak_mb()}), flush=True)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def start(*command: Any, cores: int = 1, folder: Any = None, **environment: str) -> subprocess.Popen[str]:
    chosen = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cores:]))
    inherited = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(["taskset", "-c", chosen, *command], cwd=folder, env=inherited | environment, **pipes)


def ask(server: Any, *request: Any) -> dict[str, float]:
    print(json.dumps(request), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())
