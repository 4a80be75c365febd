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
from hesjax.engine.xla import FUSION_EMITTERS
from hesjax.model.dispatch.choice import strategy_of

jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(50_000)  # as the command does; at the default, collecting takes a tenth of the time

# Most programs of the tests run once or twice, and LLVM would take longer to optimize them than that saves. So only
# searches, large tables of designs and the planner are optimized, as they are for users.
jax.config.update("jax_disable_most_optimizations", True)
os.environ["XLA_FLAGS"] += " --xla_cpu_parallel_codegen_split_count=1"
if FUSION_EMITTERS in programs.cpu_compiler_options():  # users get it for the model alone
    os.environ["XLA_FLAGS"] += f" --{FUSION_EMITTERS}=false"
OPTIMIZED = {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}
FEW_DESIGNS = 32
_thread, _compiled, _options = threading.local(), programs.compiled, programs.cpu_compiler_options


def _compiled_for_tests(function, static, args, *others):
    if function is batches.details_of_several:
        _thread.is_brief = not strategy_of(static[1].structure.unflatten(static[1].shapes)).foresight
    elif function is batches.metric_table:
        _thread.is_brief = len(args[-1]) <= FEW_DESIGNS and not strategy_of(args[0]).foresight
    try:
        return _compiled(function, static, args, *others)
    finally:
        _thread.is_brief = False


programs.compiled = batches.compiled = _compiled_for_tests
programs.cpu_compiler_options = lambda: _options() | ({} if getattr(_thread, "is_brief", False) else OPTIMIZED)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("HESJAX_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data" / "MANIFEST.csv").is_file():
        reason = f"no reference data in {folder}; set HESJAX_TEST_DATA"
        (pytest.fail if os.environ.get("HESJAX_REQUIRE_TEST_DATA") else pytest.skip)(reason)
    return folder.resolve()
