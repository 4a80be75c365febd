"""The tables of a sensitivity analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hesjax.model.registry import metric_named
from hesjax.report.blocks import Block, Paragraph, TextTable
from hesjax.report.labels import axis_label, metric_text, unit_of_key
from hesjax.words import rounded, with_unit


def sampled_text(metric: str, value: float, currency: str) -> str:
    """Samples settle no more than a few digits."""
    return metric_text(metric, rounded(value, 4), currency)


def chance_text(probability: float) -> str:
    return "under 1%" if 0 < probability < 0.01 else "over 99%" if 0.99 < probability < 1 else f"{probability:.0%}"


def spread_table(metric: str, nominal: float, percentiles: Sequence[float], samples: int, currency: str) -> TextTable:
    figures = {"With the study's own numbers": nominal, "P10: one case in ten is lower": percentiles[10]}
    figures |= {"P50: the median": percentiles[50], "P90: one case in ten is higher": percentiles[90]}
    rows = [[label, sampled_text(metric, value, currency)] for label, value in figures.items()]
    footnote = f"From {samples:,} samples, in which the inputs vary independently, and the design stays as it is."
    return TextTable(f"{metric_named(metric).label} under uncertainty", ["", "value"], rows, footnote=footnote)


def project_table(project: Mapping[str, float], metric: str, currency: str) -> TextTable:
    rows = [[name.upper(), sampled_text("project_npv", project[name], currency)] for name in ("p10", "p50", "p90")]
    rows.append(["Chance of a loss", chance_text(project["loss_probability"])])
    footnote = "A loss is an NPV below zero. One case in ten is under P10."
    footnote += " To rank the inputs by it, run sensitivity with --metric project_npv." * (metric != "project_npv")
    return TextTable("Project NPV under uncertainty", ["", "value"], rows, footnote=footnote)


def limit_block(limits: Sequence[Mapping[str, Any]], miss_probability: float, currency: str) -> Block:
    if not limits:
        return Paragraph("The study sets no limit that could be broken.")
    rows = [
        [
            f"{metric_named(each['metric']).label}, {each['kind'].replace('_', ' ')} "
            + metric_text(each["metric"], each["limit"], currency),
            chance_text(each["miss_probability"]),
            metric_text(each["metric"], each["one_in_ten"], currency),
        ]
        for each in limits
    ]
    rows += [["Any limit", chance_text(miss_probability), ""]] * (len(limits) > 1)
    footnote = "A search leaves no margin at a limit. To gain a margin, tighten the limit and search again."
    header = ["", "chance", "1 in 10 is worse than"]
    return TextTable("Chance of breaking a limit", header, rows, footnote=footnote * (miss_probability > 0.1))


def input_table(metric: str, tornado: pd.DataFrame, sobol: pd.DataFrame, currency: str) -> TextTable:
    rows = [
        [
            axis_label(row["path"])[0],
            _span(row, currency),
            *(sampled_text(metric, row[end], currency) for end in ("low", "high")),
            *("-" if np.isnan(row[index]) else f"{row[index]:.2f}" for index in ("first", "total")),
            row["path"],
        ]
        for row in tornado.merge(sobol).to_dict("records")
    ]
    header = ["", "range", "at its low", "at its high", "Sobol, first", "Sobol, total", "key"]
    footnote = (
        "At its low and high, an input moves alone. A Sobol index is its share of the variance: "
        "by itself (first), and with its interactions (total)."
    )
    return TextTable(
        f"{metric_named(metric).label} by uncertain input", header, rows, (0, 1, 6), footnote, names_column=6
    )


def _span(row: Mapping[Any, Any], currency: str) -> str:
    unit = unit_of_key(row["path"])
    low, high = (with_unit(row[end], unit, currency) for end in ("input_low", "input_high"))
    mode = "" if np.isnan(row["input_mode"]) else f", likeliest {with_unit(row['input_mode'], unit, currency)}"
    return f"{low.partition(' ')[0]} to {high}{mode}"
