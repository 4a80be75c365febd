"""The plots of results that describe one design."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from hesjax.errors import InputError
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

        return self._drawn(ax, design_plots.cash_flow, self._result.cash_flow)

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
        return self._heat_map(ax, "battery_soc", "battery", "State of charge", "%")

    def generator_use(self, ax: Axes | None = None) -> Axes:
        """Plot the generator's output as a heat map, by day and hour.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._heat_map(ax, "generator_kw", "generator", "Generator output", "kW")

    def water_level(self, ax: Axes | None = None) -> Axes:
        """Plot the water in the tank: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._level(ax, "water_m3", "water", "Water in the tank", "m3")

    def hydrogen_level(self, ax: Axes | None = None) -> Axes:
        """Plot the hydrogen in the tank: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._level(ax, "hydrogen_kg", "hydrogen_tank", "Hydrogen in the tank", "kg")

    def backlog(self, ax: Axes | None = None) -> Axes:
        """Plot the deferred load that is still to be served: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._level(ax, "backlog_kwh", "load", "Load that is waiting", "kWh")

    def recovered_heat(self, ax: Axes | None = None) -> Axes:
        """Plot the recovered heat: each day's mean and range.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return self._level(ax, "recovered_heat_kw", "generator", "Recovered heat", "kW")

    def _heat_map(self, ax: Axes | None, column: str, *labels: str) -> Axes:
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.day_by_hour, self._hourly_with(column), column, *labels)

    def _level(self, ax: Axes | None, column: str, *labels: str) -> Axes:
        from hesjax.report import design_plots

        return self._drawn(ax, design_plots.level, self._hourly_with(column), column, *labels)

    def _hourly_with(self, column: str) -> pd.DataFrame:
        if column not in self._result.hourly:
            raise InputError(
                f"This result has no hourly column {column} to plot. If an older hesjax saved it, run the study again."
            )
        return self._result.hourly

    def _galleries(self) -> dict[str, list[Drawing]]:
        optional: dict[str, Drawing] = {
            "battery_soc": self.state_of_charge,
            "generator_kw": self.generator_use,
            "water_m3": self.water_level,
            "hydrogen_kg": self.hydrogen_level,
            "backlog_kwh": self.backlog,
            "recovered_heat_kw": self.recovered_heat,
        }
        hourly, years = self._result.hourly, len(self._result.yearly)
        # A folder from an older release lacks the newer columns.
        used = [draw for column, draw in optional.items() if column in hourly and hourly[column].any()]
        operation = "Operation" if years == 1 else f"Operation in year {years}"
        return {
            "Money": [self.costs, self.cash_flow],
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
        budget = result.evaluations // len(result.runs)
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
