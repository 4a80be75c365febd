"""The baseline that a study states for itself, under `[baseline]`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from hesjax.engine.prepared import PreparedScenario
from hesjax.errors import InputError
from hesjax.study.scenarios import label_of
from hesjax.study.settings import BASELINE
from hesjax.study.study import Study


class OwnBaseline(NamedTuple):
    cases: list[PreparedScenario]  # the design in each scenario, with the changes made
    changes: dict[str, Any]  # by path, as plain data


def own_baseline(study: Study, with_design: Iterable[Study]) -> OwnBaseline | None:
    """Make the study's baseline from each of its scenarios with the design fixed. None if it states none."""
    if not (changes := study.baseline_changes):
        return None
    origin, cases = f"{study.settings[f'{BASELINE}.{next(iter(changes))}'].layer.origin}, {BASELINE}", []
    for fixed in with_design:
        changed = fixed.with_changes(changes, origin)
        if changed.variables:
            raise InputError(f"{origin}: {next(iter(changed.variables))} is a range. Give it one value.")
        cases.append(changed.prepared())
    return OwnBaseline(cases, {path: label_of(path, value) for path, value in changes.items()})
