"""Plots of several designs side by side: along a trade-off front, or over scenarios."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from hesjax.report.labels import axis_label
from hesjax.report.robust_tables import design_labels
from hesjax.report.style import BLUE, colour_of, cross_infeasible, finish, label_of, literal

MOST_DESIGNS = 24


def spread_over_scenarios(ax: Axes, cross: pd.DataFrame, goal: str, currency: str) -> None:
    labels = design_labels(cross)
    names = list(labels)[:MOST_DESIGNS]
    cross = cross[cross["design"].isin(names)]
    rows, met = cross["design"].map(names.index), cross["feasible"]
    ax.scatter(cross[goal][met], rows[met], 20, BLUE, label="meets the limits")
    cross_infeasible(ax, cross[goal], rows, met)
    ax.set_yticks(range(len(names)), [labels[name] for name in names], fontsize=8)
    ax.invert_yaxis()
    finish(ax, "Each design in every scenario", label_of(goal, currency), "")


def front(ax: Axes, points: pd.DataFrame, objectives: Sequence[str], currency: str) -> None:
    x, y, *third = objectives
    if third:
        marks = ax.scatter(points[x], points[y], 14, points[third[0]], cmap="cividis")
        ax.figure.colorbar(marks, ax=ax, label=label_of(third[0], currency))
    else:
        ax.scatter(points[x], points[y], 14, BLUE)
    ax.locator_params(nbins=6)
    finish(ax, "Trade-off front", label_of(x, currency), label_of(y, currency).replace(" (", "\n("))


def along_front(ax: Axes, points: pd.DataFrame, objective: str, path: str, currency: str) -> None:
    words, unit = axis_label(path, currency)
    ax.scatter(points[objective], points[path], 14, colour_of(path))
    ax.locator_params(nbins=6)
    finish(ax, f"{literal(words, 30)} along the front", label_of(objective, currency), literal(unit) or "value")
