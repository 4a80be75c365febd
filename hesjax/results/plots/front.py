"""The plots of a trade-off front."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from hesjax.results.plots.base import Galleries, Plots, charted_sizes, checked_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FrontPlots(Plots):
    """The plots of a `Front`."""

    def front(self, ax: Axes | None = None) -> Axes:
        """Plot the second objective against the first. A third is shown by colour.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import front_plots

        return self._drawn(
            ax, front_plots.front, self._result.front, list(self._result.objectives), self._result.currency
        )

    def along_front(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """Plot a variable or a metric against the first objective.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `front`. The first variable by default.

        Returns:
            The axes.
        """
        from hesjax.report import front_plots

        result = self._result
        column = checked_column(column or result.variables[0], result.front)
        return self._drawn(
            ax, front_plots.along_front, result.front, next(iter(result.objectives)), column, result.currency
        )

    def _galleries(self) -> Galleries:
        sizes = {path: partial(self.along_front, column=path) for path in charted_sizes(self._result.variables)}
        return {"The front": {"front": self.front, **sizes}}
