"""The ranges that hesjax adds to a search: the set points of `auto`, and the prices of `optimal`."""

from collections.abc import Collection, Mapping

from hesjax.model.goal import Goal
from hesjax.model.system import PlantSignals, System
from hesjax.study.auto_ranges import auto_ranges
from hesjax.study.optimal_ranges import optimal_ranges
from hesjax.study.plant_limits import PlantLimits
from hesjax.study.variables import Variable

RANGES = {"auto": auto_ranges, "optimal": optimal_ranges}


def set_point_ranges(
    system: System, signals: PlantSignals, goal: Goal, stated: Mapping[str, Variable], objectives: Collection[str] = ()
) -> dict[str, Variable]:
    """One for each that can act, and that the study leaves out. `objectives` are sought in place of the goal."""
    if not isinstance(system.dispatch.strategy, str) or system.dispatch.strategy not in RANGES:
        return {}
    sought = {*(objectives or [goal.metric]), *goal.at_most}
    found = RANGES[system.dispatch.strategy](PlantLimits(system, signals, stated), goal, sought)
    return {each.path: each for each in found if system.value_at(each.path) is None}
