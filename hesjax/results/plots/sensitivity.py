"""The plots of a sensitivity analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hesjax.results.plots.base import Galleries, Plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SensitivityPlots(Plots):
    """The plots of a `Sensitivity`."""

    def tornado(self, ax: Axes | None = None) -> Axes:
        """Plot the metric with each input alone at its low and its high, the widest swing first.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import risk_plots

        result = self._result
        return self._drawn(ax, risk_plots.tornado, result.tornado, result.metric, result.nominal, result.currency)

    def sobol(self, ax: Axes | None = None) -> Axes:
        """Plot each input's share of the metric's variance.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import risk_plots

        result = self._result
        return self._drawn(ax, risk_plots.sobol, result.sobol)

    def distribution(self, ax: Axes | None = None) -> Axes:
        """Plot the chance that the metric stays under each value, with P10, P50 and P90.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.

        Returns:
            The axes.
        """
        from hesjax.report import risk_plots

        result = self._result
        return self._drawn(
            ax, risk_plots.distribution, result.percentiles, result.metric, result.nominal, result.currency
        )

    def _galleries(self) -> Galleries:
        return {"Risks": self._named(tornado=True, distribution=True, sobol=self._result.sobol["total"].notna().any())}
