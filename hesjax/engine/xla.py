"""XLA's settings. Importing this loads no JAX."""

import os
import sys
import warnings

EXTRA_OPTIONS_FLAG = "--xla_backend_extra_options="
# The first stops XLA from computing a step anew for each carried value; the second compiles a loop as one call.
EXTRA_OPTIONS = {"xla_cpu_use_multi_output_fusion": "true", "xla_cpu_small_while_loop_byte_threshold": "1000000000"}
CPU_COMPILER_OPTIONS = {
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cse",  # computing a value twice is quicker than storing it for a second pass
}


def is_tuned() -> bool:
    return os.environ.get("HESJAX_TUNE_XLA") != "0"


def merged_flags(user_flags: str) -> str:
    """The user's flags with our back-end options added. Where both set one, the user's stands."""
    flags = user_flags.split()
    theirs = [flag.removeprefix(EXTRA_OPTIONS_FLAG) for flag in flags if flag.startswith(EXTRA_OPTIONS_FLAG)]
    options = [option for text in theirs for option in text.strip("'\"").split(",") if option]
    stated = {option.partition("=")[0] for option in options}
    options += [f"{name}={value}" for name, value in EXTRA_OPTIONS.items() if name not in stated]
    others = [flag for flag in flags if not flag.startswith(EXTRA_OPTIONS_FLAG)]
    return " ".join([*others, EXTRA_OPTIONS_FLAG + ",".join(options)])


def tune() -> None:
    """XLA reads its flags once for the whole process, when JAX first computes."""
    flags = os.environ.get("XLA_FLAGS", "")
    if not is_tuned() or all(name in flags for name in EXTRA_OPTIONS):
        return
    bridge = sys.modules.get("jax._src.xla_bridge")
    if getattr(bridge, "backends_are_initialized", bool)():
        warnings.warn(
            "JAX started before hesjax was imported, so hesjax cannot tune XLA. Results are the same, but searches on "
            "the CPU take about ten times as long. Import hesjax first, or set HESJAX_TUNE_XLA=0 to silence this.",
            RuntimeWarning,
            stacklevel=3,
        )
    elif flags and not flags.lstrip().startswith("--"):
        warnings.warn(
            f"XLA_FLAGS names a file, so hesjax cannot tune XLA. For full speed add {merged_flags('')} to it.",
            RuntimeWarning,
            stacklevel=3,
        )
    else:
        os.environ["XLA_FLAGS"] = merged_flags(flags)
