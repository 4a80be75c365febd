"""The plots of a sensitivity analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hesjax.report.plots.canvas import BLACK, BLUE, GREY, ORANGE, Galleries, Plots, finish, label_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_INPUTS = 20


class SensitivityPlots(Plots):
    """The plots of a `Sensitivity`."""

    def tornado(self, ax: Axes | None = None) -> Axes:
        """Plot the metric with each input alone at its low and its high, the widest swing first."""
        ax, nominal = self._begin(ax), self._result.nominal
        table = self._result.tornado.head(MOST_INPUTS).replace([np.inf, -np.inf], np.nan)
        rows, swings = np.arange(len(table)), table[["low", "high"]] - nominal
        on_one_side = swings["low"] * swings["high"] > 0  # then one bar would hide the other
        for end, colour, side in ("low", BLUE, -1), ("high", ORANGE, 1):
            places, heights = rows + 0.15 * side * on_one_side, np.where(on_one_side, 0.3, 0.6)
            ax.barh(places, swings[end], heights, nominal, color=colour, label=f"input at its {end}")
        ax.axvline(nominal, color=BLACK, linewidth=0.8)
        ax.use_sticky_edges = False
        ax.locator_params(axis="x", nbins=6)
        label_rows(ax, table["path"])
        return finish(ax, "Tornado", self._label(self._result.metric), "")

    def sobol(self, ax: Axes | None = None) -> Axes:
        """Plot each input's share of the metric's variance."""
        ax, table = self._begin(ax), self._result.sobol.head(MOST_INPUTS)
        for index, colour, side, label in ("first", BLUE, -1, "by itself"), ("total", ORANGE, 1, "with interactions"):
            ax.barh(np.arange(len(table)) + 0.15 * side, table[index], 0.3, color=colour, label=label)
        ax.set_xlim(0, 1)
        label_rows(ax, table["path"])
        return finish(ax, "Sobol indices", "share of the variance", "")

    def distribution(self, ax: Axes | None = None) -> Axes:
        """Plot the chance that the metric stays under each value, with P10, P50 and P90."""
        ax, percentiles = self._begin(ax), self._result.percentiles
        ax.plot(percentiles, range(101), color=BLUE)
        ax.axvline(self._result.nominal, color=GREY, linestyle="--", linewidth=1, label="with the study's own numbers")
        for share in (share for share in (10, 50, 90) if np.isfinite(percentiles[share])):
            ax.plot(percentiles[share], share, "o", color=BLACK, markersize=4)
            ax.annotate(f"P{share}", (percentiles[share], share), (6, -8), textcoords="offset points", fontsize=9)
        ax.locator_params(axis="x", nbins=6)
        return finish(ax, "Spread of outcomes", self._label(self._result.metric), "chance of no more than this (%)")

    def _galleries(self) -> Galleries:
        has_indices = self._result.sobol["total"].notna().any()
        return {"Risks": self._gallery(tornado=True, distribution=True, sobol=has_indices)}
