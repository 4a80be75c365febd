"""The plots of results that describe one design."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from hesjax.errors import InputError
from hesjax.model.registry import column_named
from hesjax.results.plots.base import Galleries, Plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DesignPlots(Plots):
    """The plots of a `Simulation`. Of several simulated years, plots of operation show the last."""

    def diagram(self, ax: Axes | None = None) -> Axes:
        """Draw the single-line diagram: the equipment on its buses.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import diagram

        if self._result.equipment.columns.empty:
            raise InputError("This result has no bill of equipment, since an older hesjax saved it. Run it again.")
        return self._drawn(ax, diagram.single_line, self._result.equipment, self._result.hourly["load_kw"].max())

    def costs(self, ax: Axes | None = None) -> Axes:
        """Plot the present costs by kind, split by component.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.costs, self._result.costs, self._result.currency)

    def cash_flow(self, ax: Axes | None = None) -> Axes:
        """Plot each year's cost and the cumulative cost, against the baseline's.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        result = self._result
        return self._drawn(ax, design_plots.cash_flow, result.cash_flow, result.baseline, result.currency)

    def project_balance(self, ax: Axes | None = None) -> Axes:
        """Plot each year's revenue from the customers less its cost, and their running sum.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.project_balance, self._result.cash_flow, self._result.currency)

    def bill(self, ax: Axes | None = None) -> Axes:
        """Plot each month's utility bill by part, against its total before the plant is built.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.bill, self._result.bill, self._result.currency)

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

    def _galleries(self) -> Galleries:
        hourly = self._result.hourly
        # Each unit gets a map of its own; a daily range is drawn only of the total.
        drawn = [name for plot in ("map", "daily_range") for name in hourly if column_named(name).plot == plot]
        drawn = [name for name in drawn if "." not in name or column_named(name).plot == "map"]
        used = {name: partial(self._column, name=name) for name in drawn if hourly[name].any()}
        result = self._result
        return {
            "Money": self._named(costs=True, cash_flow=True, project_balance=result.project, bill=len(result.bill)),
            "The design": self._named(diagram=len(result.equipment)),
            "Operation": self._named(typical_week=True, worst_week=True, monthly_energy=True) | used,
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
        from hesjax.report import comparison_plots

        result = self._result
        if result.convergence.empty:
            raise InputError("Nothing was searched, so there is no convergence to plot.")
        budget = max(result.runs.get("evaluations", [result.evaluations // len(result.runs)]))
        return self._drawn(ax, comparison_plots.convergence, result.convergence, result.metrics[result.goal], budget)

    def _galleries(self) -> Galleries:
        risks = self._result.sensitivity.plot._galleries() if self._result.sensitivity else {}
        search = self._named(convergence=self._result.convergence["feasible"].any())
        return super()._galleries() | risks | {"Search": search}


class RobustPlots(OptimumPlots):
    """The plots of a `RobustOptimum`."""

    def scenarios(self, ax: Axes | None = None) -> Axes:
        """Plot the goal in every scenario, for the robust design and for each scenario's own best design.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import front_plots

        result = self._result
        return self._drawn(ax, front_plots.spread_over_scenarios, result.cross, result.goal, result.currency)

    def _galleries(self) -> Galleries:
        return {"Scenarios": self._named(scenarios=True), **super()._galleries()}
