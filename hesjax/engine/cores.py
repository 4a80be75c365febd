"""How many cores this process may keep busy. Importing this loads no JAX."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hesjax.errors import InputError


def cores() -> int:
    stated = os.environ.get("HESJAX_CORES")
    if stated is None:
        return available_cores()
    if not stated.isdecimal() or int(stated) < 1:
        raise InputError(f"HESJAX_CORES is {stated!r}. Set it to a whole number of cores, or unset it.")
    return int(stated)


def available_cores(root: Path = Path("/")) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(math.ceil(quota) for quota in _quotas(root) if quota > 0)])


def _quotas(root: Path) -> Iterator[float]:
    """The cores' worth of time that Linux grants this process's control groups. A container sees all of the host's."""
    groups = [Path("/")]
    with suppress(OSError, IndexError):
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
        groups += [Path(each[2]) for each in memberships if each[1] == "" or "cpu" in each[1].split(",")]
    for group in {str(each).lstrip("/") for own in groups for each in (own, *own.parents)}:
        with suppress(OSError, ValueError):  # without a limit, the quota is "max"
            quota, period = (root / "sys/fs/cgroup" / group / "cpu.max").read_text().split()
            yield int(quota) / int(period)
        with suppress(OSError, ValueError):  # the older layout, in which it is then -1
            folder = root / "sys/fs/cgroup/cpu" / group
            yield int((folder / "cpu.cfs_quota_us").read_text()) / int((folder / "cpu.cfs_period_us").read_text())
