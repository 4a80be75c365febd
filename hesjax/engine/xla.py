"""XLA's settings. Importing this loads no JAX."""

import os
import sys
import warnings
from functools import cache
from importlib.metadata import version

EXTRA_OPTIONS_FLAG = "--xla_backend_extra_options="
# The first stops XLA from computing a step anew for each carried value; the second compiles a loop as one call.
EXTRA_OPTIONS = {"xla_cpu_use_multi_output_fusion": "true", "xla_cpu_small_while_loop_byte_threshold": "1000000000"}
DISABLED_PASSES_FLAG = "--xla_disable_hlo_passes="
# The pass that the first option adds can abort JAX 0.10. So it is off for the process, and on for our programs alone.
FUSION_PASS = "cpu_multi_output_fusion"
FAST_MIN_MAX = "xla_cpu_enable_fast_min_max"
FUSION_EMITTERS = "xla_cpu_use_fusion_emitters"
DEVICES_FLAG = "--xla_force_host_platform_device_count="
AMENDED_PLATFORMS = "_HESJAX_PLATFORMS"  # in the environment, since child processes inherit the amendment too
CORES_PER_DEVICE = 32  # JAX 0.10 runs no more calls at a time on one CPU device


@cache
def _jaxlib_version() -> str:
    return version("jaxlib")


def is_tuned() -> bool:
    return os.environ.get("HESJAX_TUNE_XLA") != "0"


def cpu_compiler_options() -> dict[str, bool | int | str]:
    """Give the options with which the model's programs are compiled for a CPU."""
    passes = [name for name in _items(os.environ.get("XLA_FLAGS", ""), DISABLED_PASSES_FLAG) if name != FUSION_PASS]
    # The older code generator, which later versions lack, takes half the time to compile code that is as fast.
    # It can abort on an argmin, which optimizers have and the model does not.
    older_generator = {FUSION_EMITTERS: False} if _jaxlib_version().startswith("0.10.") else {}
    return older_generator | {
        FAST_MIN_MAX: True,
        "xla_cpu_prefer_vector_width": 512,
        "xla_disable_hlo_passes": ",".join([*passes, "cse"]),  # computing a value twice is quicker than storing it
    }


def merged_flags(user_flags: str) -> str:
    """The user's flags with ours added. Where both set a back-end option, the user's stands."""
    options, passes = _items(user_flags, EXTRA_OPTIONS_FLAG), _items(user_flags, DISABLED_PASSES_FLAG)
    stated = {option.partition("=")[0] for option in options}
    options += [f"{name}={value}" for name, value in EXTRA_OPTIONS.items() if name not in stated]
    passes += [] if FUSION_PASS in passes else [FUSION_PASS]
    others = [flag for flag in user_flags.split() if not flag.startswith((EXTRA_OPTIONS_FLAG, DISABLED_PASSES_FLAG))]
    if (devices := -(-(os.cpu_count() or 1) // CORES_PER_DEVICE)) > 1 and DEVICES_FLAG not in user_flags:
        others.append(f"{DEVICES_FLAG}{devices}")
    return " ".join([*others, EXTRA_OPTIONS_FLAG + ",".join(options), DISABLED_PASSES_FLAG + ",".join(passes)])


def _items(flags: str, name: str) -> list[str]:
    values = [flag.removeprefix(name).strip("'\"") for flag in flags.split() if flag.startswith(name)]
    return [item for value in values for item in value.split(",") if item]


def keep_the_cpu() -> None:
    """Add the CPU to JAX_PLATFORMS, since reported figures are computed there. The user's choice stays first."""
    platforms = os.environ.get("JAX_PLATFORMS")
    if platforms and "cpu" not in platforms.split(","):
        os.environ["JAX_PLATFORMS"] = os.environ[AMENDED_PLATFORMS] = f"{platforms},cpu"


def stated_platforms() -> str:
    """JAX_PLATFORMS as the user set it, so that the CPU which hesjax added never stands in for a missing GPU."""
    platforms = os.environ.get("JAX_PLATFORMS", "")
    return platforms.removesuffix(",cpu") if platforms == os.environ.get(AMENDED_PLATFORMS) else platforms


def tune() -> None:
    """Add our flags to XLA_FLAGS. XLA reads them only once, when JAX first computes."""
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
