"""A study as the objective of a search: from points of the unit cube to scores."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.engine.batches import over_designs
from hesjax.engine.machine import Layout
from hesjax.model.design import metrics_by_year
from hesjax.model.goal import Goal
from hesjax.model.metrics import over_years
from hesjax.model.optimal.plan import bytes_per_design
from hesjax.model.system import PlantSignals, System
from hesjax.optimizers.base import Scores

SIGNIFICANT_DIGITS = 6
EDGE = 0.005  # this much of the cube at either end maps to the bound itself, so that a search can land on it
Numbers = Any  # NumPy arrays outside the kernel, and traced ones inside
STATIC = {"static": True}


class Domain(NamedTuple):
    """The variables' ranges. One with no levels is continuous; one with levels and no step is a catalogue."""

    lower: Numbers
    upper: Numbers
    step: Numbers
    levels: Numbers
    catalogue: Numbers  # [variables, longest catalogue]

    def decode(self, points: Array) -> Array:
        """The design at a point. Continuous values are rounded, so that what is printed is what was scored."""
        span = self.upper - self.lower
        smooth = self.lower + span * jnp.clip((points - EDGE) / (1 - 2 * EDGE), 0.0, 1.0)
        magnitude = jnp.floor(jnp.log10(jnp.maximum(jnp.abs(smooth), 1e-3 * span + 1e-20)))
        scale = 10.0 ** (SIGNIFICANT_DIGITS - 1 - magnitude)
        smooth = jnp.clip(jnp.round(smooth * scale) / scale, self.lower, self.upper)
        level = jnp.clip(jnp.floor(points * self.levels), 0.0, jnp.maximum(self.levels - 1, 0.0))
        listed = jnp.take_along_axis(self.catalogue, level.astype(jnp.int32)[:, None], axis=1, mode="clip")[:, 0]
        return jnp.where(self.levels == 0, smooth, jnp.where(self.step > 0, self.lower + level * self.step, listed))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ScenarioStack:
    """Scenarios that differ only in numbers, stacked along a leading axis."""

    system: System
    signals: PlantSignals
    goal: Goal
    weight: Numbers
    paths: tuple[str | None, ...] = field(metadata=STATIC)  # by variable; None where these scenarios lack it


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """One design for all the scenarios, of which an ordinary search has one."""

    groups: tuple[ScenarioStack, ...]
    domain: Domain
    margin: Numbers  # tightens the limits, to leave room for the rounding of float32
    objectives: tuple[tuple[str, float], ...] = field(metadata=STATIC)  # each metric, with its sign
    combine: str = field(metadata=STATIC)  # "mean" or "worst"

    @property
    def bytes_per_plan(self) -> int:
        return max(bytes_per_design(group.system, group.signals) for group in self.groups)


def over_scenarios(function: Callable[[Any], Any], stack: Any, layout: Layout) -> Any:
    """Map over stacked scenarios. A single one is not vmapped, since that would stop XLA from fusing."""
    is_several = len(jax.tree.leaves(stack)[0]) > 1
    return jax.vmap(function)(stack) if layout.scenarios_side_by_side and is_several else jax.lax.map(function, stack)


def score(problem: Problem, layout: Layout, points: Array) -> Scores:
    designs = jax.vmap(problem.domain.decode)(points)
    sought, signs = zip(*problem.objectives, strict=True)

    def in_scenario(scenario: ScenarioStack) -> Scores:
        def one_design(design: Array) -> Scores:
            values = {path: value for path, value in zip(scenario.paths, design, strict=True) if path}
            names = [*scenario.goal.limited, *sought]
            yearly = metrics_by_year(scenario.system.with_values(values), scenario.signals, names, layout.unroll)
            return Scores(
                scenario.goal.violation(yearly, problem.margin), jnp.array(signs) * over_years(sought, yearly)
            )

        return over_designs(one_design, designs, layout)

    by_group = [over_scenarios(in_scenario, group, layout) for group in problem.groups]
    violation, cost = jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *by_group)
    weights = jnp.concatenate([group.weight for group in problem.groups])[:, None, None]
    cost = cost.max(axis=0) if problem.combine == "worst" else jnp.where(weights > 0, weights * cost, 0.0).sum(axis=0)
    return Scores(violation.sum(axis=0), cost if len(problem.objectives) > 1 else cost[:, 0])
