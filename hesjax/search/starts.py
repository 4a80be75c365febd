"""Where runs start: at the standard set points, around a design that is known to be good, or with a store held in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hesjax.assess.what_is_built import built, least_size, technologies
from hesjax.engine.problem import Domain
from hesjax.model.dispatch.choice import strategy_of
from hesjax.search.tasks import Round, Task

SHARE_AT_STANDARD = 0.75


def at_standard_settings(task: Task, population: int) -> np.ndarray | None:
    """Give a part of the first population the standard set points, each setting in turn. The sizes stay random."""
    if not (ranges := {each.path: each for each in task.variables if each.neutral is not None}):
        return None
    settings = [{}, *strategy_of(task.cases[0].system).standard_settings(ranges)]
    rest = {path: each.neutral for path, each in ranges.items()}
    designs = [_as_row(task, rest | dict(each)) for each in settings if isinstance(each, Mapping)]
    points, count = np.full((1, population, len(task.variables)), np.nan), int(SHARE_AT_STANDARD * population)
    points[0, :count] = np.resize(Domain.of(task.variables).encode(np.array(designs))[::-1], points[0, :count].shape)
    for column, each in enumerate(task.variables):
        if each.starts_within:
            points[0, :, column] = np.random.default_rng(0).permutation(np.linspace(*each.starts_within, population))
    return points


def around(round: Round, designs: Sequence[Mapping[str, float]]) -> Round:
    """Start each run from its design, and from others ever further from it. What it lacks starts at random."""
    task, shape = round.task, (round.population, len(round.task.variables))
    centres = Domain.of(task.variables).encode(np.array([_as_row(task, design) for design in designs]))
    offsets = [_offsets(task.seed, run, round.reach, shape) for run in round.runs]
    return round._replace(starts=(centres[:, None] + offsets).clip(0, 1))


@lru_cache(maxsize=256)
def _offsets(seed: int, run: int, reach: tuple[float, float], shape: tuple[int, int]) -> np.ndarray:
    widths = np.append(0.0, np.geomspace(*reach, shape[0] - 1))
    return widths[:, None] * np.random.default_rng([seed, run]).normal(size=shape)


def _as_row(task: Task, design: Mapping[str, float | None]) -> list[float | None]:
    return [design.get(each.path, np.nan) for each in task.variables]


def with_stores_held_in(task: Task, design: Mapping[str, float]) -> Task | None:
    """Give the task with a little of each store that this design lacks, or None if it lacks none that is on offer.

    At size zero a store's set points do nothing, so nothing leads a search toward those with which it would pay.
    """
    if not task.searches_dispatch:
        return None
    least, chosen = least_size(task.cases), built(task.cases, design)
    lacking = [each for each in technologies(task.cases) if not each.is_source and each not in chosen]
    paths = {path for each in lacking for path in each.sizes if path in task.by_path and task.by_path[path].highest}
    if not paths:
        return None
    paths.add("converter.rated_kw")
    held = (each.starting_at(max(least, each.lower)) if each.path in paths else each for each in task.variables)
    return replace(task, variables=tuple(held))
