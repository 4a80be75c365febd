"""The plots of a comparison."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.blocks import OVERALL, STAND_IN
from hesjax.results.plots.base import Galleries, Plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ComparisonPlots(Plots):
    """The plots of a `Comparison`."""

    def convergence(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot each algorithm's gap to the best run against evaluations: its median run, and the middle half.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import comparison_plots

        _, improvements, best, budget = self._of(study)
        return self._drawn_of(study, "Convergence", ax, comparison_plots.convergence, improvements, best, budget)

    def final_costs(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot every run's final gap to the best run, with a box plot for each algorithm.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import comparison_plots

        runs, _, best, _ = self._of(study)
        return self._drawn_of(study, "Where the runs end", ax, comparison_plots.final_costs, runs, best)

    def run_lengths(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot the share of each algorithm's runs that have reached the target, against evaluations.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            study: A study's name. The first by default.

        Returns:
            The axes.
        """
        from hesjax.report import comparison_plots

        runs, _, _, budget = self._of(study)
        return self._drawn_of(study, "Runs at the target", ax, comparison_plots.run_lengths, runs, budget)

    def critical_difference(self, ax: Axes | None = None) -> Axes:
        """Draw the mean ranks over several studies, with bars that join the algorithms that cannot be told apart.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import comparison_plots

        result = self._result
        if len(self._studies) == 1:
            raise InputError("A critical-difference diagram ranks over several studies. Compare on two or more.")
        data = result.ranks, result.overall_pairs, len(self._studies), result.level
        return self._drawn(ax, comparison_plots.critical_difference, *data)

    @property
    def _studies(self) -> list[str]:
        return list(dict.fromkeys(self._result.summary["study"]))

    def _drawn_of(self, study: str | None, title: str, ax: Axes | None, *drawing: Any) -> Axes:
        from hesjax.report.style import literal

        study, notes = study or self._studies[0], self._result.study_notes
        title = f"{literal(study, 42)}\n{title}" if len(self._studies) > 1 else title
        ax = self._drawn(ax, *drawing, title)
        if study in notes and not any(note.startswith(STAND_IN) for note in notes[study]):
            ax.set_title("", loc="right")
        return ax

    def _of(self, study: str | None) -> tuple[pd.DataFrame, pd.DataFrame, float, int]:
        result, names = self._result, self._studies
        if study is not None and study not in names:
            raise InputError(f"There is no study {study!r} in this comparison. {suggest(study, names)}")
        summary, runs, improvements = (
            table[table["study"] == (study or names[0])] for table in (result.summary, result.runs, result.convergence)
        )
        best = summary["best"].max() if summary["maximized"].iloc[0] else summary["best"].min()
        return runs, improvements, best, int(summary["evaluations"].iloc[0])

    def _galleries(self) -> Galleries:
        is_single, plots = len(self._studies) == 1, self._named(convergence=True, final_costs=True, run_lengths=True)
        galleries: Galleries = {
            study: {
                name if is_single else f"{name}-{number}": partial(plot, study=study) for name, plot in plots.items()
            }
            for number, study in enumerate(self._studies, 1)
        }
        return galleries | {OVERALL: self._named(critical_difference=not is_single)}
