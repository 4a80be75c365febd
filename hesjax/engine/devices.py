"""Find the devices that the user asks for, or say why they are not there."""

import sys
from typing import Any

import jax

from hesjax.engine.xla import stated_platforms
from hesjax.errors import InputError


def devices_of(kind: str | None) -> list[Any]:
    """Those of this kind, or else of the platform that JAX_PLATFORMS names, or else the best that there are."""
    if kind not in (None, "cpu", "gpu"):
        raise InputError(f"There is no device {kind!r}. Choose cpu or gpu.")
    stated, usual = stated_platforms(), _usual_devices()
    if kind is None and (usual[0].platform != "cpu" or not stated or "cpu" in stated.split(",")):
        return usual
    try:
        return jax.local_devices(backend=kind or "gpu")
    except RuntimeError as error:
        if kind == "cpu":
            raise InputError(f"JAX_PLATFORMS is {stated}, which leaves out the CPU. Add cpu to it.") from error
        if kind is None:
            raise _platform_missing() from error
        if stated == "cpu":
            raise InputError(
                "JAX_PLATFORMS is cpu, which hides any GPU. Unset it, or choose the device cpu."
            ) from error
        raise InputError(f"JAX finds no GPU here. {_how_to_get_a_gpu()} Or choose the device cpu.") from error


def _usual_devices() -> list[Any]:
    try:
        return jax.local_devices()
    except (RuntimeError, AssertionError) as error:  # the second, if JAX skips the only platform that it was given
        if stated_platforms():
            raise _platform_missing() from error
        reason = str(error).strip().partition("\n")[0]
        raise InputError(f"JAX cannot start: {reason} To do without a GPU, set JAX_PLATFORMS=cpu.") from error


def _platform_missing() -> InputError:
    stated = stated_platforms()
    cure = _how_to_get_a_gpu() if "cuda" in stated else "The name for an NVIDIA GPU is cuda."
    return InputError(f"JAX_PLATFORMS is {stated}, but JAX cannot start that here. {cure} Or unset JAX_PLATFORMS.")


def _how_to_get_a_gpu() -> str:
    if sys.platform == "win32":
        return "JAX cannot use a GPU on Windows itself, so run hesjax in WSL 2 for that."
    if sys.platform == "darwin":
        return "hesjax needs an NVIDIA GPU, which JAX supports only on Linux."
    return "An NVIDIA GPU needs its driver and the extra hesjax[cuda]."


def host_device() -> Any:
    """Where single designs run in float64: the CPU, unless JAX was started without it."""
    try:
        return jax.local_devices(backend="cpu")[0]
    except (RuntimeError, AssertionError):
        return _usual_devices()[0]
