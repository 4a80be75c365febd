"""A user's own function as a strategy. Its usual mistakes become plain errors while tracing, which costs no time."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from traceback import extract_tb
from typing import Any

import jax
import jax.numpy as jnp

from hesjax.errors import NEEDS_A_VALUE, InputError
from hesjax.model.command import Command
from hesjax.model.dispatch.strategy import Strategy
from hesjax.model.hour import Hour
from hesjax.model.plant import Rule
from hesjax.tracing import USERS_CODE

IN_A_FILE = r"^.+\.py:\w+$"
FORM = "A strategy takes (hour, params, memory) and returns (hesjax.Command(...), memory)."


def users_strategy(function: Any) -> Strategy:
    return Strategy(rule=_guarded(function), initial_memory=getattr(function, "initial_memory", 0.0), shaves_peaks=True)


def _guarded(strategy: Callable[..., Any]) -> Rule:
    place = f"dispatch.strategy ({getattr(strategy, '__name__', type(strategy).__name__)})"

    def checked(hour: Hour, params: Any, memory: Any) -> tuple[Command, Any]:
        try:
            with jax.named_scope(USERS_CODE):
                answer = strategy(hour, params, memory)
        except jax.errors.ConcretizationTypeError as error:
            raise InputError(f"{place} {NEEDS_A_VALUE}") from error
        except KeyError as error:
            raise InputError(
                f"{place} {_failed_lookup(error, partial(strategy, hour), params, memory, hour)}"
            ) from error
        except (TypeError, AttributeError) as error:
            raise InputError(f"{place} failed{_where(error)}: {str(error).splitlines()[0]}. {FORM}") from error
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], Command)):
            raise InputError(f"{place} returned something else. {FORM}")
        command, remembered = answer
        _check_command(command, hour, place)
        if remembered is not None and jax.tree.map(jnp.shape, remembered) != jax.tree.map(jnp.shape, memory):
            raise InputError(f"{place} changes the form of its memory. Set the function's initial_memory to that form.")
        return command, memory if remembered is None else remembered

    return checked


def _failed_lookup(error: KeyError, strategy: Callable[..., Any], params: Any, memory: Any, hour: Hour) -> str:
    """Name the key that a user's strategy failed to find, and say whether it was looked up in `params`."""
    key = next(iter(error.args), None)
    try:
        strategy({**params, key: 1.0}, memory)
    except Exception as again:
        if isinstance(again, KeyError) and again.args == error.args and _where(again) == _where(error):
            cure = "Correct the key, or the dict."
            for start, kind, units in ("generator", "generators", hour.generators), ("batter", "stores", hour.stores):
                if units and str(key).startswith(start):
                    cure = f"The {kind} are {', '.join(units)}."
            return f"looks up {error}{_where(error)}, in a dict that lacks it. {cure}"
    return f"looks up params[{error}], which is not there. Set dispatch.params.{key}."


def _where(error: Exception) -> str:
    """The last line of the user's own code on the way to an error."""
    libraries = tuple(f"{folder}{os.sep}" for folder in (Path(jax.__file__).parent, Path(__file__).parents[2]))
    frames = [frame for frame in extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    return f" in line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""


def _check_command(command: Command, hour: Hour, place: str) -> None:
    wishes = {
        field.name: getattr(command, field.name)
        for field in fields(command)
        if getattr(command, field.name) is not None or field.default is not None
    }
    by_path = {"generators_kw": "generators", "stores_kw": "stores", "stores_charge_kw": "stores"}
    for name, kind in by_path.items():
        each, units = wishes.pop(name, {}), getattr(hour, kind)
        if not isinstance(each, Mapping) or not set(each) <= set(units):
            paths = ", ".join(units) or "the study has none"
            raise InputError(f"{place}: Command.{name} must be a dict from {kind}' paths ({paths}) to kW.")
        wishes |= {f"{name}[{path!r}]": wish for path, wish in each.items()}
    has_total = not (isinstance(command.generator_kw, int | float) and command.generator_kw == 0)
    if command.generators_kw is not None and (has_total or command.generator_capacity_kw is not None):
        raise InputError(f"{place} commands both the generators' total and each of them. Keep one of the two.")
    for name, wish in wishes.items():
        if not jnp.isscalar(wish):
            raise InputError(f"{place}: Command.{name} must be one number.")
