import atexit
import gc
import os
import shutil
import tempfile
import threading
from pathlib import Path

import pytest

if "HESJAX_CACHE" not in os.environ:  # one for this run and all its processes, and not the user's
    os.environ["HESJAX_CACHE"] = tempfile.mkdtemp(prefix="hesjax-tests-")
    atexit.register(shutil.rmtree, os.environ["HESJAX_CACHE"], ignore_errors=True)

import hesjax  # noqa: F401  (tunes XLA before JAX starts)

# isort: split
import jax

from hesjax.engine import batches, programs
from hesjax.model.dispatch.choice import strategy_of

jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(50_000)  # as the command does; at the default, collecting takes a tenth of the time
_thread, _options = threading.local(), programs.cpu_compiler_options


def _unoptimized(function, static, args, device):
    """Most tests run a plant in float64 once or twice, and LLVM would take longer to optimize it than that saves."""
    form = static[1]
    if strategy_of(form.structure.unflatten(form.shapes)).foresight:
        return programs.compiled(function, static, args, device)
    _thread.options = {"xla_backend_optimization_level": 0}
    try:
        return programs.compiled(function, static, args, device, version="unoptimized")
    finally:
        _thread.options = {}


batches.compiled = _unoptimized
programs.cpu_compiler_options = lambda: _options() | getattr(_thread, "options", {})


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("HESJAX_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data" / "MANIFEST.csv").is_file():
        reason = f"no reference data in {folder}; set HESJAX_TEST_DATA"
        (pytest.fail if os.environ.get("HESJAX_REQUIRE_TEST_DATA") else pytest.skip)(reason)
    return folder.resolve()
