"""The plots of sweeps, fronts and comparisons."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.page import Drawing
from hesjax.results.plots.base import Plots, checked_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CHARTS = 7


def _charted_sizes(paths: list[str]) -> list[str]:
    return [path for path in paths if not path.startswith("dispatch.")][:MOST_CHARTS]


class SweepPlots(Plots):
    """The plots of a `Sweep`."""

    def scenarios(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """Plot a metric or a variable over the scenarios.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `cells`. The goal by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        result = self._result
        column = checked_column(column or result.goal, result.cells)
        return self._drawn(ax, search_plots.scenarios, result.cells, result.axes, column)

    def _galleries(self) -> dict[str, list[Drawing]]:
        columns = dict.fromkeys([self._result.goal, "renewable_fraction", *_charted_sizes(self._result.variables)])
        return {"Scenarios": [partial(self.scenarios, column=column) for column in columns]}


class FrontPlots(Plots):
    """The plots of a `Front`."""

    def front(self, ax: Axes | None = None) -> Axes:
        """Plot the second objective against the first. A third is shown by colour.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        return self._drawn(ax, search_plots.front, self._result.front, list(self._result.objectives))

    def along_front(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """Plot a variable or a metric against the first objective.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `front`. The first variable by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        result = self._result
        column = checked_column(column or result.variables[0], result.front)
        return self._drawn(ax, search_plots.along_front, result.front, next(iter(result.objectives)), column)

    def _galleries(self) -> dict[str, list[Drawing]]:
        sizes = [partial(self.along_front, column=path) for path in _charted_sizes(self._result.variables)]
        return {"The front": [self.front, *sizes]}


class ComparisonPlots(Plots):
    """The plots of a `Comparison`. Each shows one study."""

    def convergence(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot each algorithm's gap to the best run against evaluations: its median run, and the middle half.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        _, improvements, best, budget = self._of(study)
        return self._drawn(ax, search_plots.convergence, improvements, best, budget)

    def final_costs(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot every run's final gap to the best run, with a box plot for each algorithm.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

        runs, _, best, _ = self._of(study)
        return self._drawn(ax, search_plots.final_costs, runs, best)

    def run_lengths(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot the share of each algorithm's runs that have reached the target, against evaluations.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import search_plots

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
