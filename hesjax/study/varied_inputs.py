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
from hesjax.schema.keys import DataSource
from hesjax.study.build import range_allowed
from hesjax.study.study import Study
from hesjax.study.tables import resolve
from hesjax.study.uncertainty import Uncertain

CLOSE = 0.002  # a series between two knots, to their mean, as a share of its size
KNOT_COUNTS = (2, 3, 5, 9, 17, 33)
MOST_READINGS = 1500


def inputs_in_use(study: Study) -> tuple[dict[str, Uncertain], list[str]]:
    """The uncertain numbers of a fixed design, but for those of units that are not enabled; and notes on those."""
    used, notes = {}, []
    for path, uncertain in study.uncertainty.items():
        unit = resolve(path).path.rpartition(".")[0]
        if kind_at(unit) and unit not in study.system.components:
            if f"{unit}.enabled" not in study.settings:
                raise InputError(f"{uncertain.origin}: the study has no [{unit}], so {path} cannot vary. Remove it.")
            notes.append(f"{path} is uncertain, but not used: {unit}.enabled is false.")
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
        self.uncertain, self.notes = uncertain, list[str]()
        self.origin = next(iter(uncertain.values())).origin
        self.study = study.with_changes({path: each.middle for path, each in uncertain.items()}, self.origin)
        self.prepared = self.study.prepared().up_to_date()
        self.direct = [path for path in uncertain if range_allowed(path)]  # the kernel takes these as they are
        self.leaves = self._leaves_at({})
        self.knots: dict[str, np.ndarray] = {}
        self.shapers: dict[int, list[str]] = {}  # by leaf, the paths that change it
        for path in (path for path in uncertain if path not in self.direct):
            self._add_knots(path)

    def _leaves_at(self, values: Mapping[str, Any]) -> list[np.ndarray]:
        inputs = self.study.with_changes(values, self.origin).prepared()
        own, usual = (inputs.system, inputs.signals), (self.study.prepared().system, self.prepared.signals)
        if signature(own) != signature(usual):
            raise InputError(f"{self.origin}: {', '.join(values)} changes the form of the study. Vary it in a sweep.")
        return jax.tree.leaves(own)

    def _add_knots(self, path: str) -> None:
        """Every whole number; or else knots so close that the inputs are nearly straight between them."""
        uncertain, readings = self.uncertain[path], dict[float, dict[int, np.ndarray]]()

        def changed_at(value: float) -> dict[int, np.ndarray]:
            if value not in readings:
                pairs = enumerate(zip(self._leaves_at({path: value}), self.leaves, strict=True))
                readings[value] = {leaf: own for leaf, (own, usual) in pairs if not np.array_equal(own, usual)}
            return readings[value]

        def is_straight(low: float, high: float) -> bool:
            three = [changed_at(value) for value in (low, (low + high) / 2, high)]
            series = ([each.get(leaf, self.leaves[leaf]) for each in three] for leaf in set().union(*three))
            return all(np.abs((a + c) / 2 - b).sum() <= CLOSE * np.abs(b).sum() for a, b, c in series)

        if uncertain.is_whole:
            knots = np.arange(uncertain.low, uncertain.high + 1)
        else:
            for count in KNOT_COUNTS:
                knots = np.linspace(uncertain.low, uncertain.high, count)
                if all(is_straight(*ends) for ends in pairwise(knots.tolist())):
                    break
            else:
                self.notes.append(
                    f"The inputs change unevenly with {path}, and are interpolated between {len(knots)} values of it. "
                    "So the samples are a little smoother than the real series; a narrower range lessens that."
                )
        self.knots[path] = knots
        for leaf in sorted(set().union(*map(changed_at, knots.tolist()))):
            self.shapers.setdefault(leaf, []).append(path)

    def tables(self) -> dict[int, np.ndarray]:
        """By leaf, its values with an axis of knots for each path that changes it."""
        tables: dict[int, np.ndarray] = {}
        for paths in dict.fromkeys(map(tuple, self.shapers.values())):
            shape = [len(self.knots[path]) for path in paths]
            if prod(shape) > MOST_READINGS:
                raise InputError(
                    f"{self.origin}: {', '.join(paths)} all shape one series, which would be read {prod(shape):,} "
                    f"times; the limit is {MOST_READINGS:,}. Narrow their ranges, or leave one out."
                )
            leaves = [leaf for leaf, its in self.shapers.items() if tuple(its) == paths]
            points = product(*(self.knots[path].tolist() for path in paths))
            readings = (self._leaves_at(dict(zip(paths, point, strict=True))) for point in points)
            by_leaf = zip(*([reading[leaf] for leaf in leaves] for reading in readings), strict=True)
            tables |= {
                leaf: np.reshape(own, (*shape, *own[0].shape)) for leaf, own in zip(leaves, by_leaf, strict=True)
            }
        return tables

    def columns(self, samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """What the kernel takes: the direct values first, and then each other's place among its knots."""
        places = {path: np.interp(samples[path], at, np.arange(len(at))) for path, at in self.knots.items()}
        return {path: samples[path] for path in self.direct} | places
