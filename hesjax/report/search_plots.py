"""Plots of searches, sweeps, fronts and comparisons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hesjax.model.registry import is_metric, metric_named
from hesjax.report.style import BLACK, BLUE, PALE, SERIES_COLOURS, VERMILION, colour_of, finish, literal, series_style

LEAST_GAP_PERCENT = 1e-4  # about what float32 can tell
UNITS = {"_kw": "kW", "_kwh": "kWh", "_kg": "kg", "_m3": "m3", "_deg": "degrees"}
MOST_BARS = 24


def label_of(column: str) -> str:
    if is_metric(column):
        metric = metric_named(column)
        is_money = metric.unit in ("", "a year", "per kWh")
        return f"{metric.label} ({f'currency units {metric.unit}'.strip() if is_money else metric.unit})"
    unit = next((unit for suffix, unit in UNITS.items() if column.endswith(suffix) and "_per_" not in column), None)
    return literal(column) + (f" ({unit})" if unit else "")


def _gaps_percent(values: np.ndarray, best: float) -> np.ndarray:
    return np.maximum(100 * np.abs(values - best) / (abs(best) or 1), LEAST_GAP_PERCENT)


def convergence(ax: Axes, improvements: pd.DataFrame, best: float, budget: int, title: str = "Convergence") -> None:
    """The median run, in a band from the first quartile to the third. A run has no gap until it is feasible."""
    counts = np.unique(np.linspace(improvements["evaluations"].min(), budget, 150).round())
    groups = (
        improvements.groupby("algorithm", sort=False) if "algorithm" in improvements else [("median run", improvements)]
    )
    for index, (name, table) in enumerate(groups):
        gaps = []
        for _, run in table.groupby("run"):
            known = np.append(np.inf, np.where(run["feasible"], _gaps_percent(run["best"].to_numpy(), best), np.inf))
            gaps.append(known[np.searchsorted(run["evaluations"], counts, "right")])
        low, median, high = np.ma.masked_invalid(np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="nearest"))
        ax.fill_between(counts, low, high, color=series_style(index)["color"], alpha=0.15, linewidth=0)
        ax.plot(counts, median, label=literal(name), **series_style(index))
    ax.set_ylim(LEAST_GAP_PERCENT / 2, max(ax.get_ylim()[1], 1))
    ax.set_yscale("log")
    finish(ax, title, "evaluations per run (band: the middle half of the runs)", "gap to the best (%)")


def final_costs(ax: Axes, runs: pd.DataFrame, best: float) -> None:
    labels = []
    for index, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
        gaps = _gaps_percent(table.loc[table["feasible"], "best"].to_numpy(), best)
        spread = (np.arange(len(gaps)) * 0.618 % 1 - 0.5) * 0.5
        ax.scatter(gaps, index + spread, 12, series_style(index)["color"], alpha=0.6, linewidths=0)
        ax.boxplot(
            [gaps],
            positions=[index],
            widths=0.6,
            orientation="horizontal",
            showfliers=False,
            medianprops={"color": BLACK},
        )
        labels.append(literal(name, 24) + (f"\n{len(table) - len(gaps)} infeasible" if len(gaps) < len(table) else ""))
    ax.set_xlim(LEAST_GAP_PERCENT / 2, max(2 * ax.get_xlim()[1], 1))
    ax.set_xscale("log")
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    ax.invert_yaxis()
    finish(ax, "Where the runs end", "gap to the best run (%)", "")


def run_lengths(ax: Axes, runs: pd.DataFrame, budget: int) -> None:
    for index, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
        reached = np.sort(table["evaluations_to_target"][np.isfinite(table["evaluations_to_target"])])
        shares = 100 * np.arange(len(reached) + 1) / len(table)
        ax.step([0, *reached, budget], [*shares, shares[-1]], where="post", label=literal(name), **series_style(index))
    ax.set_ylim(-2, 102)
    finish(ax, "Runs that have reached the target", "evaluations", "share of the runs (%)")


def scenarios(ax: Axes, cells: pd.DataFrame, axes: Sequence[str], column: str) -> None:
    """Plot a column as lines along a numeric axis, or as one mark per cell if that needs too many lines."""
    varied = [name for name in axes if cells[name].nunique(dropna=False) > 1]
    numeric = [name for name in varied if cells[name].dtype.kind in "if" and cells[name].notna().all()]
    along = max(numeric, key=lambda name: cells[name].nunique(), default=None)
    others = [name for name in varied if name != along]
    title, colour = (
        metric_named(column).label if is_metric(column) else literal(column),
        colour_of(column),
    )
    if along and (not others or len(cells[others].drop_duplicates()) <= len(SERIES_COLOURS)):
        groups = cells.groupby(others, sort=False, dropna=False) if others else [((), cells)]
        for index, (values, table) in enumerate(groups):
            table = table.sort_values(along)
            style = series_style(index) if others else {"color": colour}
            ax.plot(
                table[along],
                table[column],
                marker="o",
                markersize=3,
                label=literal(", ".join(map(str, values))),
                **style,
            )
        _mark_cells(ax, cells[along], cells[column], cells)
        finish(ax, title, label_of(along), _short(label_of(column)), literal(", ".join(others), 60) if others else None)
    elif len(cells) <= MOST_BARS:
        told_by = ["case"] if "case" in varied and cells["case"].is_unique else varied or axes
        ax.barh(cells.index, cells[column], color=np.where(cells["feasible"], colour, PALE))
        names = [literal(", ".join(map(str, row)), 32) for row in cells[told_by].itertuples(index=False)]
        ax.set_yticks(cells.index, names, fontsize=8)
        ax.invert_yaxis()
        _mark_cells(ax, cells[column], cells.index.to_series(), cells)
        finish(ax, title, _short(label_of(column)), "")
    else:
        ax.scatter(cells.index, cells[column], 8, colour, rasterized=True)
        _mark_cells(ax, cells.index.to_series(), cells[column], cells)
        finish(ax, title, "cell", _short(label_of(column)))


def _short(label: str) -> str:
    """The unit alone, since the title has the rest."""
    return label.rpartition(" (")[2].rstrip(")") if label.endswith(")") else "value"


def _mark_cells(ax: Axes, x: pd.Series, y: pd.Series, cells: pd.DataFrame) -> None:
    _cross_infeasible(ax, x, y, cells["feasible"])
    if "unsure" in cells and (unsure := cells["unsure"]).any():
        ax.scatter(x[unsure], y[unsure], 90, "none", edgecolors=BLACK, label="runs disagree", zorder=3)


def _cross_infeasible(ax: Axes, x: pd.Series, y: pd.Series, feasible: pd.Series) -> None:
    if not feasible.all():
        ax.scatter(x[~feasible], y[~feasible], 50, VERMILION, marker="x", label="breaks a limit", zorder=3)


def spread_over_scenarios(ax: Axes, cross: pd.DataFrame, goal: str) -> None:
    names = list(dict.fromkeys(cross["design"]))[:MOST_BARS]
    cross = cross[cross["design"].isin(names)]
    rows, met = cross["design"].map(names.index), cross["feasible"]
    ax.scatter(cross[goal][met], rows[met], 20, BLUE, label="meets the limits")
    _cross_infeasible(ax, cross[goal], rows, met)
    ax.set_yticks(range(len(names)), [names[0], *(f"best for {index}" for index in range(len(names) - 1))], fontsize=8)
    ax.invert_yaxis()
    finish(ax, "Each design in every scenario", label_of(goal), "")


def front(ax: Axes, points: pd.DataFrame, objectives: Sequence[str]) -> None:
    x, y, *third = objectives
    if third:
        marks = ax.scatter(points[x], points[y], 14, points[third[0]], cmap="cividis")
        ax.figure.colorbar(marks, ax=ax, label=label_of(third[0]))
    else:
        ax.scatter(points[x], points[y], 14, BLUE)
    ax.locator_params(nbins=6)
    finish(ax, "Trade-off front", label_of(x), label_of(y).replace(" (", "\n("))


def along_front(ax: Axes, points: pd.DataFrame, objective: str, path: str) -> None:
    ax.scatter(points[objective], points[path], 14, colour_of(path))
    ax.locator_params(nbins=6)
    finish(ax, f"{literal(path)} along the front", label_of(objective), _short(label_of(path)))
