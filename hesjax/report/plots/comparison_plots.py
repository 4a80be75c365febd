"""The plots of a comparison of algorithms. An optimum borrows the plot of convergence."""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.blocks import OVERALL, STAND_IN
from hesjax.report.plots import canvas
from hesjax.report.plots.canvas import BLACK, GREY, Galleries, Plots, finish, literal, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_GAP_PERCENT = 1e-4  # float32 cannot tell a smaller gap from zero
MOST_BANDS = 4


class ComparisonPlots(Plots):
    """The plots of a `Comparison`."""

    _arguments: ClassVar = {"study": "A study's name. The first by default."}

    def convergence(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot each algorithm's gap to the best run against evaluations: its median run, and the middle half."""
        improvements, best, budget = self._of_study(self._result.convergence, study)
        ax, heading = self._begin_study(ax, study)
        return draw_convergence(ax, f"{heading}Convergence", improvements, best, budget)

    def final_costs(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot every run's final gap to the best run, with a box plot for each algorithm."""
        runs, best, _ = self._of_study(self._result.runs, study)
        ax, heading = self._begin_study(ax, study)
        floor, labels = _fit_log_axis(ax, "x", _gaps_percent(runs.loc[runs["feasible"], "best"], best)), []
        for row, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
            gaps = np.maximum(_gaps_percent(table.loc[table["feasible"], "best"], best), floor)
            jitter = (np.arange(len(gaps)) * 0.618 % 1 - 0.5) * 0.5  # the golden ratio spreads the points evenly
            ax.scatter(gaps, row + jitter, 12, series_style(row)["color"], alpha=0.6, linewidths=0)
            line = {"color": BLACK}
            ax.boxplot(
                [gaps], positions=[row], widths=0.6, orientation="horizontal", showfliers=False, medianprops=line
            )
            infeasible = len(table) - len(gaps)
            labels.append(canvas.wrapped(str(name), 24) + f"\n{infeasible} infeasible" * bool(infeasible))
        ax.set_yticks(range(len(labels)), labels, fontsize=9)
        ax.invert_yaxis()
        canvas.resize(ax, canvas.WIDTH_INCHES, max(canvas.HEIGHT_INCHES, 1 + 0.28 * len(labels)))
        return finish(ax, f"{heading}Where the runs end", "gap to the best run (%)", "")

    def run_lengths(self, ax: Axes | None = None, study: str | None = None) -> Axes:
        """Plot the share of each algorithm's runs that have reached the target, against evaluations."""
        runs, _, budget = self._of_study(self._result.runs, study)
        ax, heading = self._begin_study(ax, study)
        counts = np.linspace(0, min(1.1 * runs["evaluations_to_target"].max(), budget), 601)
        for index, (name, table) in enumerate(runs.groupby("algorithm", sort=False)):
            shares = 100 * np.searchsorted(np.sort(table["evaluations_to_target"]), counts, "right") / len(table)
            style, marked = series_style(index), (13 * index % 80, 80)  # each line has its markers elsewhere
            ax.step(counts, shares, where="post", label=literal(name), markevery=marked, **style)
        ax.set_ylim(-2, 102)
        return finish(ax, f"{heading}Runs at the target", "evaluations", "runs at the target (%)")

    def critical_difference(self, ax: Axes | None = None) -> Axes:
        """Draw the mean ranks over several studies, with bars that join the algorithms that cannot be told apart."""
        studies, level = len(self._studies), self._result.level
        if studies == 1:
            raise InputError("A critical-difference diagram ranks over several studies. Compare on two or more.")
        ax, ranks = self._begin(ax), self._result.ranks.sort_values("mean_rank", kind="stable")
        names, means, count = ranks["algorithm"].tolist(), ranks["mean_rank"].tolist(), len(ranks)
        groups = undivided_groups(names, self._result.overall_pairs)  # by the same tests as the verdict
        half, margin = (count + 1) // 2, 0.03 * count
        for row, (first, last) in enumerate(groups, 1):
            ends = [means[first] - margin / 2, means[last] + margin / 2]
            ax.plot(ends, [-0.5 * row] * 2, color=BLACK, linewidth=3.5, solid_capstyle="butt")
        for index, (name, mean) in enumerate(zip(names, means, strict=True)):
            side, edge = (-1, 1 - margin) if index < half else (1, count + margin)
            y = -0.5 * len(groups) - 1 - min(index, count - 1 - index)
            ax.plot([mean, mean, edge], [0, y, y], color=GREY, linewidth=0.9, zorder=1)
            text, align = f"{literal(name, 32)} ({mean:.2f})", "right" if side < 0 else "left"
            ax.annotate(text, (edge, y), (3 * side, 0), textcoords="offset points", ha=align, va="center", fontsize=9)
        _draw_rank_scale(ax, count, nemenyi_difference(count, studies, level))
        depth = 0.5 * len(groups) + half + 0.6
        ax.set(xlim=(1 - margin, count + margin), ylim=(-depth, 2.5))
        canvas.resize(ax, 4.4 + 0.14 * min(max(map(len, names)), 32), 1.6 + 0.24 * depth)
        caption = f"Mean rank over {studies} studies; lower is better. Bars join algorithms that\n"
        caption += f"Wilcoxon's test with Holm's correction does not tell apart at {100 * level:g}%."
        return canvas.finish_diagram(ax, "Critical difference", caption)

    def _galleries(self) -> Galleries:
        is_single = len(self._studies) == 1
        plots = self._gallery(convergence=True, final_costs=True, run_lengths=True)
        galleries: Galleries = {
            study: {name + f"-{number}" * (not is_single): partial(plot, study=study) for name, plot in plots.items()}
            for number, study in enumerate(self._studies, 1)
        }
        return galleries | {OVERALL: self._gallery(critical_difference=not is_single)}

    @property
    def _studies(self) -> list[str]:
        return list(dict.fromkeys(self._result.summary["study"]))

    def _of_study(self, table: pd.DataFrame, study: str | None) -> tuple[pd.DataFrame, float, int]:
        """One study's rows of a table, the best result of all its runs, and its budget of evaluations."""
        if study is not None and study not in self._studies:
            raise InputError(f"There is no study {study!r} in this comparison. {suggest(study, self._studies)}")
        rows, summary = (each[each["study"] == (study or self._studies[0])] for each in (table, self._result.summary))
        best = summary["best"].max() if summary["maximized"].iloc[0] else summary["best"].min()
        return rows, best, int(summary["evaluations"].iloc[0])

    def _begin_study(self, ax: Axes | None, study: str | None) -> tuple[Axes, str]:
        """The axes for a plot of one study, and the line of its title that names the study among several."""
        ax, study = self._begin(ax), study or self._studies[0]
        if not any(note.startswith(STAND_IN) for note in self._result.study_notes[study]):
            ax.set_title("", loc="right")  # only other studies rest on stand-in data
        return ax, f"{literal(study, 42)}\n" * (len(self._studies) > 1)


def draw_convergence(ax: Axes, title: str, improvements: pd.DataFrame, best: float, budget: int) -> Axes:
    """Draw each algorithm's median run, in a band from the first quartile to the third."""
    counts = np.unique(np.linspace(improvements["evaluations"].min(), budget, 150).round())
    quartiles = {}
    for name, table in improvements.groupby("algorithm", sort=False):
        gaps = []
        for _, run in table.groupby("run"):  # a run's gap is infinite until the run is feasible
            known = np.append(np.inf, np.where(run["feasible"], _gaps_percent(run["best"], best), np.inf))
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
    return finish(ax, title, f"evaluations per run ({shown})", "gap to the best (%)")


def _gaps_percent(values: pd.Series, best: float) -> np.ndarray:
    gaps = 100 * np.abs(values.to_numpy() - best) / (abs(best) or 1)
    return np.where(gaps < LEAST_GAP_PERCENT, 0.0, gaps)


def _fit_log_axis(ax: Axes, name: str, gaps: np.ndarray) -> float:
    """Fit the axis "x" or "y" to these gaps, and return the place at which to draw a gap of zero.

    A logarithmic scale has no zero, so zero gets a tick of its own below all others.
    """
    from matplotlib.ticker import LogLocator, MaxNLocator

    gaps = gaps[np.isfinite(gaps)]
    positive = gaps[gaps > 0]
    least, most = (positive.min() / 1.2, positive.max() * 1.2) if len(positive) else (0.01, 0.1)
    steps = LogLocator(subs=(1,) if most / least > 300 else (1, 3) if most / least > 30 else (1, 2, 5))
    values = np.asarray((steps if most / least > 5 else MaxNLocator(4)).tick_values(least, most))
    ticks = {value: f"{value:g}" for value in values if least <= value <= most}
    axis, step = getattr(ax, f"{name}axis"), (most / least) ** 0.12
    zero = least / step if len(positive) < len(gaps) else least
    ax.set(**{f"{name}scale": "log", f"{name}lim": (zero / step**0.3, most)})
    if zero < least:
        ticks[zero] = "0"
        (ax.axvline if name == "x" else ax.axhline)(least / step**0.4, color=GREY, linestyle=":", linewidth=0.6)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_ticks([], minor=True)
    return zero


def _draw_rank_scale(ax: Axes, count: int, difference: float) -> None:
    """Draw a scale from rank 1 to `count`, with the critical difference as a bar above it."""
    ax.plot([1, count], [0, 0], color=BLACK, linewidth=1, marker="")
    for rank in range(1, count + 1):
        ax.plot([rank, rank], [0, 0.2], color=BLACK, linewidth=1)
        ax.text(rank, 0.3, str(rank), ha="center", va="bottom", fontsize=9)
    ax.plot([1, min(1 + difference, count)], [1.5, 1.5], "|-", color=BLACK, linewidth=1)
    longer = ", longer than the scale" * bool(difference > count - 1)
    ax.text(1, 1.75, f"Nemenyi's CD = {difference:.2f}{longer}", fontsize=8)


def undivided_groups(names: list[str], pairs: pd.DataFrame) -> list[tuple[int, int]]:
    """The longest stretches of these names in which no pair differs significantly, each as its first and last place."""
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
