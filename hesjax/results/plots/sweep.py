"""The plots of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from hesjax.errors import InputError
from hesjax.report.sweep_axes import TYPE, View, effects, strongest_first, varied_axes, view_of
from hesjax.results.plots.base import Galleries, Plots, charted_sizes, checked_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SweepPlots(Plots):
    """The plots of a `Sweep`.

    An axis is named by its path, or is "case". Those with the strongest effect take the places that you leave open.
    A cross marks a cell that breaks a limit, and a ring one whose runs disagree.
    """

    def types(
        self,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Map the system type that wins in each cell.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            x: The axis along the bottom.
            y: The axis up the side.
            panels: The axis with a panel for each value, of which up to four are shown.
            at: Values by axis, for those that are not drawn. By default that with the most feasible cells.

        Returns:
            The axes.
        """
        from hesjax.report import sweep_plots

        cells = self._result.cells
        if TYPE not in cells:
            raise InputError("This sweep has no system types, since an older hesjax saved it. Resume it, to add them.")
        names = cells.loc[cells["feasible"], TYPE].value_counts().index.tolist()
        view = self._view(TYPE, (x, y, panels), at)
        return self._drawn(ax, sweep_plots.type_map, view, names, self._result.currency)

    def heat_map(
        self,
        ax: Axes | None = None,
        column: str | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Map a metric or a variable over two axes.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `cells`. The goal by default.
            x: The axis along the bottom.
            y: The axis up the side.
            panels: The axis with a panel for each value, of which up to four are shown.
            at: Values by axis, for those that are not drawn. By default that with the most feasible cells.

        Returns:
            The axes.
        """
        from hesjax.report import sweep_plots

        column = self._checked(column)
        view = self._view(column, (x, y, panels), at)
        return self._drawn(ax, sweep_plots.heat_map, view, column, self._result.currency)

    def scenarios(
        self,
        ax: Axes | None = None,
        column: str | None = None,
        *,
        x: str | None = None,
        lines: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Plot a metric or a variable as lines along one axis.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `cells`. The goal by default.
            x: The axis along the bottom.
            lines: The axis with a line for each value, of which up to six are shown.
            panels: The axis with a panel for each value, of which up to four are shown.
            at: Values by axis, for those that are not drawn. By default that with the most feasible cells.

        Returns:
            The axes.
        """
        from hesjax.report import sweep_plots

        column = self._checked(column)
        view = self._view(column, (x, lines, panels), at)
        return self._drawn(ax, sweep_plots.lines, view, column, self._result.currency)

    def effects(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """Rank the axes by their effect on a metric or a variable, beside how often each changes the winning type.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            column: A column of `cells`. The goal by default.

        Returns:
            The axes.
        """
        from hesjax.report import sweep_plots

        column = self._checked(column)
        return self._drawn(ax, sweep_plots.effect_bars, effects(self._result.cells, self._axes, column), column)

    @property
    def _axes(self) -> list[str]:
        return varied_axes(self._result.cells, self._result.axes)

    def _checked(self, column: str | None) -> str:
        return checked_column(column or self._result.goal, self._result.cells.select_dtypes(["number", "bool"]))

    def _view(self, column: str, roles: tuple[str | None, ...], at: Mapping[str, Any] | None) -> View:
        cells, is_type = self._result.cells, column == TYPE
        ranked = effects(cells, self._axes, self._result.goal if is_type else column)
        ranked = strongest_first(ranked, "type_changes") if is_type else ranked
        return view_of(cells, list(ranked.index), roles, at)

    def _galleries(self) -> Galleries:
        result, has_maps = self._result, len(self._axes) > 1
        columns = [result.goal, "renewable_fraction", *charted_sizes(result.variables)]
        columns = [name for name in columns if name == result.goal or result.cells[name].round(9).nunique() > 1]
        view = self._view(result.goal, (None,) * 3, None)  # the same in every map, so that they can be compared
        plot = partial(self.heat_map, x=view.x, y=view.y, panels=view.panels) if has_maps else self.scenarios
        plots: dict[str, Any] = {column: partial(plot, column=column) for column in columns}
        return {
            "What wins where": self._named(types=TYPE in result.cells, effects=len(self._axes) > 3),
            "Results": self._named(scenarios=has_maps) | plots,
        }
