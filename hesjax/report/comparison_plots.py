"""Plots of how searches converge, and of comparisons between algorithms."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from hesjax.report.style import BLACK, GREY, finish, literal, resize, series_style, wrapped

LEAST_GAP_PERCENT = 1e-4  # about what float32 can tell
MOST_BANDS = 4


def _gaps_percent(values: np.ndarray, best: float) -> np.ndarray:
    gaps = 100 * np.abs(values - best) / (abs(best) or 1)
    return np.where(gaps < LEAST_GAP_PERCENT, 0.0, gaps)


def _fit_log_axis(ax: Axes, name: str, gaps: np.ndarray) -> float:
    """Gives the place of a gap of zero, which has a tick of its own before all others."""
    gaps = gaps[np.isfinite(gaps)]
    told = gaps[gaps > 0]
    least, most = (told.min() / 1.2, told.max() * 1.2) if len(told) else (0.01, 0.1)
    steps = LogLocator(subs=(1,) if most / least > 300 else (1, 3) if most / least > 30 else (1, 2, 5))
    values = np.asarray((steps if most / least > 5 else MaxNLocator(4)).tick_values(least, most))
    ticks = {value: f"{value:g}" for value in values if least <= value <= most}
    axis, step = getattr(ax, f"{name}axis"), (most / least) ** 0.12
    zero = least / step if len(told) < len(gaps) else least
    ax.set(**{f"{name}scale": "log", f"{name}lim": (zero / step**0.3, most)})
    if zero < least:
        ticks[zero] = "0"
        (ax.axvline if name == "x" else ax.axhline)(least / step**0.4, color=GREY, linestyle=":", linewidth=0.6)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_ticks([], minor=True)
    return zero


def convergence(ax: Axes, improvements: pd.DataFrame, best: float, budget: int, title: str = "Convergence") -> None:
    """The median run, in a band from the first quartile to the third. A run has no gap until it is feasible."""
    counts = np.unique(np.linspace(improvements["evaluations"].min(), budget, 150).round())
    groups = (
        improvements.groupby("algorithm", sort=False) if "algorithm" in improvements else [("median run", improvements)]
    )
    quartiles = {}
    for name, table in groups:
        gaps = []
        for _, run in table.groupby("run"):
            known = np.append(np.inf, np.where(run["feasible"], _gaps_percent(run["best"].to_numpy(), best), np.inf))
            gaps.append(known[np.searchsorted(run["evaluations"], counts, "right")])
        quartiles[name] = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="nearest")
    has_bands = len(quartiles) <= MOST_BANDS
    floor = _fit_log_axis(ax, "y", np.array(list(quartiles.values()))[:, slice(None) if has_bands else 1])
    for index, (name, three) in enumerate(quartiles.items()):
        (low, median, high), style = np.ma.masked_invalid(np.maximum(three, floor)), series_style(index)
        if has_bands:
            ax.fill_between(counts, low, high, color=style["color"], alpha=0.15, linewidth=0)
        ax.plot(counts, median, label=literal(name), markevery=(3 * index % 20, 20), **style)
    shown = "band: the middle half of the runs" if has_bands else "lines: the median run"
    finish(ax, title, f"evaluations per run ({shown})", "gap to the best (%)")


def final_costs(ax: Axes, runs: pd.DataFrame, best: float, title: str) -> None:
    labels = []
    floor = _fit_log_axis(ax, "x", _gaps_percent(runs.loc[runs["feasible"], "best"].to_numpy(), best))
    for index, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
        gaps = np.maximum(_gaps_percent(table.loc[table["feasible"], "best"].to_numpy(), best), floor)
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
        labels.append(wrapped(name, 24) + (f"\n{len(table) - len(gaps)} infeasible" if len(gaps) < len(table) else ""))
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    ax.invert_yaxis()
    resize(ax, 5.6, max(3.7, 1 + 0.28 * len(labels)))
    finish(ax, title, "gap to the best run (%)", "")


def run_lengths(ax: Axes, runs: pd.DataFrame, budget: int, title: str) -> None:
    all_reached = runs["evaluations_to_target"].max() < budget
    counts = np.linspace(0, min(1.1 * runs["evaluations_to_target"].max(), budget) if all_reached else budget, 601)
    for index, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
        shares = 100 * np.searchsorted(np.sort(table["evaluations_to_target"]), counts, "right") / len(table)
        ax.step(
            counts, shares, where="post", label=literal(name), markevery=(13 * index % 80, 80), **series_style(index)
        )
    ax.set_ylim(-2, 102)
    finish(ax, title, "evaluations", "runs at the target (%)")


def undivided_groups(names: list[str], pairs: pd.DataFrame) -> list[tuple[int, int]]:
    """The longest stretches of these names, as first and last places, in which no pair differs significantly."""
    decided = pairs[(pairs["better"] == pairs["first"]) | (pairs["better"] == pairs["second"])]
    differ = set(map(frozenset, zip(decided["first"], decided["second"], strict=True)))
    groups: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and differ.isdisjoint(map(frozenset, combinations(names[first : last + 2], 2))):
            last += 1
        groups += [(first, last)] * (last > max([first, *(end for _, end in groups)]))
    return groups


def nemenyi_difference(entrants: int, studies: int, level: float) -> float:
    """The least gap between two mean ranks that Nemenyi's test finds significant (Demsar, 2006)."""
    from scipy.stats import studentized_range

    return studentized_range.ppf(1 - level, entrants, np.inf) * np.sqrt(entrants * (entrants + 1) / (12 * studies))


def critical_difference(ax: Axes, ranks: pd.DataFrame, pairs: pd.DataFrame, studies: int, level: float | None) -> None:
    """The bars follow the same tests as the verdict."""
    ranks = ranks.sort_values("mean_rank", kind="stable")
    names, means, count = ranks["algorithm"].tolist(), ranks["mean_rank"].tolist(), len(ranks)
    groups, half, margin = undivided_groups(names, pairs), (count + 1) // 2, 0.03 * count
    for row, (first, last) in enumerate(groups, 1):
        ends = [means[first] - margin / 2, means[last] + margin / 2]
        ax.plot(ends, [-0.5 * row] * 2, color=BLACK, linewidth=3.5, solid_capstyle="butt")
    for index, (name, mean) in enumerate(zip(names, means, strict=True)):
        side, edge = (-1, 1 - margin) if index < half else (1, count + margin)
        y = -0.5 * len(groups) - 1 - min(index, count - 1 - index)
        ax.plot([mean, mean, edge], [0, y, y], color=GREY, linewidth=0.9, zorder=1)
        text, align = f"{literal(name, 32)} ({mean:.2f})", "right" if side < 0 else "left"
        ax.annotate(text, (edge, y), (3 * side, 0), textcoords="offset points", ha=align, va="center", fontsize=9)
    ax.plot([1, count], [0, 0], color=BLACK, linewidth=1, marker="")
    for rank in range(1, count + 1):
        ax.plot([rank, rank], [0, 0.2], color=BLACK, linewidth=1)
        ax.text(rank, 0.3, str(rank), ha="center", va="bottom", fontsize=9)
    if level is not None:
        difference = nemenyi_difference(count, studies, level)
        ax.plot([1, min(1 + difference, count)], [1.5, 1.5], "|-", color=BLACK, linewidth=1)
        longer = ", longer than the scale" * bool(difference > count - 1)
        ax.text(1, 1.75, f"Nemenyi's CD = {difference:.2f}{longer}", fontsize=8)
    depth = 0.5 * len(groups) + half + 0.6
    ax.set(xlim=(1 - margin, count + margin), ylim=(-depth, 2.5), xticks=[], yticks=[])
    resize(ax, 4.4 + 0.14 * min(max(map(len, names)), 32), 1.6 + 0.24 * depth)
    at_level = "" if level is None else f" at {100 * level:g}%"
    caption = f"Mean rank over {studies} studies; lower is better. Bars join algorithms that\n"
    caption += f"Wilcoxon's test with Holm's correction does not tell apart{at_level}."
    finish(ax, "Critical difference", caption, "")
    ax.xaxis.label.set_fontsize(8)
    ax.spines[:].set_visible(False)
