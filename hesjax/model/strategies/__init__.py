"""The strategies, and the study's `dispatch` table. Each is `strategy(hour, params, memory) -> (command, memory)`.

But for `optimal`, a built-in one uses only what a user's own can, so any of them can be copied and changed.
"""

from collections.abc import Callable
from dataclasses import field
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hesjax.model.command import Command
from hesjax.model.hour import Hour
from hesjax.model.optimal.settings import Optimal
from hesjax.model.optimal.strategy import optimal
from hesjax.model.strategies.auto import Auto, auto
from hesjax.model.strategies.battery_or_generator import battery_or_generator
from hesjax.model.strategies.cycle_charging import CycleCharging, cycle_charging
from hesjax.model.strategies.guard import guarded
from hesjax.model.strategies.load_following import load_following
from hesjax.model.strategies.set_points import SetPoints, set_points
from hesjax.schema.keys import Only, Real
from hesjax.schema.pytree import traced_table

Strategy = Callable[[Hour, Any, Any], tuple[Command, Any]]
IN_A_FILE = r"^.+\.py:\w+$"
Order = Literal["battery_first", "cheapest_first"]
STRATEGIES: dict[str, Strategy] = {
    "load_following": load_following,
    "cycle_charging": cycle_charging,
    "battery_or_generator": battery_or_generator,
    "set_points": set_points,
    "auto": auto,
    "optimal": optimal,
}

if TYPE_CHECKING:
    StrategyName = str
else:
    StrategyName = Literal[tuple(STRATEGIES)]


@traced_table
class Dispatch:
    """How the system is run."""

    strategy: (
        StrategyName
        | Callable[..., Any]
        | Annotated[str, Field(pattern="^python:")]  # as a run folder names a function
        | Annotated[str, Field(pattern=IN_A_FILE)]
    ) = "load_following"
    """A built-in strategy, or [your own](dispatch.md#your-own-strategy): `FILE.py:NAME`, or from Python a function."""
    order: Annotated[Order, Only("strategy", "load_following", "cycle_charging")] = "battery_first"
    """With `cheapest_first`, the grid and a running generator go before a battery whose kWh costs more, as in HOMER."""
    time_step_minutes: Literal[15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440] = 60
    """Length of one step."""
    auto: Annotated[Auto, Only("strategy", "auto")] = field(default_factory=Auto)
    optimal: Annotated[Optimal, Only("strategy", "optimal")] = field(default_factory=Optimal)
    set_points: Annotated[SetPoints, Only("strategy", "set_points")] = field(default_factory=SetPoints)
    cycle_charging: Annotated[CycleCharging, Only("strategy", "cycle_charging")] = field(default_factory=CycleCharging)
    params: dict[str, Real] = field(default_factory=dict)
    """Numbers for a strategy of your own, under any names."""


def strategy_of(dispatch: Dispatch) -> tuple[Strategy, dict[str, Any]]:
    """The function that a study names, and its parameters: for a built-in one, `order` and the table of its name."""
    if callable(dispatch.strategy):
        return guarded(dispatch.strategy), dispatch.params
    table = getattr(dispatch, dispatch.strategy, None)
    return STRATEGIES[dispatch.strategy], {"order": dispatch.order, **(vars(table) if table else {})}
