"""The algorithms in a comparison, and their variants with other hyperparameters."""

import inspect
import re
import tomllib
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hesjax.assess.outcome import PreparedScenario
from hesjax.errors import InputError, beginning_with, suggest
from hesjax.inputs.tabular.files import fingerprint, read_bytes
from hesjax.optimizers.catalogue import algorithm_from
from hesjax.optimizers.functions import with_params
from hesjax.search.effort import FixedEffort
from hesjax.search.tasks import Task, chosen_algorithm
from hesjax.study.study import Study
from hesjax.study.user_code import taken_from

IN_A_FILE = re.compile(r"(.+\.py)(?::(\w+))?((?::.*=.*)?)$")  # the file, a name in it, and a variant


@dataclass(frozen=True)
class Entrant:
    label: str
    algorithm: Any
    changes: dict[str, Any] = field(default_factory=dict)  # to the study's optimizer
    arguments: dict[str, Any] = field(default_factory=dict)  # of the user's function that made the algorithm
    hashes: dict[str, str] = field(default_factory=dict)  # of the user's file

    def task(self, study: Study, runs: int) -> Task:
        """Its runs on this study, with the study's budget of evaluations and its own seeds."""
        changes = {
            f"optimizer.{name}" if name == "population" else f"optimizer.{self.algorithm}.{name}": value
            for name, value in self.changes.items()
        }
        base = study.tables.optimizer
        optimizer = study.with_changes(changes, self.label).tables.optimizer if changes else base
        generations, left_over = divmod(base.population * base.generations, optimizer.population)
        if left_over:
            raise InputError(
                f"{self.label}: a population of {optimizer.population} does not divide the budget of "
                f"{base.population * base.generations:,} evaluations. Change it, or optimizer.generations."
            )
        case = PreparedScenario.of(study)
        return Task(
            cases=(case,),
            variables=tuple(case.variables.values()),
            algorithm=chosen_algorithm(optimizer, self.algorithm)[1],
            effort=FixedEffort(runs, optimizer.population, generations),
            seed=optimizer.seed,
            identity=zlib.crc32(f"{study.name}\n{self.label}".encode(errors="replace")),
        )

    def hyperparameters(self, task: Task) -> dict[str, str]:
        """All that it runs with in one of its tasks, as text."""
        assert isinstance(task.effort, FixedEffort)
        budget = {"population": task.effort.population, "generations": task.effort.generations, "seed": task.seed}
        return {name: text for part in (budget, self.arguments, task.algorithm.params) for name, text in _texts(part)}


def _texts(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Each leaf of any pytree, by name. A dataclass also gives the fields that JAX does not trace."""
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    value = value._asdict() if hasattr(value, "_asdict") else value
    if isinstance(value, Mapping | list | tuple):
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _texts(part, f"{name}.{key}" if name else f"params.{key}" if isinstance(key, int) else str(key))
    elif hasattr(value, "__array__"):
        yield name or "params", np.array2string(np.asarray(value), separator=", ", threshold=1000)
    elif value is not None:
        yield (
            name or "params",
            str(value).lower() if isinstance(value, bool) else getattr(value, "__name__", str(value)),
        )


def entrants_from(algorithms: str | Iterable[Any] | Mapping[str, Any]) -> list[Entrant]:
    """Each is a name, a variant such as `pso:inertia=0.4:population=20`, or a user's algorithm; a dict labels them."""
    if isinstance(algorithms, str):
        algorithms = [part.strip() for part in algorithms.split(",") if part.strip()]
    if isinstance(algorithms, Mapping):
        labelled = [(str(label), choice) for label, choice in algorithms.items()]
    else:
        labelled = [(_label(each), each) for each in algorithms]
    if len(labelled) < 2:
        raise InputError("A comparison needs two algorithms or more, as in pso,de.")
    entrants = []
    for index, (label, choice) in enumerate(labelled):
        repeats = sum(earlier == label for earlier, _ in labelled[:index])
        entrants.append(_entrant(f"{label} ({repeats + 1})" if repeats else label, choice))
    return entrants


def _label(choice: Any) -> str:
    if not isinstance(choice, str):
        return getattr(choice, "__name__", "custom")
    named = IN_A_FILE.match(choice)
    return (named[2] or Path(named[1]).stem) + named[3] if named else choice


def _entrant(label: str, choice: Any) -> Entrant:
    if isinstance(choice, str) and (named := IN_A_FILE.match(choice)):
        with beginning_with(choice):
            return _from_a_file(label, Path(named[1]).resolve(), named[2], _changes(label, named[3].split(":")))
    name, *settings = choice.split(":") if isinstance(choice, str) else [choice]
    algorithm_from(name)
    return Entrant(label, name, _changes(label, settings))


def _from_a_file(label: str, file: Path, name: str | None, changes: dict[str, Any]) -> Entrant:
    """A function that makes an algorithm takes the variant as its arguments."""
    found, arguments = taken_from(file, name), {}
    budget = {key: changes.pop(key) for key in ["population"] if key in changes}
    if inspect.isfunction(found) or inspect.isclass(found):
        try:
            bound = inspect.signature(found).bind(**changes)
        except TypeError as error:
            raise InputError(f"{name} must make an algorithm from the variant's settings, but: {error}.") from None
        bound.apply_defaults()
        found, arguments, changes = found(**changes), dict(bound.arguments), {}
    if not all(hasattr(found, step) for step in ("init", "ask", "tell")):
        raise InputError(
            "that has no init, ask and tell. Name an Algorithm, or a function that makes one: FILE.py:NAME."
        )
    algorithm = algorithm_from(found)
    if changes:
        known = algorithm.params._asdict() if hasattr(algorithm.params, "_asdict") else algorithm.params
        if not is_dataclass(known):
            known = known if isinstance(known, Mapping) else {}
            for key in set(changes) - set(known):
                raise InputError(f"{key} is not one of its params. {suggest(key, [*known, 'population'])}")
            is_tuple = hasattr(algorithm.params, "_replace")
            changes = algorithm.params._replace(**changes) if is_tuple else {**known, **changes}
        algorithm = with_params(algorithm, changes)
    return Entrant(label, algorithm, budget, arguments, {str(file): fingerprint(read_bytes(file))})


def _changes(label: str, settings: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(settings))
    except tomllib.TOMLDecodeError:
        raise InputError(f"{label}: write a variant as name:key=value, such as pso:inertia=0.4:social=2.") from None
