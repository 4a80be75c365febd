"""A study's arrays as functions of its uncertain numbers.

Some numbers, such as a wind speed's scale, are used up when the inputs are read. The inputs are read at a few values of
each, the knots, so that the kernel can interpolate between them.
"""

from collections.abc import Mapping
from itertools import pairwise, product
from math import prod
from typing import Any

import jax
import numpy as np

from hesjax.engine.programs import signature
from hesjax.errors import InputError
from hesjax.model.registry import kind_at
from hesjax.notes import Note
from hesjax.schema.keys import DataSource
from hesjax.study.build import range_allowed
from hesjax.study.study import Study
from hesjax.study.tables import resolve
from hesjax.study.uncertainty import Uncertain

CLOSE = 0.002  # a series between two knots, to their mean, as a share of its size
MOST_KNOTS = 33  # whose middles are checked
MOST_READINGS = 1500


def inputs_in_use(study: Study) -> tuple[dict[str, Uncertain], list[Note]]:
    """Give the uncertain numbers that a fixed design uses, and a note on each whose unit is not enabled."""
    used, notes = {}, []
    for path, uncertain in study.uncertainty.items():
        unit = resolve(path).path.rpartition(".")[0]
        if kind_at(unit) and unit not in study.system.components:
            if f"{unit}.enabled" not in study.settings:
                raise InputError(f"{uncertain.origin}: the study has no [{unit}], so {path} cannot vary. Remove it.")
            notes.append(Note(f"{path} is uncertain, but not used: {unit}.enabled is false."))
        else:
            _check_use(study, path, uncertain)
            used[path] = uncertain
    return used, notes


def _check_use(study: Study, path: str, uncertain: Uncertain) -> None:
    target, place = resolve(path), f"{uncertain.origin}: {path}"
    stated = study.resolved.get(target.path)
    if target.key.sources and not target.inside and isinstance(stated, Mapping | DataSource):
        raise InputError(f"{place} is a series in this study, and not one number. Vary {path}.scale.")
    for value in uncertain.low, uncertain.high:
        changed = study.with_changes({path: value}, uncertain.origin)
        if target.path not in changed.resolved:
            raise InputError(f"{place} is not used by this study. Remove it.")
        if displaced := [each for each in study.resolved if each not in changed.resolved]:
            raise InputError(f"{place} would take the place of the study's {displaced[0]}. Vary that, or remove it.")


class VariedInputs:
    def __init__(self, study: Study, uncertain: Mapping[str, Uncertain]) -> None:
        self.uncertain, self.notes = uncertain, list[Note]()
        self.origin = next(iter(uncertain.values())).origin
        self.study = study.with_changes({path: each.middle for path, each in uncertain.items()}, self.origin)
        as_read = self.study.as_read()
        self.prepared, own = as_read.up_to_date(), (as_read.system, as_read.signals)
        self.leaves: list[np.ndarray] = jax.tree.leaves(own)
        self._signature = signature(own)
        self._readings: dict[Any, dict[int, np.ndarray]] = {}
        self.direct = [path for path in uncertain if range_allowed(path)]  # the kernel takes these as they are
        self.knots = {path: self._knots_of(path) for path in uncertain if path not in self.direct}
        self.shapers: dict[int, list[str]] = {}  # by leaf, the paths that change it
        for path, knots in self.knots.items():
            for leaf in sorted({leaf for knot in knots for leaf in self._changes_at({path: knot})}):
                self.shapers.setdefault(leaf, []).append(path)

    def _changes_at(self, values: dict[str, float]) -> dict[int, np.ndarray]:
        """Read the inputs with these values, and give the arrays that differ from the usual ones."""
        if (key := tuple(values.items())) not in self._readings:
            inputs = self.study.with_changes(values, self.origin).as_read()
            own = inputs.system, inputs.signals
            if signature(own) != self._signature:
                raise InputError(f"{self.origin}: {', '.join(values)} changes the study's form. Vary it in a sweep.")
            pairs = enumerate(zip(jax.tree.leaves(own), self.leaves, strict=True))
            self._readings[key] = {leaf: its for leaf, (its, usual) in pairs if not np.array_equal(its, usual)}
        return self._readings[key]

    def _is_straight(self, path: str, low: float, high: float) -> bool:
        three = [self._changes_at({path: value}) for value in (low, (low + high) / 2, high)]
        series = ([each.get(leaf, self.leaves[leaf]) for each in three] for leaf in set().union(*three))
        return all(np.abs((a + c) / 2 - b).sum() <= CLOSE * np.abs(b).sum() for a, b, c in series)

    def _knots_of(self, path: str) -> list[float]:
        """Choose knots so close that the inputs are nearly straight between them, or one at every whole number."""
        uncertain = self.uncertain[path]
        if uncertain.is_whole:
            return list(range(int(uncertain.low), int(uncertain.high) + 1))
        knots = [uncertain.low, uncertain.high]
        while not all(self._is_straight(path, *ends) for ends in pairwise(knots)):
            knots = sorted([*knots, *((low + high) / 2 for low, high in pairwise(knots))])
            if len(knots) > MOST_KNOTS:
                self.notes.append(
                    Note(
                        f"The inputs change unevenly with {path}, and are interpolated between {len(knots)} "
                        "values of it. So the samples are a little smoother than the real series; a narrower range "
                        "lessens that."
                    )
                )
                break
        return knots

    def tables(self) -> dict[int, np.ndarray]:
        """Give each array that changes at every knot, with one further axis for each path that changes it."""
        tables = {}
        for leaf, paths in self.shapers.items():
            shape = [len(self.knots[path]) for path in paths]
            if prod(shape) > MOST_READINGS:
                raise InputError(
                    f"{self.origin}: {', '.join(paths)} all shape one series, which would be read {prod(shape):,} "
                    f"times; the limit is {MOST_READINGS:,}. Narrow their ranges, or leave one out."
                )
            points = (dict(zip(paths, point, strict=True)) for point in product(*map(self.knots.__getitem__, paths)))
            values = np.stack([self._changes_at(point).get(leaf, self.leaves[leaf]) for point in points], axis=-1)
            tables[leaf] = values.reshape(*self.leaves[leaf].shape, *shape)
        return tables

    def columns(self, samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Arrange samples for the kernel: first the values used directly, then the others' places among knots."""
        places = {path: np.interp(samples[path], at, np.arange(len(at))) for path, at in self.knots.items()}
        return {path: samples[path] for path in self.direct} | places
