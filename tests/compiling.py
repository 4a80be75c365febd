"""Importing this makes JAX compile sooner. A test's child process imports it too, to get the same bits and programs.

Most programs of the tests run once or twice, and LLVM would take longer to optimize them than that saves. So only
searches, large tables of designs and the planner are optimized, as they are for users.
"""

import gc
import os
import threading

import hesjax  # noqa: F401  (tunes XLA before JAX starts)

# isort: split
import jax

from hesjax.engine import batches, programs
from hesjax.engine.xla import FUSION_EMITTERS
from hesjax.model.dispatch.choice import strategy_of

OPTIMIZED = {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}
FEW_DESIGNS = 64
FLAGS = " --xla_cpu_parallel_codegen_split_count=1"
if FUSION_EMITTERS in programs.cpu_compiler_options():  # users get the older code generator for the model alone
    FLAGS += f" --{FUSION_EMITTERS}=false"

os.environ["XLA_FLAGS"] = os.environ.get("XLA_FLAGS", "").removesuffix(FLAGS) + FLAGS
jax.config.update("jax_disable_most_optimizations", True)
jax.config.update("jax_traceback_in_locations_limit", 0)
jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(50_000)  # as the command does; at the default, collecting takes a tenth of the time
_thread, _compiled, _options = threading.local(), programs.compiled, programs.cpu_compiler_options


def _compiled_for_tests(function, static, args, *others):
    if function is batches.details_of_several:
        _thread.is_brief = not strategy_of(static[1].structure.unflatten(static[1].shapes)).foresight
    elif function is batches.metric_table:
        is_brief = len(args[-1]) <= FEW_DESIGNS or static[-1].kernel_target  # a kernel is not XLA's to optimize
        _thread.is_brief = is_brief and not strategy_of(args[0]).foresight
    try:
        return _compiled(function, static, args, *others)
    finally:
        _thread.is_brief = False


programs.compiled = batches.compiled = _compiled_for_tests
programs.cpu_compiler_options = lambda: _options() | ({} if getattr(_thread, "is_brief", False) else OPTIMIZED)
