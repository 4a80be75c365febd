"""The result of a sensitivity analysis, and its summary."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.model.registry import metric_named
from hesjax.report.blocks import Block, Heading, Paragraph, TextTable
from hesjax.report.labels import axis_label, metric_text, unit_of_key
from hesjax.report.plots.sensitivity_plots import SensitivityPlots
from hesjax.results.result import Result
from hesjax.results.summary_parts import exact_design
from hesjax.words import rounded, with_unit


@dataclass(kw_only=True, repr=False, eq=False)
class Sensitivity(Result):
    """What `sensitivity` returns: how one design fares over the study's `[uncertainty]`.

    Attributes:
        design: The design, by dotted path.
        metric: The metric that was examined.
        nominal: The metric's value with the study's own numbers.
        tornado: One row per uncertain `path`, the widest swing first: the metric with that input alone at its `low`
            and at its `high`. The `input` columns hold the input's own value in the study, and its low, high and mode.
        sobol: One row per `path`, the strongest first: its `first` and `total` Sobol index.
        p10: The value of the metric that a tenth of the samples stay under.
        p50: The metric's median.
        p90: The value that a tenth of the samples exceed.
        percentiles: Every percentile of the metric, from 0 to 100.
        miss_probability: The share of the samples that break any of the goal's limits, in any simulated year.
        limits: One dict for each limit, with `metric`, `kind`, `limit`, its own `miss_probability`, and the value
            that `one_in_ten` samples are worse than.
        project: With a tariff for the customers, `p10`, `p50` and `p90` of the project's NPV, and its
            `loss_probability`. Else None.
        samples: The number of samples that were evaluated.
    """

    kind = "sensitivity"
    _subtitle = "One design under uncertainty"
    design: dict[str, float]
    metric: str
    nominal: float
    tornado: pd.DataFrame
    sobol: pd.DataFrame
    p10: float
    p50: float
    p90: float
    percentiles: list[float]
    miss_probability: float
    limits: list[dict[str, Any]]
    project: dict[str, float] | None
    samples: int

    @property
    def plot(self) -> SensitivityPlots:
        """The result's plots: see `SensitivityPlots`."""
        return SensitivityPlots(self)

    def _answer(self) -> dict[str, Any]:
        names = "design metric nominal tornado sobol p10 p50 p90 miss_probability limits project samples"
        return {name: getattr(self, name) for name in names.split()}

    def _headline(self) -> dict[str, str]:
        cards = {f"{self._metric_label}, P{share}": self._sampled(self.percentiles[share]) for share in (10, 50, 90)}
        return cards | self._chances()

    def _chances(self) -> dict[str, str]:
        """The part of the headline that an optimum's report has too."""
        chances = {"Chance of breaking a limit": self.miss_probability} if self.limits else {}
        chances |= {"Chance of a loss": self.project["loss_probability"]} if self.project else {}
        return {label: _chance(probability) for label, probability in chances.items()}

    def _blocks(self) -> list[Block]:
        return [*self._risk_blocks(), Heading("The design"), *exact_design(self.design, is_detail=False)]

    def _risk_blocks(self) -> list[Block]:
        """The part of the summary that an optimum's has too."""
        project = [self._project_table(self.project)] if self.project else []
        return [Heading("Risks"), self._spread_table(), self._limit_block(), *project, self._input_table()]

    @property
    def _metric_label(self) -> str:
        return metric_named(self.metric).label

    def _sampled(self, value: float, metric: str = "") -> str:
        """A figure as text, with only the few digits that samples can settle."""
        return metric_text(metric or self.metric, rounded(value, 4), self.currency)

    def _spread_table(self) -> TextTable:
        rows = [
            ["With the study's own numbers", self._sampled(self.nominal)],
            ["P10: one case in ten is lower", self._sampled(self.percentiles[10])],
            ["P50: the median", self._sampled(self.percentiles[50])],
            ["P90: one case in ten is higher", self._sampled(self.percentiles[90])],
        ]
        basis = f"From {self.samples:,} samples, in which the inputs vary independently, and the design stays as it is."
        return TextTable(f"{self._metric_label} under uncertainty", ["", "value"], rows, footnote=basis)

    def _limit_block(self) -> Block:
        if not self.limits:
            return Paragraph("The study sets no limit that could be broken.")
        rows = []
        for each in self.limits:
            limit, tenth = (metric_text(each["metric"], each[name], self.currency) for name in ("limit", "one_in_ten"))
            words = f"{metric_named(each['metric']).label}, {each['kind'].replace('_', ' ')} {limit}"
            rows.append([words, _chance(each["miss_probability"]), tenth])
        rows += [["Any limit", _chance(self.miss_probability), ""]] * (len(self.limits) > 1)
        footnote = "A search leaves no margin at a limit. To gain a margin, tighten the limit and search again."
        header = ["", "chance", "1 in 10 is worse than"]
        return TextTable("Chance of breaking a limit", header, rows, footnote=footnote * (self.miss_probability > 0.1))

    def _project_table(self, project: Mapping[str, float]) -> TextTable:
        spread = () if self.metric == "project_npv" else ("p10", "p50", "p90")  # else the first table has it
        rows = [[name.upper(), self._sampled(project[name], "project_npv")] for name in spread]
        rows.append(["Chance of a loss", _chance(project["loss_probability"])])
        footnote = "A loss is an NPV below zero." + " One case in ten is under P10." * bool(spread)
        return TextTable("The risk to the project", ["", "value"], rows, footnote=footnote)

    def _input_table(self) -> TextTable:
        rows = [
            [
                axis_label(row["path"])[0],
                _input_range(row, self.currency),
                *(self._sampled(row[end]) for end in ("low", "high")),
                *("-" if pd.isna(row[index]) else f"{row[index]:.2f}" for index in ("first", "total")),
                row["path"],
            ]
            for row in self.tornado.merge(self.sobol).to_dict("records")
        ]
        header = ["", "range", "at its low", "at its high", "Sobol, first", "Sobol, total", "key"]
        footnote = (
            "At its low and high, an input moves alone. A Sobol index is its share of the variance: "
            "by itself (first), and with its interactions (total)."
        )
        return TextTable(f"{self._metric_label} by uncertain input", header, rows, (0, 1, 6), footnote, names_column=6)


def _chance(probability: float) -> str:
    return "under 1%" if 0 < probability < 0.01 else "over 99%" if 0.99 < probability < 1 else f"{probability:.0%}"


def _input_range(row: Mapping[Any, Any], currency: str) -> str:
    unit = unit_of_key(row["path"])
    low, high = (with_unit(row[end], unit, currency) for end in ("input_low", "input_high"))
    mode = "" if pd.isna(row["input_mode"]) else f", likeliest {with_unit(row['input_mode'], unit, currency)}"
    return f"{low.partition(' ')[0]} to {high}{mode}"
