import os

import pytest

from hesjax.engine import machine, xla
from hesjax.errors import InputError


def test_the_cores_are_those_that_the_process_may_use_unless_the_user_has_chosen(monkeypatch):
    monkeypatch.delenv("HESJAX_CORES", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0}, raising=False)
    assert machine.cores() == 1
    monkeypatch.setenv("HESJAX_CORES", "5")
    assert machine.cores() == 5
    monkeypatch.setenv("HESJAX_CORES", "half")
    with pytest.raises(InputError, match="whole number of cores"):
        machine.cores()


def test_many_cores_get_several_devices_unless_the_user_has_chosen(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert "device_count=2 " in xla.merged_flags("")
    assert "device_count=2 " not in xla.merged_flags("--xla_force_host_platform_device_count=8")
