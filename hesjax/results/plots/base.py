"""What the plots of every result share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.model.registry import is_size
from hesjax.report.figures import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Galleries = dict[str, dict[str, Drawing]]
MOST_CHARTS = 7


class Plots:
    """A result's plots, as methods of `result.plot`.

    Each draws on the matplotlib axes `ax`, or on new ones, and returns them. `result.plot()` draws the first plot of
    the report.
    """

    def __init__(self, result: Any) -> None:
        self._result = result

    def __call__(self, ax: Axes | None = None, **choices: Any) -> Axes:
        """Draw the first plot of the report.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            **choices: That plot's other arguments, such as the axes of a sweep to draw.

        Returns:
            The axes.
        """
        first: Any = next(drawing for drawings in self._galleries().values() for drawing in drawings.values())
        return first(ax, **choices)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"<plots: {', '.join(dir(self))}>"

    def _galleries(self) -> Galleries:
        """The plots that suit this result, by section of the report and by the name of their files."""
        raise NotImplementedError

    def _named(self, **is_wanted: Any) -> dict[str, Any]:
        """These methods, where they are wanted."""
        return {name: getattr(self, name) for name, wanted in is_wanted.items() if wanted}

    def _drawn(self, ax: Axes | None, draw: Callable[..., None], *data: Any) -> Axes:
        from hesjax.report.style import FIGURE_INCHES, GREY, OWN_FIGURE

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=FIGURE_INCHES, layout="constrained", gid=OWN_FIGURE)[1]
        elif not hasattr(ax, "set_title"):
            raise InputError(
                f"A plot's first argument is the matplotlib axes, not {ax!r}. Name the others, as in column=."
            )
        draw(ax, *data)
        if self._result.stand_in:
            ax.set_title("stand-in data", loc="right", fontsize=8, color=GREY, style="italic")
        return ax


def checked_column(column: str, table: pd.DataFrame) -> str:
    if column not in table:
        raise InputError(f"There is no column {column!r} to plot. {suggest(column, table.columns)}")
    return column


def charted_sizes(paths: list[str]) -> list[str]:
    return ([*filter(is_size, paths)] or [path for path in paths if not path.startswith("dispatch.")])[:MOST_CHARTS]
