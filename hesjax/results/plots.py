"""`result.plot`: each method draws on the given matplotlib axes, or on new ones, and returns them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from hesjax.errors import InputError, suggest
from hesjax.report import design_plots, search_plots
from hesjax.report.page import Drawing
from hesjax.report.style import FIGURE_INCHES, GREY

MOST_CHARTS = 7


class Plots:
    def __init__(self, result: Any) -> None:
        self._result = result

    def __call__(self, ax: Axes | None = None) -> Axes:
        """The report's first plot."""
        return next(drawing for drawings in self._galleries().values() for drawing in drawings)(ax)

    def __repr__(self) -> str:
        return f"<plots: {', '.join(name for name in dir(self) if not name.startswith('_'))}>"

    def _galleries(self) -> dict[str, list[Drawing]]:
        """The plots that suit this result, by section of the report."""
        raise NotImplementedError

    def _drawn(self, ax: Axes | None, draw: Callable[..., None], *data: Any) -> Axes:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=FIGURE_INCHES, layout="constrained")[1]
        draw(ax, *data)
        if self._result.stand_in:
            ax.set_title("stand-in data", loc="right", fontsize=8, color=GREY, style="italic")
        return ax


class DesignPlots(Plots):
    def costs(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, design_plots.costs, self._result.costs)

    def cash_flow(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, design_plots.cash_flow, self._result.cash_flow)

    def monthly_energy(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, design_plots.monthly_energy, self._result.hourly)

    def typical_week(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, design_plots.week, self._result.hourly, False)

    def worst_week(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, design_plots.week, self._result.hourly, True)

    def state_of_charge(self, ax: Axes | None = None) -> Axes:
        return self._map(ax, "battery_soc", "battery", "State of charge", "%")

    def generator_use(self, ax: Axes | None = None) -> Axes:
        return self._map(ax, "generator_kw", "generator", "Generator output", "kW")

    def water_level(self, ax: Axes | None = None) -> Axes:
        return self._level(ax, "water_m3", "water", "Water in the tank", "m3")

    def hydrogen_level(self, ax: Axes | None = None) -> Axes:
        return self._level(ax, "hydrogen_kg", "hydrogen_tank", "Hydrogen in the tank", "kg")

    def backlog(self, ax: Axes | None = None) -> Axes:
        return self._level(ax, "backlog_kwh", "load", "Load that is waiting", "kWh")

    def recovered_heat(self, ax: Axes | None = None) -> Axes:
        return self._level(ax, "recovered_heat_kw", "generator", "Recovered heat", "kW")

    def _map(self, ax: Axes | None, *what: str) -> Axes:
        return self._drawn(ax, design_plots.day_by_hour, self._result.hourly, *what)

    def _level(self, ax: Axes | None, *what: str) -> Axes:
        return self._drawn(ax, design_plots.level, self._result.hourly, *what)

    def _galleries(self) -> dict[str, list[Drawing]]:
        optional: dict[str, Drawing] = {
            "battery_soc": self.state_of_charge,
            "generator_kw": self.generator_use,
            "water_m3": self.water_level,
            "hydrogen_kg": self.hydrogen_level,
            "backlog_kwh": self.backlog,
            "recovered_heat_kw": self.recovered_heat,
        }
        used = [draw for column, draw in optional.items() if self._result.hourly[column].any()]
        years = len(self._result.yearly)
        operation = "Operation" if years == 1 else f"Operation in year {years}"
        return {
            "Money": [self.costs, self.cash_flow],
            operation: [self.typical_week, self.worst_week, self.monthly_energy, *used],
        }


class OptimumPlots(DesignPlots):
    def convergence(self, ax: Axes | None = None) -> Axes:
        result = self._result
        if result.convergence.empty:
            raise InputError("Nothing was searched, so there is no convergence to plot.")
        budget = result.evaluations // len(result.runs)
        return self._drawn(ax, search_plots.convergence, result.convergence, result.metrics[result.goal], budget)

    def _galleries(self) -> dict[str, list[Drawing]]:
        return super()._galleries() | {
            "Search": [self.convergence] if self._result.convergence["feasible"].any() else []
        }


class RobustPlots(OptimumPlots):
    def scenarios(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, search_plots.spread_over_scenarios, self._result.cross, self._result.goal)

    def _galleries(self) -> dict[str, list[Drawing]]:
        return {"Scenarios": [self.scenarios], **super()._galleries()}


def _checked(column: str, table: pd.DataFrame) -> str:
    if column not in table:
        raise InputError(f"There is no column {column!r} to plot. {suggest(column, table.columns)}")
    return column


def _sizes_first(paths: list[str]) -> list[str]:
    return [path for path in paths if not path.startswith("dispatch.")][:MOST_CHARTS]


class SweepPlots(Plots):
    def scenarios(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """A metric or a variable over the scenarios; the goal by default."""
        result = self._result
        column = _checked(column or result.goal, result.cells)
        return self._drawn(ax, search_plots.scenarios, result.cells, result.axes, column)

    def _galleries(self) -> dict[str, list[Drawing]]:
        columns = dict.fromkeys([self._result.goal, "renewable_fraction", *_sizes_first(self._result.variables)])
        return {"Scenarios": [partial(self.scenarios, column=column) for column in columns]}


class FrontPlots(Plots):
    def front(self, ax: Axes | None = None) -> Axes:
        return self._drawn(ax, search_plots.front, self._result.front, list(self._result.objectives))

    def along_front(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """A variable against the first objective."""
        result = self._result
        column = _checked(column or result.variables[0], result.front)
        return self._drawn(ax, search_plots.along_front, result.front, next(iter(result.objectives)), column)

    def _galleries(self) -> dict[str, list[Drawing]]:
        sizes = [partial(self.along_front, column=path) for path in _sizes_first(self._result.variables)]
        return {"The front": [self.front, *sizes]}


class ComparisonPlots(Plots):
    """`study` is a study's name; the first by default."""

    def convergence(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        _, improvements, best, budget = self._of(study)
        return self._drawn(ax, search_plots.convergence, improvements, best, budget)

    def final_costs(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        runs, _, best, _ = self._of(study)
        return self._drawn(ax, search_plots.final_costs, runs, best)

    def run_lengths(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        runs, _, _, budget = self._of(study)
        return self._drawn(ax, search_plots.run_lengths, runs, budget)

    def _of(self, study: str | None) -> tuple[pd.DataFrame, pd.DataFrame, float, int]:
        result = self._result
        names = list(dict.fromkeys(result.summary["study"]))
        if study is not None and study not in names:
            raise InputError(f"There is no study {study!r} in this comparison. {suggest(study, names)}")
        summary, runs, improvements = (
            table[table["study"] == (study or names[0])] for table in (result.summary, result.runs, result.convergence)
        )
        best = summary["best"].max() if summary["maximized"].iloc[0] else summary["best"].min()
        return runs, improvements, best, int(summary["evaluations"].iloc[0])

    def _galleries(self) -> dict[str, list[Drawing]]:
        plots = self.convergence, self.final_costs, self.run_lengths
        return {
            name: [partial(plot, study=name) for plot in plots] for name in dict.fromkeys(self._result.summary["study"])
        }
