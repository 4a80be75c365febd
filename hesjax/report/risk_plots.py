"""Plots of a sensitivity analysis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hesjax.report.style import BLACK, BLUE, GREY, ORANGE, finish, keys_down, label_of

MOST_INPUTS = 20


def tornado(ax: Axes, table: pd.DataFrame, metric: str, nominal: float, currency: str) -> None:
    table = table.head(MOST_INPUTS).replace([np.inf, -np.inf], np.nan)
    rows, swings = np.arange(len(table)), table[["low", "high"]] - nominal
    on_one_side = swings["low"] * swings["high"] > 0  # then one bar would hide the other
    for end, colour, side in ("low", BLUE, -1), ("high", ORANGE, 1):
        places, heights = rows + 0.15 * side * on_one_side, np.where(on_one_side, 0.3, 0.6)
        ax.barh(places, swings[end], heights, nominal, color=colour, label=f"input at its {end}")
    ax.axvline(nominal, color=BLACK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", nbins=6)
    keys_down(ax, table["path"])
    finish(ax, "Tornado", label_of(metric, currency), "")


def sobol(ax: Axes, table: pd.DataFrame) -> None:
    table = table.head(MOST_INPUTS)
    for index, colour, side, label in ("first", BLUE, -1, "by itself"), ("total", ORANGE, 1, "with interactions"):
        ax.barh(np.arange(len(table)) + 0.15 * side, table[index], 0.3, color=colour, label=label)
    ax.set_xlim(0, 1)
    keys_down(ax, table["path"])
    finish(ax, "Sobol indices", "share of the variance", "")


def distribution(ax: Axes, percentiles: Sequence[float], metric: str, nominal: float, currency: str) -> None:
    ax.plot(percentiles, range(101), color=BLUE)
    ax.axvline(nominal, color=GREY, linestyle="--", linewidth=1, label="with the study's own numbers")
    for share in (share for share in (10, 50, 90) if np.isfinite(percentiles[share])):
        ax.plot(percentiles[share], share, "o", color=BLACK, markersize=4)
        ax.annotate(f"P{share}", (percentiles[share], share), (6, -8), textcoords="offset points", fontsize=9)
    ax.locator_params(axis="x", nbins=6)
    finish(ax, "Spread of outcomes", label_of(metric, currency), "chance of no more than this (%)")
