"""The tables of a comparison, as a paper would print them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hesjax.report.blocks import TextTable
from hesjax.report.labels import axis_label
from hesjax.words import number, percent

DIGITS = 6  # runs may differ only in the last of these


def summary_table(summary: pd.DataFrame, seconds: Mapping[str, float], is_full: bool) -> TextTable:
    """Of one study. The best of each column is bold, but for the time, which is noisy. A paper has no room for all."""
    facts, sign = summary.iloc[0], -1 if summary["maximized"].iloc[0] else 1
    scale, decimals = _scale(summary[["best", "median"]].to_numpy())
    goals = {"best": "Best", "median": "Median", "mean": "Mean", "worst": "Worst", "std": "SD"}
    goals |= {"iqr": "IQR"} if is_full else {}
    columns = {
        label: (summary[name] / scale, decimals, 1 if name in ("std", "iqr") else sign)
        for name, label in goals.items()
        if name in summary  # the first release had no worst
    }
    if (summary["feasible_fraction"] < 1).any():
        columns["Feasible (%)"] = 100 * summary["feasible_fraction"], 0, -1
    columns["Success (%)"] = 100 * summary["success_rate"], 0, -1
    if is_full:
        columns["Evaluations per success"] = summary["expected_evaluations"], 0, 1
    if (times := summary["algorithm"].map(seconds).astype(float)).notna().any():
        columns["Time (s)"] = times, int(np.clip(2 - np.floor(np.log10(max(times.max(), 1e-3))), 0, 3)), 0
    texts, bold = [summary["algorithm"].tolist()], set()
    for column, (values, places, direction) in enumerate(columns.values(), 1):
        texts.append([_fixed(value, places) for value in values])
        best = _fixed(direction * (direction * values).min(), places)
        bold |= {(row, column) for row, text in enumerate(texts[-1]) if direction and text == best != "-"}
    words, unit = axis_label(facts["goal"], facts.get("currency", ""))
    unit = f"{scale:,.0f} {unit}".removeprefix("1 ") if scale >= 1 else f"{scale:.0e} {unit}"
    title = f"{facts['study']}: {words} ({unit}), over {facts['runs']:,} runs of {facts['evaluations']:,} evaluations"
    footnote = f"The best is bold. A run succeeds if it reaches {_fixed(facts['target'] / scale, decimals)}."
    footnote += " Time is the median for one run on one core." * ("Time (s)" in columns)
    footnote += " Mean and SD leave out infeasible runs; elsewhere those give a dash." * ("Feasible (%)" in columns)
    return TextTable(
        title, ["Algorithm", *columns], [*map(list, zip(*texts, strict=True))], footnote=footnote, bold=bold
    )


def _scale(values: np.ndarray) -> tuple[float, int]:
    """A power of a thousand that keeps the figures short, and the decimals that give them their digits."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
    power = int(np.floor(np.log10(largest)))
    shift = 0 if -1 <= power < 7 else (power - 4) // 3 * 3 if power > 0 else power // 3 * 3
    return 10.0**shift, max(DIGITS - 1 - (power - shift), 0)


def _fixed(value: float, decimals: int) -> str:
    if not np.isfinite(value):
        return "-"
    return text if len(text := f"{value + 0:,.{decimals}f}") <= DIGITS + 4 else f"{value:.3g}"


def pair_table(title: str, pairs: pd.DataFrame, tolerance: float | None) -> TextTable:
    figures = {
        name: label for name, label in {"p_value": "p", "p_holm": "Holm's p", "a12": "A12"}.items() if name in pairs
    }
    rows = [
        [pair["first"], pair["second"], pair["better"], *(_chance(pair[name], name) for name in figures)]
        for pair in pairs.to_dict("records")
    ]
    bold = {(index, 2) for index, row in enumerate(rows) if row[2] in row[:2]}
    footnote = "One is named as better only where the difference is significant."
    footnote += f" Results that differ by no more than {percent(tolerance)} of the best are ties." if tolerance else ""
    footnote += " A12 is the chance that a run of the first beats one of the second; a tie counts half." * (
        "a12" in figures
    )
    return TextTable(title, ["First", "Second", "Better", *figures.values()], rows, (0, 1, 2), footnote, bold)


def _chance(value: float, name: str) -> str:
    return f"{value:.2f}" if name == "a12" else "<0.001" if value < 0.001 else f"{value:.3f}"


def rank_table(ranks: pd.DataFrame, friedman_p: float | None) -> TextTable:
    ranks = ranks.sort_values("mean_rank", kind="stable")
    rows = [[name, f"{rank:.2f}"] for name, rank in zip(ranks["algorithm"], ranks["mean_rank"], strict=True)]
    bold = {(index, 1) for index, row in enumerate(rows) if row[1] == rows[0][1]}
    friedman = "" if friedman_p is None else f" (Friedman p = {number(friedman_p, 2)})"
    return TextTable(f"Mean ranks of the medians{friedman}", ["Algorithm", "Mean rank"], rows, bold=bold)


def hyperparameter_table(title: str, hyperparameters: pd.DataFrame) -> TextTable:
    rows: list[Any] = [
        [algorithm, ", ".join(its["name"] + " = " + its["value"])]
        for algorithm, its in hyperparameters.groupby("algorithm", sort=False)
    ]
    return TextTable(title, ["Algorithm", "Hyperparameters"], rows, (0, 1))
