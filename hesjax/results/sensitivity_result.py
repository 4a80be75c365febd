"""The result of a sensitivity analysis."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.model.registry import metric_named
from hesjax.report import risk_tables
from hesjax.report.blocks import Block, Heading
from hesjax.report.design_tables import exact_design
from hesjax.results.plots.sensitivity import SensitivityPlots
from hesjax.results.result import Result


@dataclass(kw_only=True, repr=False, eq=False)
class Sensitivity(Result):
    """What `sensitivity` returns: how one design fares over the study's `[uncertainty]`.

    Attributes:
        design: The design, by dotted path.
        metric: The metric that was examined.
        nominal: Its value with the study's own numbers.
        tornado: One row per uncertain `path`, the widest swing first: the metric with that input alone at its `low`
            and its `high`; and the `input` itself, as the study states it and at its low, high and mode.
        sobol: One row per `path`, the strongest first: its `first` and `total` Sobol index.
        p10: A tenth of the samples give the metric a lower value.
        p50: Its median.
        p90: A tenth give it a higher one.
        percentiles: All of those, from 0 to 100.
        miss_probability: The share of the samples that break any of the goal's limits, in any simulated year.
        limits: One dict for each limit, with `metric`, `kind`, `limit`, its own `miss_probability`, and the value
            that `one_in_ten` samples are worse than.
        project: With a tariff for the customers, `p10`, `p50` and `p90` of the project's NPV, and its
            `loss_probability`. Else None.
        samples: How many were evaluated.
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

    def _blocks(self) -> list[Block]:
        return [*self._risk_blocks(), Heading("The design"), *exact_design(self.design, is_detail=False)]

    def _risk_blocks(self) -> list[Block]:
        return [
            Heading("Risks"),
            risk_tables.spread_table(self.metric, self.nominal, self.percentiles, self.samples, self.currency),
            risk_tables.limit_block(self.limits, self.miss_probability, self.currency),
            *([risk_tables.project_table(self.project, self.metric, self.currency)] if self.project else []),
            risk_tables.input_table(self.metric, self.tornado, self.sobol, self.currency),
        ]

    def _headline(self) -> dict[str, str]:
        label = metric_named(self.metric).label
        cards = {
            f"{label}, P{share}": risk_tables.sampled_text(self.metric, self.percentiles[share], self.currency)
            for share in (10, 50, 90)
        }
        return cards | self._chances()

    def _chances(self) -> dict[str, str]:
        chances = {"Chance of breaking a limit": self.miss_probability} if self.limits else {}
        chances |= {"Chance of a loss": self.project["loss_probability"]} if self.project else {}
        return {label: risk_tables.chance_text(chance) for label, chance in chances.items()}
