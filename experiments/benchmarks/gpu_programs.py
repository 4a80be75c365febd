"""The programs that a GPU would be given, for the scripts that compile them without one."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hesjax.engine import runs, scoring
from hesjax.engine.machine import GPU, kernel_target
from hesjax.engine.packing import packed
from hesjax.engine.problem import score_tiles
from hesjax.search.schedule import assignment_of


def scoring_program(study: Any, compute_capability: str | None) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    """The function that scores a generation of all the study's scenarios, and its arguments. None is the plain scan."""
    layout = GPU._replace(kernel_target=compute_capability and kernel_target([compute_capability]))
    studies = [*map(study.in_scenario, study.scenarios)] if study.scenarios else [study]
    optimizer, problems = study.tables.optimizer, [assignment_of(each).task.problems()[0] for each in studies]
    forms, values = zip(*map(packed, problems), strict=True)
    shape = scoring.shape_for(problems[0], layout, len(problems), optimizer.runs * optimizer.population)
    rows = runs.table_rows(len(problems) * optimizer.runs, optimizer.population, layout)
    return partial(score_tiles, forms[0], layout), scoring.arguments(values, shape, rows, len(problems[0].paths))
