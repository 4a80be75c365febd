"""The algorithms in a comparison, and their variants with other hyperparameters."""

import tomllib
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hesjax.assess.outcome import PreparedScenario
from hesjax.errors import InputError
from hesjax.optimizers.catalogue import algorithm_from
from hesjax.search.effort import FixedEffort
from hesjax.search.tasks import Task, chosen_algorithm
from hesjax.study.study import Study


@dataclass(frozen=True)
class Entrant:
    label: str
    algorithm: Any
    changes: dict[str, Any] = field(default_factory=dict)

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


def entrants_from(algorithms: str | Iterable[Any] | Mapping[str, Any]) -> list[Entrant]:
    """Each is a name, a variant such as `pso:inertia=0.4:population=20`, or a user's algorithm; a dict labels them."""
    if isinstance(algorithms, str):
        algorithms = [part.strip() for part in algorithms.split(",") if part.strip()]
    if isinstance(algorithms, Mapping):
        labelled = [(str(label), choice) for label, choice in algorithms.items()]
    else:
        labelled = [
            (each if isinstance(each, str) else getattr(each, "__name__", "custom"), each) for each in algorithms
        ]
    if len(labelled) < 2:
        raise InputError("A comparison needs two algorithms or more, as in pso,de.")
    entrants = []
    for index, (label, choice) in enumerate(labelled):
        repeats = sum(earlier == label for earlier, _ in labelled[:index])
        name, *settings = choice.split(":") if isinstance(choice, str) else [choice]
        algorithm_from(name)
        entrants.append(Entrant(f"{label} ({repeats + 1})" if repeats else label, name, _changes(label, settings)))
    return entrants


def _changes(label: str, settings: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(settings))
    except tomllib.TOMLDecodeError:
        raise InputError(f"{label}: write a variant as name:key=value, such as pso:inertia=0.4:social=2.") from None
