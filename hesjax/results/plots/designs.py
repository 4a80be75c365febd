"""The plots of results that describe one design."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from hesjax.errors import InputError
from hesjax.model.registry import column_named
from hesjax.report.page import Drawing
from hesjax.results.plots.base import Plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DesignPlots(Plots):
    """The plots of a `Simulation`. Of several simulated years, plots of operation show the last."""

    def costs(self, ax: Axes | None = None) -> Axes:
        """Plot the present costs by kind, split by component.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.costs, self._result.costs)

    def cash_flow(self, ax: Axes | None = None) -> Axes:
        """Plot each year's cost and the cumulative cost, against the baseline's.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.cash_flow, self._result.cash_flow, self._result.baseline)

    def bill(self, ax: Axes | None = None) -> Axes:
        """Plot each month's utility bill by part, against its total before the plant is built.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.bill, self._result.bill)

    def monthly_energy(self, ax: Axes | None = None) -> Axes:
        """Plot each month's energy by source, against the load.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.monthly_energy, self._result.hourly)

    def typical_week(self, ax: Axes | None = None) -> Axes:
        """Plot the power flows in the week that is nearest the year's mean.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.week, self._result.hourly, False)

    def worst_week(self, ax: Axes | None = None) -> Axes:
        """Plot the power flows in the week with the most unmet load, or else the most generator and grid supply.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.week, self._result.hourly, True)

    def state_of_charge(self, ax: Axes | None = None) -> Axes:
        """Plot the battery's state of charge as a heat map, by day and hour.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "battery_soc")

    def generator_use(self, ax: Axes | None = None) -> Axes:
        """Plot the generators' total output as a heat map, by day and hour.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "generator_kw")

    def water_level(self, ax: Axes | None = None) -> Axes:
        """Plot the water in the tank: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "water_m3")

    def hydrogen_level(self, ax: Axes | None = None) -> Axes:
        """Plot the hydrogen in the tank: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "hydrogen_kg")

    def backlog(self, ax: Axes | None = None) -> Axes:
        """Plot the deferred load that is still to be served: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "backlog_kwh")

    def recovered_heat(self, ax: Axes | None = None) -> Axes:
        """Plot the recovered heat: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._column(ax, "recovered_heat_kw")

    def _column(self, ax: Axes | None, name: str) -> Axes:
        from hesjax.report import design_plots

        if name not in self._result.hourly:
            raise InputError(
                f"This result has no hourly column {name} to plot. If an older hesjax saved it, run the study again."
            )
        column = column_named(name)
        draw = design_plots.day_by_hour if column.plot == "map" else design_plots.daily_range
        return self._drawn(ax, draw, self._result.hourly, name, column)

    def _galleries(self) -> dict[str, list[Drawing]]:
        hourly, years = self._result.hourly, len(self._result.yearly)
        # Each unit gets a map of its own; a daily range is drawn only of the total.
        drawn = [name for plot in ("map", "daily_range") for name in hourly if column_named(name).plot == plot]
        drawn = [name for name in drawn if "." not in name or column_named(name).plot == "map"]
        used: list[Drawing] = [partial(self._column, name=name) for name in drawn if hourly[name].any()]
        operation = "Operation" if years == 1 else f"Operation in year {years}"
        return {
            "Money": [self.costs, self.cash_flow, *([] if self._result.bill.empty else [self.bill])],
            operation: [self.typical_week, self.worst_week, self.monthly_energy, *used],
        }


class OptimumPlots(DesignPlots):
    """The plots of an `Optimum`."""

    def convergence(self, ax: Axes | None = None) -> Axes:
        """Plot the gap to the best design against evaluations: the median run, and the middle half of the runs.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        result = self._result
        if result.convergence.empty:
            raise InputError("Nothing was searched, so there is no convergence to plot.")
        budget = max(result.runs.get("evaluations", [result.evaluations // len(result.runs)]))
        return self._drawn(ax, search_plots.convergence, result.convergence, result.metrics[result.goal], budget)

    def _galleries(self) -> dict[str, list[Drawing]]:
        return super()._galleries() | {
            "Search": [self.convergence] if self._result.convergence["feasible"].any() else []
        }


class RobustPlots(OptimumPlots):
    """The plots of a `RobustOptimum`."""

    def scenarios(self, ax: Axes | None = None) -> Axes:
        """Plot the goal in every scenario, for the robust design and for each scenario's own best design.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        return self._drawn(ax, search_plots.spread_over_scenarios, self._result.cross, self._result.goal)

    def _galleries(self) -> dict[str, list[Drawing]]:
        return {"Scenarios": [self.scenarios], **super()._galleries()}
