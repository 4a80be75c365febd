import threading

import pytest

from hesjax.engine import batches, programs

MOST_UNITS = 5


@pytest.fixture(autouse=True)
def small_plants_compile_quickly(monkeypatch):
    """Most tests here compile a small plant to run it once or twice, so optimizing its machine code does not pay.

    Searches, `optimal`, larger plants and the tests of other folders are compiled as they are for users.
    """
    compiled, options, thread = programs.compiled, programs.cpu_compiler_options, threading.local()

    def quickly_if_small(function, static, args, device):
        form = static[1]
        system = form.structure.unflatten(form.shapes)
        if len(system.components) > MOST_UNITS or system.dispatch.strategy == "optimal":
            return compiled(function, static, args, device)
        thread.options = {"xla_backend_optimization_level": 0}
        try:
            return compiled(function, static, args, device, version="unoptimized")
        finally:
            thread.options = {}

    monkeypatch.setattr(batches, "compiled", quickly_if_small)
    monkeypatch.setattr(programs, "cpu_compiler_options", lambda: options() | getattr(thread, "options", {}))
