"""Turn the usual mistakes in a user's strategy into plain errors. This runs while tracing, so it costs no time."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import jax
import jax.numpy as jnp

from hesjax.errors import InputError
from hesjax.model.hour import Command, Hour

FORM = "A strategy takes (hour, params, memory) and returns (hesjax.Command(...), memory)."


def guarded(strategy: Callable[..., Any]) -> Callable[[Hour, Any, Any], tuple[Command, Any]]:
    place = f"dispatch.strategy ({getattr(strategy, '__name__', type(strategy).__name__)})"

    def checked(hour: Hour, params: Any, memory: Any) -> tuple[Command, Any]:
        try:
            answer = strategy(hour, params, memory)
        except jax.errors.ConcretizationTypeError as error:
            raise InputError(
                f"{place} needs a number's value while it is being compiled. "
                "Use jnp.where, jnp.minimum, & and | in place of if, min, and and or."
            ) from error
        except KeyError as error:
            raise InputError(f"{place} looks up {error}, which is not set. Add it to dispatch.params.") from error
        except (TypeError, AttributeError) as error:
            raise InputError(f"{place} failed: {str(error).splitlines()[0]}. {FORM}") from error
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], Command)):
            raise InputError(f"{place} returned something else. {FORM}")
        command, remembered = answer
        for field in fields(command):
            wish = getattr(command, field.name)
            if not (wish is None and field.default is None) and not jnp.isscalar(wish):
                raise InputError(f"{place}: Command.{field.name} must be one number.")
        if remembered is not None and jax.tree.map(jnp.shape, remembered) != jax.tree.map(jnp.shape, memory):
            raise InputError(f"{place} changes the form of its memory. Set the function's initial_memory to that form.")
        return command, memory if remembered is None else remembered

    return checked
