"""What the plots of every result share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.page import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """A result's plots, as methods of `result.plot`.

    Each draws on the matplotlib axes `ax`, or on new ones, and returns them. `result.plot()` draws the first plot of
    the report.
    """

    def __init__(self, result: Any) -> None:
        self._result = result

    def __call__(self, ax: Axes | None = None) -> Axes:
        """Draw the first plot of the report.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        return next(drawing for drawings in self._galleries().values() for drawing in drawings)(ax)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"<plots: {', '.join(dir(self))}>"

    def _galleries(self) -> dict[str, list[Drawing]]:
        """The plots that suit this result, by section of the report."""
        raise NotImplementedError

    def _drawn(self, ax: Axes | None, draw: Callable[..., None], *data: Any) -> Axes:
        from hesjax.report.style import FIGURE_INCHES, GREY

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=FIGURE_INCHES, layout="constrained")[1]
        draw(ax, *data)
        if self._result.stand_in:
            ax.set_title("stand-in data", loc="right", fontsize=8, color=GREY, style="italic")
        return ax


def checked_column(column: str, table: pd.DataFrame) -> str:
    if column not in table:
        raise InputError(f"There is no column {column!r} to plot. {suggest(column, table.columns)}")
    return column
